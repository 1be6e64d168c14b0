//! What the Rust versions share: `main`, lists, trees, and an allocator with free lists by size.

#![allow(dead_code, reason = "each program uses a part")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::rc::Rc;

pub fn main(run: fn(i64) -> i64) {
    let size = std::env::args().nth(1).and_then(|size| size.parse().ok());
    println!("{}", run(size.expect("the argument is a size")));
}

pub type List = Option<Rc<Cons>>;

#[derive(Clone)]
pub struct Cons(pub i64, pub List);

pub fn cons(head: i64, tail: List) -> List {
    Some(Rc::new(Cons(head, tail)))
}

pub type Tree = Option<Rc<Node>>;

pub struct Node(pub Tree, pub i64, pub Tree);

pub fn make_tree(height: i64) -> Tree {
    (1..=height).fold(None, |tree, value| Some(Rc::new(Node(tree.clone(), value, tree))))
}

pub fn operator(x: i64, y: i64) -> i64 {
    (x - 503 * y + 37).abs() % 1009
}

struct FreeLists;

#[global_allocator]
static ALLOCATOR: FreeLists = FreeLists;

thread_local! {
    static FREE: [Cell<*mut u8>; 9] = const { [const { Cell::new(std::ptr::null_mut()) }; 9] };
}

fn size_class(layout: Layout) -> Option<usize> {
    (layout.size() <= 128 && layout.align() <= 16).then(|| layout.size().div_ceil(16))
}

// SAFETY: a block of a class has 16 bytes for each unit of the class, and is aligned to 16. It is on
// a list only while it is free, when its first word is the next block.
unsafe impl GlobalAlloc for FreeLists {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some(class) = size_class(layout) else { return unsafe { System.alloc(layout) } };
        let block = FREE.with(|free| free[class].get());
        if block.is_null() {
            return unsafe { System.alloc(Layout::from_size_align_unchecked(class * 16, 16)) };
        }
        FREE.with(|free| free[class].set(unsafe { block.cast::<*mut u8>().read() }));
        block
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let Some(class) = size_class(layout) else { return unsafe { System.dealloc(block, layout) } };
        FREE.with(|free| unsafe { block.cast::<*mut u8>().write(free[class].replace(block)) });
    }
}
