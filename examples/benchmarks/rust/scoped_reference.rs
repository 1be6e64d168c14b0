//! The same loop over two `Rc<Cell<i64>>`.

mod support;

use std::cell::Cell;
use std::rc::Rc;

#[inline(never)]
fn recurrence(seed: &Rc<Cell<i64>>, total: &Rc<Cell<i64>>, n: i64) -> i64 {
    for i in (1..n + 1).rev() {
        seed.set((seed.get() * 48271 + 11) & 2147483647);
        total.set(total.get() ^ (seed.get() + i));
    }
    total.get()
}

fn run(n: i64) -> i64 {
    recurrence(&Rc::new(Cell::new(1)), &Rc::new(Cell::new(0)), n)
}

fn main() {
    support::main(run);
}
