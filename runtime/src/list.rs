//! Eff's lists: immutable, singly linked and shared.

use super::raw::cursor::Cursor;
use super::{Rc, Str};

#[derive(Default)]
pub enum List<T: 'static> {
    #[default]
    Nil,
    Cons(Rc<(T, List<T>)>),
}

impl<T> List<T> {
    #[inline]
    pub fn cons(head: T, tail: List<T>) -> Self {
        List::Cons(Rc::new((head, tail)))
    }

    pub fn of_slice(items: &[T]) -> Self
    where
        T: Copy,
    {
        items.iter().copied().collect()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        let mut rest = self;
        std::iter::from_fn(move || {
            let List::Cons(cell) = rest else { return None };
            rest = &cell.1;
            Some(&cell.0)
        })
    }
}

impl List<Str> {
    pub fn of_texts(texts: &'static [&'static str]) -> Self {
        texts.iter().map(Str::new).collect()
    }
}

impl<T> Clone for List<T> {
    #[inline]
    fn clone(&self) -> Self {
        match self {
            List::Nil => List::Nil,
            List::Cons(cell) => List::Cons(cell.clone()),
        }
    }
}

impl<T> FromIterator<T> for List<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut list = Cursor::new(List::Nil);
        for item in items {
            list.extend(item, List::Nil);
        }
        list.finish(List::Nil)
    }
}

impl<T, const N: usize> From<[T; N]> for List<T> {
    fn from(items: [T; N]) -> Self {
        let (mut items, mut list) = (items.into_iter(), List::Nil);
        while let Some(item) = items.next_back() {
            list = List::cons(item, list);
        }
        list
    }
}

/// Moves the items out of cells that nothing else refers to, and clones the others.
impl<T: Clone> Iterator for List<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        let List::Cons(cell) = std::mem::take(self) else { return None };
        let (head, tail) = cell.take();
        *self = tail;
        Some(head)
    }
}

/// Builds a list from its front, so that `x :: f xs` can be a loop.
pub struct ListBuilder<T: 'static> {
    cursor: Cursor<List<T>>,
    length: usize,
}

impl<T> ListBuilder<T> {
    #[inline]
    pub fn new() -> Self {
        ListBuilder { cursor: Cursor::new(List::Nil), length: 0 }
    }

    /// Each item counts against the limit on the stack, so that endless recursion still ends in an
    /// error and not in exhausted memory.
    #[inline]
    pub fn push(&mut self, item: T) {
        self.cursor.extend(item, List::Nil);
        self.length += 1;
        crate::stack::check_step(self.length);
    }

    /// The items that were pushed, in front of `rest`.
    #[inline]
    pub fn finish(self, rest: List<T>) -> List<T> {
        self.cursor.finish(rest)
    }
}

impl<T> Default for ListBuilder<T> {
    fn default() -> Self {
        Self::new()
    }
}
