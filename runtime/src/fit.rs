//! Lets an Eff field meet whichever Rust type its host has declared.
//!
//! Generated code converts a value to its *natural* type, the one that it would have in a `pub` function,
//! and [`Fits`] takes it from there. A [`Shape`] is written like that type, with [`Same`] around each part
//! for which there is no choice.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, LinkedList, VecDeque};
use std::fmt::Debug;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;

use crate::process::fail_in_caller;

pub trait Shape {
    type Natural;
}

/// `T` itself, or a pointer to it.
pub struct Same<T>(PhantomData<T>);

/// A value that the other side cannot hold is a panic, which says that it was in `place`. It is placed in the
/// host's code, so no closure may stand between that and the check.
#[diagnostic::on_unimplemented(
    message = "the Rust type `{Self}` does not fit the type that Eff declares",
    label = "this needs a type like `{S}`"
)]
pub trait Fits<S: Shape>: Sized {
    #[track_caller]
    fn from_eff(value: S::Natural, place: &str) -> Self;
    #[track_caller]
    fn into_eff(self, place: &str) -> S::Natural;
}

#[cold]
#[track_caller]
fn out_of_range(value: &dyn Debug, ty: &str, place: &str) -> ! {
    fail_in_caller(&format!("{value:?} is out of range for `{ty}`, in {place}"))
}

#[cold]
#[track_caller]
fn not_ascii(value: &dyn Debug, place: &str) -> ! {
    fail_in_caller(&format!("{value:?} is not an ASCII character, in {place}"))
}

#[cold]
#[track_caller]
fn wrong_length(found: usize, wanted: usize, place: &str) -> ! {
    fail_in_caller(&format!("a list of {found} items does not fit an array of {wanted}, in {place}"))
}

#[track_caller]
fn from_list<S: Shape, T: Fits<S>>(items: Vec<S::Natural>, place: &str) -> Vec<T> {
    let mut fitted = Vec::with_capacity(items.len());
    for item in items {
        fitted.push(T::from_eff(item, place));
    }
    fitted
}

#[track_caller]
fn into_list<S: Shape, T: Fits<S>>(items: impl IntoIterator<Item = T>, place: &str) -> Vec<S::Natural> {
    let items = items.into_iter();
    let mut fitted = Vec::with_capacity(items.size_hint().0);
    for item in items {
        fitted.push(item.into_eff(place));
    }
    fitted
}

/// `[parameters] type: shape, |value, place| from Eff, into Eff`
macro_rules! fits {
    ($([$($param:tt)*] $ty:ty: $shape:ty, |$value:ident, $place:pat_param| $from:expr, $into:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($param)*> Fits<$shape> for $ty {
            #[inline]
            fn from_eff($value: <$shape as Shape>::Natural, $place: &str) -> Self {
                $from
            }

            #[inline]
            fn into_eff(self, $place: &str) -> <$shape as Shape>::Natural {
                let $value = self;
                $into
            }
        }
    )*};
}

/// Whatever fits one of these shapes also does in a `Box`.
macro_rules! shapes {
    ($([$($param:ident),*] $shape:ty => $natural:ty;)*) => {$(
        impl<$($param: Shape),*> Shape for $shape {
            type Natural = $natural;
        }
        fits! {
            [Inner: Fits<$shape>, $($param: Shape),*] Box<Inner>: $shape,
                |value, place| Box::new(Inner::from_eff(value, place)), Inner::into_eff(*value, place);
        }
    )*};
}

macro_rules! integers {
    ($($ty:ident)*) => {fits! {$(
        [] $ty: i64, |value, place|
            match value.try_into() { Ok(it) => it, Err(_) => out_of_range(&value, stringify!($ty), place) },
            match value.try_into() { Ok(it) => it, Err(_) => out_of_range(&value, "int", place) };
    )*}};
}

macro_rules! collections {
    ($([$($param:tt)*] $ty:ty;)*) => {fits! {$(
        [$($param)*] $ty: Vec<S>, |value, place|
            from_list::<S, T>(value, place).into_iter().collect(),
            into_list::<S, T>(value, place);
    )*}};
}

macro_rules! tuples {
    ($last:tt) => {};
    ($first:tt $($rest:tt)+) => {
        tuple!($first $($rest)+);
        tuples!($($rest)+);
    };
}

macro_rules! tuple {
    ($(($shape:ident $ty:ident $name:ident))*) => {
        shapes! { [$($shape),*] ($($shape),*) => ($($shape::Natural),*); }
        fits! {
            [$($shape: Shape, $ty: Fits<$shape>),*] ($($ty),*): ($($shape),*), |value, place|
                { let ($($name),*) = value; ($($ty::from_eff($name, place)),*) },
                { let ($($name),*) = value; ($($ty::into_eff($name, place)),*) };
        }
    };
}

