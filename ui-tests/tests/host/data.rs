//! Values on their way between the two languages.

use std::path::PathBuf;

effc_macros::eff! {
    /// A tree.
    pub type 'a tree =
        /// No values.
        | Leaf
        | Node of 'a tree * 'a * 'a tree
    pub type rose_tree = { label : string; children : rose_tree list; next : rose_tree option }
    pub type odd_names = { loop : int; self : bool; camelCase : float; foo : unit }

    extern type path = { PathBuf }
    extern type token = { Token }
    pub type entry = File of path * int | Missing
    pub type ticket = { token : token }
    extern extension : path -> string option = { |path| Some(path.extension()?.to_str()?.to_owned()) }
    extern hypot : float -> float -> float = { f64::hypot }
    extern scale : float = { SCALE }

    pub let rec insert (x : int) (tree : int tree) =
        match tree with
        | Leaf -> Node (Leaf, x, Leaf)
        | Node (l, y, r) -> if x < y then Node (insert x l, y, r) else Node (l, y, insert x r)
    pub let rec labels t =
        t.label :: concat_map labels t.children @ (match t.next with Some t -> labels t | None -> [])
    pub let bump r = { r with loop = r.loop + 1; self = not r.self }
    pub let kind = function File (path, _) -> extension path | Missing -> None
    pub let stamp (token : token) = { token }
    pub let diagonal side = scale *. hypot side side
    pub let greet greeting names = map (fun name -> greeting ^ " " ^ name) names
    pub let clamp n = if n < 0 then 0 else n
    pub let sum = fold_left (+) 0
    pub let primes = [2; 3; 5]
    pub let nested (x : (int * string option) list option * unit) = x
    pub let move (n : int) = n + 1
    pub let show (xs : int list) = to_string [xs; []] ^ to_string [1; "mixed"]
}

const SCALE: f64 = 2.0;

/// Neither `Debug` nor `PartialEq`.
#[derive(Clone)]
pub struct Token(u8);

#[test]
fn declared_types_are_structs_and_enums() {
    let leaf = || Box::new(Tree::Leaf);
    let tree = insert(1, insert(2, Tree::Leaf));
    assert_eq!(tree, Tree::Node(Box::new(Tree::Node(leaf(), 1, leaf())), 2, leaf()));

    let rose = |label: &str, children, next| RoseTree { label: label.into(), children, next };
    let tree = rose("a", vec![rose("b", vec![], None)], Some(Box::new(rose("c", vec![], None))));
    assert_eq!(labels(tree), ["a", "b", "c"]);
}

#[test]
fn names_take_rusts_letter_case_and_may_be_its_keywords() {
    let bumped = bump(OddNames { r#loop: r#move(0), self_: true, camel_case: 0.5, foo: () });
    assert_eq!(bumped, OddNames { r#loop: 2, self_: false, camel_case: 0.5, foo: () });
}

#[test]
fn extern_types_keep_the_traits_that_they_have() {
    let entry = Entry::File("a.txt".into(), 1);
    assert_eq!(format!("{entry:?}"), r#"File("a.txt", 1)"#);
    assert_ne!(entry, Entry::Missing);
    assert_eq!((kind(entry), stamp(Token(3)).token.0), (Some("txt".into()), 3));
}

#[test]
fn externs_see_the_items_around_the_block() {
    assert_eq!(diagonal(1.0), 2.0 * 2.0_f64.sqrt());
}

#[test]
fn parameters_take_any_string_and_anything_iterable() {
    assert_eq!(greet("hi", "a b".split(' ')), ["hi a", "hi b"]);
    assert_eq!(greet(String::from("hi"), vec![String::from("é")]), ["hi é"]);
    assert_eq!((sum(1..=4), sum([]), sum(primes())), (10, 0, 10));
}

#[test]
fn a_type_that_subtyping_generalised_is_narrowed() {
    assert_eq!((clamp(-1), clamp(1)), (0, 1));
}

#[test]
fn nested_values_come_back_whole() {
    let value = (Some(vec![(1, Some("a".to_owned())), (2, None)]), ());
    assert_eq!(nested(value.clone()), value);
    assert_eq!(show([1]), r#"[[1]; []][1; "mixed"]"#);
}

mod text {
    effc_macros::eff! {
        pub let kind = function 'a'..'z' | '_' -> 'l' | '\0' | '\n' | '\'' | '\u{7f}' -> '"' | b'\xff' -> '\\' | _ -> '?'
        pub let chars s = String.to_list s
        pub let label c n = Printf.sprintf "%C %c %03d" c "xyz".[n] n
    }

    #[test]
    fn a_char_is_a_byte() {
        assert_eq!(b"q\0'\x7f\xffQ".map(kind), *b"l\"\"\"\\?");
        assert_eq!(chars("é"), [0xc3, 0xa9]);
        assert_eq!(label(b'\n', 2), r"'\n' z 002");
    }
}
