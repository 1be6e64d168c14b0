//! Frees structures of any depth in bounded stack.

use std::any::Any;
use std::cell::{Cell, RefCell};

/// How many disposals may be in progress inside one another.
const MAX_DEPTH: usize = 200;

thread_local! {
    static DEPTH: Cell<usize> = const { Cell::new(0) };
    static POSTPONED: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Drops `garbage` now, or, deep inside another disposal, before the outermost one ends. Every cycle
/// among the interpreter's types passes through a `Drop` that calls this.
pub fn dispose<T: 'static>(garbage: T) {
    let depth = DEPTH.get();
    if depth == MAX_DEPTH {
        return POSTPONED.with_borrow_mut(|postponed| postponed.push(Box::new(garbage)));
    }
    DEPTH.set(depth + 1);
    drop(garbage);
    if depth == 0 {
        while let Some(garbage) = POSTPONED.with_borrow_mut(Vec::pop) {
            drop(garbage);
        }
    }
    DEPTH.set(depth);
}

/// Contents that are freed by [`dispose`].
#[derive(Clone, Default)]
pub struct Deep<T: Default + 'static>(pub T);

impl<T: Default + 'static> Drop for Deep<T> {
    fn drop(&mut self) {
        dispose(std::mem::take(&mut self.0));
    }
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use super::Deep;

    #[derive(Default)]
    struct Link(#[expect(dead_code, reason = "it is only freed")] Option<(Rc<()>, Box<Deep<Link>>)>);

    #[test]
    fn a_long_chain_is_freed_whole_on_an_ordinary_stack() {
        let token = Rc::new(());
        drop((0..200_000).fold(Link(None), |rest, _| Link(Some((token.clone(), Box::new(Deep(rest)))))));
        assert_eq!(Rc::strong_count(&token), 1);
    }
}
