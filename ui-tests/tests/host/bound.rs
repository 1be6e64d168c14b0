//! The host's own types and traits, narrow numbers, `result` and attributes.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use crate::panic_message;

#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub name: String,
    pub count: usize,
    pub offer: Offer,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Offer {
    Plain,
    Percent(u8),
    Bundle { buy: u32, pay: u32 },
}

mod shop {
    effc_macros::eff! {
        #![send]

        #[rust(crate::bound::Offer)]
        type offer = Plain | Percent of int | #[rust(buy, pay)] Bundle of int * int
        #[rust(super::Item)]
        type item = { name : string; count : int; offer : offer }

        #[derive(Eq, Hash)]
        pub type problem = Unknown of string

        pub effect Price : string -> u32 option
        pub effect Note : string -> unit

        let cost item =
            perform (Note item.name);
            match (perform (Price item.name), item.offer) with
            | (None, _) -> Exn.raise (Unknown item.name)
            | (Some p, Plain) -> p * item.count
            | (Some p, Percent off) -> p * item.count * (100 - off) / 100
            | (Some p, Bundle (buy, pay)) -> p * (item.count / buy * pay + item.count mod buy)

        pub let total items : (u64, problem) result = Exn.catch (fun () -> fold_left (+) 0 (map cost items))
        pub let names items = iter (fun item -> Stream.yield item.name) items
        pub let discounted off item = { item with offer = Percent off }
    }
}

/// Shares a type and an operation with `shop`, and has two operations from a trait of the host's.
mod audit {
    use super::shop;

    pub trait Clock {
        fn now(&self) -> u64;
        fn wait(&mut self, seconds: Box<u16>);
    }

    effc_macros::eff! {
        #[rust(shop::Problem)] type problem = Unknown of string
        #[rust(shop::Price)] effect Price : string -> int option
        #[rust(Clock)] effect Now : int
        #[rust(self::Clock)] effect Wait : int -> unit

        pub let quote name = match perform (Price name) with Some price -> Ok price | None -> Error (Unknown name)
        pub let later seconds = perform (Wait seconds); perform Now
    }
}

#[derive(Default)]
struct Till {
    notes: Vec<String>,
    time: u64,
}

impl shop::Note for Till {
    fn note(&mut self, text: String) {
        self.notes.push(text)
    }
}

impl shop::Price for Till {
    fn price(&mut self, name: String) -> Option<u32> {
        (name == "tea").then_some(5)
    }
}

impl audit::Clock for Till {
    fn now(&self) -> u64 {
        self.time
    }

    fn wait(&mut self, seconds: Box<u16>) {
        self.time += u64::from(*seconds)
    }
}

fn item(name: &str, offer: Offer) -> Item {
    Item { name: name.into(), count: 3, offer }
}

#[test]
fn the_hosts_types_pass_and_one_value_handles_every_operation() {
    let (mut till, unknown) = (Till::default(), shop::Problem::Unknown("milk".into()));
    let items = [item("tea", Offer::Bundle { buy: 3, pay: 2 }), item("tea", Offer::Plain)];
    assert_eq!(shop::total::with(&mut till, items.clone()), Ok(25u64));
    assert_eq!(shop::total::with(&mut till, [item("milk", Offer::Plain)]), Err(unknown.clone()));
    assert_eq!(till.notes, ["tea", "tea", "milk"]);
    assert_eq!(shop::discounted(10, items[0].clone()), item("tea", Offer::Percent(10)));
    assert!(std::collections::HashSet::from([unknown.clone()]).contains(&unknown));
}

#[test]
fn under_send_futures_and_iterators_are_send() {
    let items = vec![item("tea", Offer::Plain)];
    let names = shop::names::iter(items.clone());
    // Handlers that borrow, inside another future, are what rustc finds hardest.
    let future = async move {
        let (mut notes, price) = (Vec::new(), 2);
        let total = shop::total::run_async(async |text| notes.push(text), async |_| Some(price), items).await;
        total.map(|total| (total, notes.len()))
    };
    let worker = std::thread::spawn(move || (crate::block_on(future), names.collect::<Vec<String>>()));
    assert_eq!(worker.join().unwrap(), (Ok((6, 1)), vec!["tea".into()]));
}

#[test]
fn blocks_share_traits() {
    let mut till = Till::default();
    assert_eq!(audit::quote(&mut till, "tea"), Ok(5));
    assert_eq!(audit::quote(&mut |_: String| None, "x"), Err(shop::Problem::Unknown("x".into())));
    assert_eq!(audit::later::with(&mut till as &mut dyn audit::Clock, 7), 7);
    let message = panic_message(|| _ = audit::later::with(&mut till, -1));
    assert_eq!(message, "-1 is out of range for `u16`, in the operation `Wait`");
}

