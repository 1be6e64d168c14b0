//! The continuation is a shared list of the values above, and the state is passed along.

mod support;

use std::rc::Rc;

use support::{Cons, List, Node, Tree, cons, make_tree, operator};

/// Reuses the cells of `front` that are unique.
fn append(mut front: List, back: List) -> List {
    let mut end = &mut front;
    while let Some(cell) = end {
        end = &mut Rc::make_mut(cell).1;
    }
    *end = back;
    front
}

fn explore(tree: &Tree, mut frames: &List, state: &mut i64) -> List {
    let Some(Node(left, value, right)) = tree.as_deref() else {
        let mut result = *state;
        while let Some(Cons(value, rest)) = frames.as_deref() {
            (result, frames) = (operator(*value, result), rest);
        }
        return cons(result, None);
    };
    let [front, back] = [left, right].map(|next| {
        *state = operator(*state, *value);
        explore(next, &cons(*value, frames.clone()), state)
    });
    append(front, back)
}

fn run(n: i64) -> i64 {
    let tree = make_tree(n);
    let mut state = 0;
    for _ in 0..10 {
        let mut results = explore(&tree, &None, &mut state);
        state = 0;
        while let Some(Cons(result, rest)) = results.map(Rc::unwrap_or_clone) {
            (state, results) = (state.max(result), rest);
        }
    }
    state
}

fn main() {
    support::main(run);
}
