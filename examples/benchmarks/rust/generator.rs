//! The continuation is a chain of counted frames, moved when unique, and the walk is a loop.

mod support;

use std::rc::Rc;

use support::{Node, Tree, make_tree};

#[derive(Clone)]
enum Frames {
    Done,
    AfterLeft(Rc<(i64, Tree, Frames)>),
}

enum Stream {
    Empty,
    /// The continuation walks the tree, and then returns to the frames.
    More(i64, Tree, Frames),
}

fn walk(mut tree: Tree, mut frames: Frames) -> Stream {
    while let Some(node) = tree {
        let Node(left, value, right) = &*node;
        frames = Frames::AfterLeft(Rc::new((*value, right.clone(), frames)));
        tree = left.clone();
    }
    match frames {
        Frames::Done => Stream::Empty,
        Frames::AfterLeft(frame) => {
            let (value, right, frames) = Rc::unwrap_or_clone(frame);
            Stream::More(value, right, frames)
        }
    }
}

fn run(n: i64) -> i64 {
    let mut stream = walk(make_tree(n), Frames::Done);
    let mut sum = 0;
    while let Stream::More(value, tree, frames) = stream {
        sum += value;
        stream = walk(tree, frames);
    }
    sum
}

fn main() {
    support::main(run);
}