impl<T> Shape for Same<T> {
    type Natural = T;
}

shapes! {
    [] i64 => i64;
    [] f64 => f64;
    [] String => String;
    [S] Vec<S> => Vec<S::Natural>;
    [S] Option<S> => Option<S::Natural>;
    [S, Z] Result<S, Z> => Result<S::Natural, Z::Natural>;
}

integers!(i8 i16 i32 i128 isize u8 u16 u32 u64 u128 usize);

tuples!((S0 T0 a) (S1 T1 b) (S2 T2 c) (S3 T3 d) (S4 T4 e) (S5 T5 f) (S6 T6 g) (S7 T7 h));

/// The most components of a tuple that has a shape of its own.
pub const WIDEST_TUPLE: usize = 8;

collections! {
    [S: Shape, T: Fits<S>] Vec<T>;
    [S: Shape, T: Fits<S>] VecDeque<T>;
    [S: Shape, T: Fits<S>] LinkedList<T>;
    [S: Shape, T: Fits<S>] Box<[T]>;
    [S: Shape, T: Fits<S> + Ord] BTreeSet<T>;
    [S: Shape, T: Fits<S> + Eq + Hash, H: BuildHasher + Default] HashSet<T, H>;
}

fits! {
    [T] T: Same<T>, |value, _| value, value;
    [T] Box<T>: Same<T>, |value, _| Box::new(value), *value;
    [T: Clone] Rc<T>: Same<T>, |value, _| Rc::new(value), Rc::unwrap_or_clone(value);
    [T: Clone] Arc<T>: Same<T>, |value, _| Arc::new(value), Arc::unwrap_or_clone(value);

    // Eff's `char` is a byte of UTF-8, which is a whole character only in ASCII.
    [] char: Same<u8>, |value, place|
        if value.is_ascii() { value.into() } else { not_ascii(&value, place) },
        if value.is_ascii() { value as u8 } else { not_ascii(&value, place) };

    [] i64: i64, |value, _| value, value;
    [] f64: f64, |value, _| value, value;
    [] f32: f64, |value, _place| match value as f32 {
        narrow if narrow.is_finite() || !value.is_finite() => narrow,
        _ => out_of_range(&value, "f32", _place),
    }, value.into();

    [] String: String, |value, _| value, value;
    [] Box<str>: String, |value, _| value.into(), value.into();
    [] Rc<str>: String, |value, _| value.into(), String::from(&*value);
    [] Arc<str>: String, |value, _| value.into(), String::from(&*value);
    [] Cow<'_, str>: String, |value, _| value.into(), value.into();

    [S: Shape, T: Fits<S>] Option<T>: Option<S>, |value, place|
        Some(T::from_eff(value?, place)), Some(value?.into_eff(place));
    [S: Shape, Z: Shape, T: Fits<S>, E: Fits<Z>] Result<T, E>: Result<S, Z>, |value, place|
        match value { Ok(it) => Ok(T::from_eff(it, place)), Err(it) => Err(E::from_eff(it, place)) },
        match value { Ok(it) => Ok(it.into_eff(place)), Err(it) => Err(it.into_eff(place)) };

    [S: Shape, T: Fits<S> + Clone] Rc<[T]>: Vec<S>, |value, place|
        from_list::<S, T>(value, place).into(), into_list::<S, T>(value.iter().cloned(), place);
    [S: Shape, T: Fits<S> + Clone] Arc<[T]>: Vec<S>, |value, place|
        from_list::<S, T>(value, place).into(), into_list::<S, T>(value.iter().cloned(), place);
    [S: Shape, T: Fits<S>, const N: usize] [T; N]: Vec<S>, |value, place|
        match from_list::<S, T>(value, place).try_into() {
            Ok(array) => array,
            Err(items) => wrong_length(Vec::len(&items), N, place),
        },
        into_list::<S, T>(value, place);
    [S: Shape, Z: Shape, K: Fits<S> + Ord, V: Fits<Z>] BTreeMap<K, V>: Vec<(S, Z)>, |value, place|
        from_list::<(S, Z), (K, V)>(value, place).into_iter().collect(), into_list::<(S, Z), (K, V)>(value, place);
    [S: Shape, Z: Shape, K: Fits<S> + Eq + Hash, V: Fits<Z>, H: BuildHasher + Default] HashMap<K, V, H>: Vec<(S, Z)>,
        |value, place|
        from_list::<(S, Z), (K, V)>(value, place).into_iter().collect(), into_list::<(S, Z), (K, V)>(value, place);
}
