//! Lets a library stand in a crate that is `no_std`, where nothing is called `::std`.

use proc_macro2::{Group, TokenStream, TokenTree};

use crate::emit::foreign::moved;

/// The keywords that a path can follow. Any other word before `::` is part of the path.
const BEFORE_PATHS: &[&str] = &[
    "as", "break", "dyn", "else", "for", "if", "impl", "in", "let", "match", "mut", "return", "use", "where",
    "while",
];

/// Makes each path that starts with `::std::` go through the `runtime`, which has that crate under its name.
pub fn through_runtime(code: TokenStream, runtime: &TokenStream) -> TokenStream {
    rewritten(code.clone(), runtime).unwrap_or(code)
}

/// `None` if there is no such path.
fn rewritten(code: TokenStream, runtime: &TokenStream) -> Option<TokenStream> {
    let (mut trees, mut is_changed) = (Vec::new(), false);
    for mut tree in code {
        match &mut tree {
            TokenTree::Group(group) => {
                if let Some(inside) = rewritten(group.stream(), runtime) {
                    let span = group.span();
                    (*group, is_changed) = (Group::new(group.delimiter(), inside), true);
                    group.set_span(span);
                }
            }
            TokenTree::Punct(mark) if mark.as_char() == ':' && ends_in_std(&trees) => {
                let start = trees.len() - 3;
                trees.splice(start..start, moved(runtime, trees[start].span()));
                is_changed = true;
            }
            _ => {}
        }
        trees.push(tree);
    }
    is_changed.then(|| trees.into_iter().collect())
}

/// Whether the `trees` end in a `::std` that starts a path.
fn ends_in_std(trees: &[TokenTree]) -> bool {
    use TokenTree::{Ident, Punct};
    let [before @ .., Punct(first), Punct(second), Ident(name)] = trees else { return false };
    [first.as_char(), second.as_char()] == [':'; 2]
        && name == "std"
        && !matches!(before.last(), Some(Ident(word)) if BEFORE_PATHS.iter().all(|keyword| word != keyword))
}
