//! What mutable values are made of in [`crate::sync`]: the interface of `cell.rs`, over locks.
//!
//! These make each access safe. [`Turns`](crate::sync::Turns) keeps whole computations apart, so they are
//! seldom waited for. A panic poisons none, as it poisons no `RefCell`.

use std::marker::PhantomData;
use std::mem;
use std::ops::Deref;
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

/// What a cell may hold.
pub trait Shareable: Send + Sync {}

impl<T: Send + Sync> Shareable for T {}

#[derive(Default)]
pub struct Cell<T>(Mutex<T>);

impl<T> Cell<T> {
    pub const fn new(value: T) -> Self {
        Cell(Mutex::new(value))
    }

    fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self) -> T
    where
        T: Copy,
    {
        *self.lock()
    }

    pub fn set(&self, value: T) {
        self.replace(value);
    }

    pub fn replace(&self, value: T) -> T {
        mem::replace(&mut self.lock(), value)
    }
}

impl<T> From<T> for Cell<T> {
    fn from(value: T) -> Self {
        Cell::new(value)
    }
}

#[derive(Default)]
pub struct RefCell<T>(RwLock<T>);

impl<T> RefCell<T> {
    pub const fn new(value: T) -> Self {
        RefCell(RwLock::new(value))
    }

    #[inline]
    pub fn borrow(&self) -> RwLockReadGuard<'_, T> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub fn borrow_mut(&self) -> RwLockWriteGuard<'_, T> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub fn replace(&self, value: T) -> T {
        mem::replace(&mut self.borrow_mut(), value)
    }
}

/// A copy of a value in a cell or an array, so that no lock is held while it is used.
pub struct Loan<'a, T>(T, PhantomData<&'a T>);

impl<T> Deref for Loan<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

pub(crate) type Slot<T> = RefCell<T>;

impl<T: Clone> Slot<T> {
    #[inline]
    pub(crate) fn get(&self) -> T {
        self.borrow().clone()
    }

    #[inline]
    pub(crate) fn at(&self) -> Loan<'_, T> {
        Loan(self.get(), PhantomData)
    }
}

#[derive(Clone)]
pub(crate) struct Slots<T: 'static> {
    items: super::Rc<RefCell<Box<[T]>>>,
    length: usize,
}

impl<T: Clone> Slots<T> {
    pub(crate) fn new(length: usize, item: impl FnMut(usize) -> T) -> Self {
        // A length that memory cannot hold is a run-time error, not an abort.
        let mut items = Vec::new();
        if items.try_reserve_exact(length).is_err() {
            crate::process::out_of_memory();
        }
        items.extend((0..length).map(item));
        Slots { items: super::Rc::new(RefCell::new(items.into())), length }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.length
    }

    #[inline]
    pub(crate) fn is_unique(&self) -> bool {
        self.items.is_unique()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> T {
        self.items.borrow()[index].clone()
    }

    #[inline]
    pub(crate) fn at(&self, index: usize) -> Loan<'_, T> {
        Loan(self.get(index), PhantomData)
    }

    #[inline]
    pub(crate) fn replace(&self, index: usize, value: T) -> T {
        mem::replace(&mut self.items.borrow_mut()[index], value)
    }
}