/// Private, and neither `Clone` nor `Debug`.
struct Owners {
    r#type: Box<str>,
    shared: Arc<[Arc<str>]>,
    queue: VecDeque<(i8, f32)>,
    table: BTreeMap<String, Result<u128, bool>>,
    corner: [Meters; 2],
    tree: Option<Box<Tree<u8>>>,
}

#[derive(Debug, PartialEq)]
struct Meters(f32);

#[derive(Debug, PartialEq)]
enum Tree<T> {
    Tip,
    Fork(Box<Tree<T>>, T, Box<Tree<T>>),
}

effc_macros::eff! {
    #[rust(Meters)] type meters = Meters of float
    #[rust(Tree)] type 'a tree = #[rust(Tip)] Leaf | Fork of 'a tree * 'a * 'a tree
    #[rust(Owners)]
    type owners = {
        #[rust(r#type)] kind : string;
        shared : string list;
        queue : (int * float) list;
        table : (string * (int, bool) result) list;
        corner : meters list;
        tree : u8 tree option
    }
    pub(self) type parcel = { owners : owners }
    pub(self) effect Ship : parcel -> unit

    let rec mirror = function Leaf -> Leaf | Fork (l, x, r) -> Fork (mirror r, x, mirror l)
    pub(self) let turned o =
        let tree = Option.map mirror o.tree in
        { o with kind = o.kind ^ "!"; shared = reverse o.shared; queue = tl o.queue; corner = reverse o.corner; tree }
    pub(self) let ship owners = perform (Ship { owners })
    pub(self) let flipped tree = mirror tree

    pub let narrow (n : u64) ((a : i8), (x : f32)) : u8 list * f32 = ([n; a], x *. 1e30)
    pub let apply : (u8 -> i16) -> usize -> i16 option = fun f n -> Some (f n)
    pub let (limit : u16) = 300
    pub extern bits : u32 -> u32 = { u32::count_ones }
    pub type outcome = Again of (outcome, u8) result
    pub let echo (outcome : outcome) = outcome
    pub let sure n : (int, empty) result = Ok n
}

#[test]
fn traits_choose_the_conversions() {
    let fork = |left, x, right| Tree::Fork(Box::new(left), x, Box::new(right));
    let owners = turned(Owners {
        r#type: "a".into(),
        shared: ["b".into(), "c".into()].into(),
        queue: [(1, 0.5), (-2, 1.5)].into(),
        table: [("k".into(), Ok(7)), ("l".into(), Err(true))].into(),
        corner: [Meters(1.0), Meters(2.0)],
        tree: Some(Box::new(fork(Tree::Tip, 1, fork(Tree::Tip, 2, Tree::Tip)))),
    });
    assert_eq!((&*owners.r#type, &*owners.shared[0], &owners.queue), ("a!", "c", &[(-2, 1.5)].into()));
    assert_eq!((owners.table["k"], owners.table["l"], &owners.corner[0]), (Ok(7), Err(true), &Meters(2.0)));
    assert_eq!(owners.tree.as_deref(), Some(&fork(fork(Tree::Tip, 2, Tree::Tip), 1, Tree::Tip)));
    assert_eq!(ship::iter(owners).map(|parcel: Parcel| parcel.owners.queue.len()).sum::<usize>(), 1);

    let leaf = |x| Tree::Fork(Box::new(Tree::Tip), x, Box::new(Tree::Tip));
    assert_eq!(flipped(leaf('x')), leaf('x'));
}

#[test]
fn annotations_choose_the_numbers() {
    assert_eq!(narrow(1u64, (2i8, 0.0f32)), (vec![1u8, 2], 0.0f32));
    assert_eq!((apply(|n: u8| -i16::from(n), 3usize), limit(), bits(7u32)), (Some(-3i16), 300u16, 3u32));
    assert_eq!(effc_macros::eff! { let n = 255 in (n : u8) }, 255u8);
    let nested = Outcome::Again(Ok(Box::new(Outcome::Again(Err(1u8)))));
    let Ok(n) = sure(1);
    assert_eq!((echo(nested.clone()), n), (nested, 1));
}

#[test]
fn a_number_out_of_range_is_named() {
    let messages = [
        panic_message(|| _ = narrow(256, (0, 0.0))),
        panic_message(|| _ = narrow(u64::MAX, (0, 0.0))),
        panic_message(|| _ = narrow(0, (0, 1073741824.0))),
        panic_message(|| _ = shop::discounted(-1, item("tea", Offer::Plain))),
        panic_message(|| _ = shop::discounted(1, Item { count: usize::MAX, ..item("tea", Offer::Plain) })),
    ];
    let expected = [
        "256 is out of range for `u8`, in the result of `narrow`".to_owned(),
        format!("{} is out of range for `int`, in the argument `n` of `narrow`", u64::MAX),
        "1.073741824e39 is out of range for `f32`, in the result of `narrow`".to_owned(),
        "-1 is out of range for `u8`, in the variant `Percent` of `offer`".to_owned(),
        format!("{} is out of range for `int`, in the field `count` of `item`", usize::MAX),
    ];
    assert_eq!(messages, expected);
}

#[test]
fn a_bound_type_may_be_local_to_a_function() {
    struct Point(i32, i32);
    let point = Point(1, 2);
    let Point(x, y) = effc_macros::eff! {
        #[rust(Point)] type point = { #[rust(0)] x : int; #[rust(1)] y : int }
        extern point : point = { point }
        ;; { x = point.y; y = point.x }
    };
    assert_eq!((x, y), (2, 1));

    struct UserId(u32);
    let (Point(x, y), UserId(id)) = effc_macros::eff! {
        #[rust(Point)] type place = #[rust(0, 1)] At of int * int
        #[rust(UserId)] type id = Id of int
        ;; (At (1, 2), Id 3)
    };
    assert_eq!((x, y, id), (1, 2, 3));
}

mod attributed {
    macro_rules! declare {
        ($(#[$attribute:meta])* $path:path) => {
            effc_macros::eff! {
                #[rust($path)] type meters = Meters of float
                $(#[$attribute])* pub type level = #[default] Low | #[rust(by)] High of u8
                pub(super) let rise (Meters m) = High (truncate m)
            }
        };
    }
    declare!(
        #[derive(Default, Debug, PartialOrd)]
        super::Meters
    );

    effc_macros::eff! {
        /// Documented before, ...
        #[cfg_attr(all(), derive(Default))]
        /// ... and after.
        pub(crate) type pair = { pub(super) left : int; #[doc(hidden)] right : int }
        #[deprecated = "use `Pair::default`"] #[inline] #[must_use]
        pub(in crate::bound) let zero () = { left = 0; right = 0 }
    }
}

#[test]
#[expect(deprecated)]
fn attributes_and_visibility_reach_the_items() {
    assert!(attributed::rise(Meters(2.5)) > attributed::Level::default());
    assert_eq!(attributed::rise(Meters(2.5)), attributed::Level::High { by: 2 });
    assert_eq!((attributed::zero(), attributed::zero().left), (attributed::Pair::default(), 0));
}

#[derive(Debug, PartialEq)]
pub enum Stroke {
    Move { to: (i16, i16) },
    Dot((u8, f32)),
    Letter(char),
}

mod pen {
    effc_macros::eff! {
        #[rust(super::Stroke)]
        type stroke = #[rust(to)] Move of int * int | #[rust(0)] Dot of int * float | Letter of char
        pub type trace = #[rust(pair)] Pair of stroke * stroke

        pub let next = function
            | Move (x, y) -> Move (y, x)
            | Dot (n, size) -> Dot (n + 1, 2. *. size)
            | Letter c -> Letter (char_of_int (int_of_char c + 1))
        pub let trace stroke = Pair (stroke, next stroke)
    }
}

#[test]
fn one_field_holds_a_constructors_tuple() {
    assert_eq!(pen::next(Stroke::Move { to: (1, 2) }), Stroke::Move { to: (2, 1) });
    let trace = pen::trace(Stroke::Dot((1, 0.5)));
    assert_eq!(trace, pen::Trace::Pair { pair: (Stroke::Dot((1, 0.5)), Stroke::Dot((2, 1.0))) });
    assert_eq!(format!("{trace:?}"), "Pair { pair: (Dot((1, 0.5)), Dot((2, 1.0))) }");
}

#[test]
fn a_char_passes_if_it_is_ascii() {
    assert_eq!(pen::next(Stroke::Letter('a')), Stroke::Letter('b'));
    for (letter, shown) in [('é', "'é'"), ('\x7f', "128")] {
        let expected = format!("{shown} is not an ASCII character, in the variant `Letter` of `stroke`");
        assert_eq!(panic_message(|| _ = pen::next(Stroke::Letter(letter))), expected);
    }
}
