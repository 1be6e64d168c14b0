//! Generic functions, iterators, futures, handles, and what externs borrow.

use std::cell::Cell;
use std::convert::Infallible;
use std::rc::Rc;

use crate::block_on;

effc_macros::eff! {
    pub type 'a tagged = { tag : string; value : 'a }
    pub effect Ask : int
    pub effect Abort : string -> empty
    pub effect Tick : unit
    pub effect 'a Emit : 'a -> unit

    let calls = ref 0

    pub let pairs (items : 'a list) : ('a * 'a) list = concat_map (fun x -> map (fun y -> (x, y)) items) items
    pub let count items = length items
    pub let nothing = None
    pub let retag f t = { tag = t.tag; value = f t.value }
    pub let constant x = fun () -> x
    pub let both f g = fun x -> (f x, g x)
    pub let numbered x = incr calls; (!calls, x)
    pub let pick items = match List.nth_opt items (perform Ask) with Some x -> x | None -> perform (Abort "none")
    pub let sorted before items = List.sort (fun a b -> if before a b then -1 else 1) items

    pub let twice x = perform (Emit x); perform (Emit x)
    pub let ticks n = iter (fun _ -> perform Tick) (range 1 n); "ignored"
    pub let squares (seen : int -> unit) = Stream.map (fun n -> seen n; n * n) (Stream.iterate succ 1) ()
    pub let each items = Stream.of_list items ()
    pub let bytes : int -> unit ! {u8 Stream.Yield} = fun n -> Stream.range 1 n ()
}

#[test]
fn a_polymorphic_function_is_generic() {
    assert_eq!((pairs(['x']), pairs([1, 2]).len(), count(["a"; 3])), (vec![('x', 'x')], 4, 3));
    assert_eq!(
        (nothing::<u8>(), constant("k")(), numbered(()), numbered('b')),
        (None, "k", (1, ()), (2, 'b'))
    );
    let suffix = String::from("!");
    let tagged = retag(|n: u8| format!("{n}{suffix}"), Tagged { tag: "t".into(), value: 1 });
    assert_eq!(tagged, Tagged { tag: "t".into(), value: "1!".to_owned() });
    assert_eq!(both(|n: u8| n + 1, |n| [n])(1), (2, [1]));
    assert_eq!(sorted(|a: char, b| a > b, "bca".chars()), ['c', 'b', 'a']);
}

#[test]
fn a_generic_function_has_steps_and_a_future() {
    assert_eq!(pick(&mut |why: String| -> Infallible { panic!("{why}") }, &mut || 1, ["a", "b"]), "b");
    let pick::Step::Ask(k) = pick::start(['a', 'b']) else { panic!() };
    assert_eq!(
        format!("{:?}", [0, 1, 2].map(|n| k.clone().resume(n))),
        r#"[Done('a'), Done('b'), Abort("none")]"#
    );

    let mut asked = 0;
    let ask = async || {
        crate::pend().await;
        asked += 1;
        asked
    };
    assert_eq!(block_on(pick::run_async(async |why: String| panic!("{why}"), ask, [5u8, 6])), 6);
    assert_eq!(asked, 1);
}

#[test]
fn a_function_that_only_yields_is_a_lazy_iterator() {
    let seen = Rc::new(Cell::new(0));
    let recorder = seen.clone();
    let mut squares: squares::Iter = squares::iter(move |n| recorder.set(n));
    assert_eq!((seen.get(), squares.next(), squares.next(), seen.get()), (0, Some(1), Some(4), 2));
    assert_eq!((squares.clone().nth(1), squares.next()), (Some(16), Some(9)));

    assert_eq!(twice::iter("x").chain(each::iter(["y"])).collect::<String>(), "xxy");
    assert_eq!((ticks::iter(3).count(), bytes::iter(3).collect::<Vec<u8>>()), (3, vec![1, 2, 3]));
    let mut all = Vec::new();
    twice(&mut |c: char| all.push(c), 'a');
    each(&mut |c| all.push(c), ['b']);
    assert_eq!(all, ['a', 'a', 'b']);
}

mod store {
    effc_macros::eff! {
        pub opaque type index = { words : (string, int) Map.t; counts : int array; score : int -> int }
        pub opaque type 'a stack = Stack of 'a list
        pub opaque type 'a slot = Slot of 'a ref
        pub opaque type source = Source of (unit -> unit)
        pub type shelf = { label : string; index : index }

        pub let build bonus size =
            let words = fold_left (fun map n -> Map.add (to_string n) n map) Map.empty (range 1 size) in
            { words; counts = Array.make 1 0; score = fun n -> n + bonus }
        pub let find word index =
            index.counts.(0) <- index.counts.(0) + 1;
            Option.map index.score (Map.find_opt (word : string) index.words)
        pub let searches index = index.counts.(0)
        pub let shelve label index = { label; index }
        pub let scoring score index = { index with score }

        pub let empty = Stack []
        pub let push x (Stack xs) = Stack (x :: xs)
        pub let pop = function Stack (x :: xs) -> Some (x, Stack xs) | Stack [] -> None

        pub let number (n : int) = Slot (ref n)
        pub let text (s : string) = Slot (ref s)
        pub let joined (Slot n : int slot) (Slot s : string slot) = !s ^ to_string !n

        pub let up_to n = Source (Stream.range 1 n)
        pub let drain (Source producer) : int list = Stream.to_list producer
    }
}

#[test]
fn a_handle_holds_anything_and_is_not_copied() {
    let index = store::build(100, 50);
    let shelf = store::shelve("a", index.clone());
    assert_eq!((store::find("7", index.clone()), store::find("x", shelf.clone().index)), (Some(107), None));
    assert_eq!(store::searches(index.clone()), 2);
    assert_eq!(store::find("7", store::scoring(|n| -n, index)), Some(-7));
    assert_eq!(format!("{shelf:?}"), r#"Shelf { label: "a", index: Index { .. } }"#);
    assert_eq!(store::joined(store::number(1), store::text("a")), "a1");
    assert_eq!(store::drain(store::up_to(3)), [1, 2, 3]);

    let (token, mut stack) = (Rc::new(()), store::empty());
    for _ in 0..3 {
        stack = store::push(token.clone(), stack);
    }
    let copy: store::Stack<Rc<()>> = stack.clone();
    assert_eq!(Rc::strong_count(&token), 4);
    assert!(store::pop(stack).and_then(|(_, rest)| store::pop(rest)).is_some() && store::pop(copy).is_some());
    assert_eq!(Rc::strong_count(&token), 1);
}

thread_local!(static CLONES: Cell<usize> = const { Cell::new(0) });

pub struct Table(Vec<i64>);

impl Clone for Table {
    fn clone(&self) -> Table {
        CLONES.set(CLONES.get() + 1);
        Table(self.0.clone())
    }
}

mod tables {
    use super::Table;

    effc_macros::eff! {
        extern type table = { Table }
        extern find : &table -> usize -> int option = { |table, at| table.0.get(at).copied() }
        extern push : table -> int -> table = { |mut table, n| { table.0.push(n); table } }
        extern sizes : (&table) list * (&table) option * string -> usize = {
            |(all, one, name)| all.into_iter().chain(one).map(|table| table.0.len()).sum::<usize>() + name.len()
        }
        extern width : &string -> &int list -> usize = { |text: &str, items: &[i64]| text.len() + items.len() }
        type state = { table : table; steps : int }

        let step state n =
            let last = Option.value (find state.table (n - 1)) 0 in
            { table = push state.table (last + n); steps = state.steps + 1 }
        pub let grow table n = (fold_left step { table; steps = 0 } (range 1 n)).table
        pub let measure table = sizes ([table; table], Some table, "ab") + width "abc" [1]
        extern eat : table -> usize = { |table| table.0.len() }
        pub let eat_all tables = fold_left (fun sum table -> sum + eat table) 0 tables
        pub let eat_long = function Some table when find table 0 <> None -> eat table | _ -> 0
        pub let weigh table = Option.value (find table 0) 0 + eat table
        pub let fork table = (push table 1, push table 2)
    }
}

#[test]
fn an_extern_type_is_cloned_only_to_give_away_one_that_is_still_needed() {
    let table = tables::grow(Table(vec![0]), 3);
    assert_eq!((&table.0[..], CLONES.get()), (&[0, 1, 3, 6][..], 0));
    assert_eq!((tables::measure(table), CLONES.get()), (18, 0));
    let eaten = tables::eat_all([Table(vec![1]), Table(vec![2])]) + tables::eat_long(Some(Table(vec![3])));
    assert_eq!((eaten, tables::weigh(Table(vec![4])), CLONES.get()), (3, 5, 0));
    assert_eq!((tables::fork(Table(vec![])).1.0, CLONES.get()), (vec![2], 1));

    let table = Table(vec![7]);
    let first = effc_macros::eff! {
        extern type table = { Table }
        extern table : table = { table }
        extern first : &table -> int = { |table| table.0[0] }
        ;; first table + first table
    };
    assert_eq!((first, CLONES.get()), (14, 1));
}

mod library {
    effc_macros::eff! {
        /// Figures on a canvas.
        pub import Eff.Geometry.Shapes as Figures
        pub(crate) import Eff.Geometry.Points

        pub type t = Unrelated
        pub let points shapes = map Figures.centre shapes
        pub let single shape = Figures.render (Figures.( +++ ) Figures.blank shape)
    }
}

#[test]
fn a_pub_import_is_a_module() {
    use library::figures::{self, points};
    let point: library::points::T = points::shifted(2, points::T::default());
    let canvas = figures::add(figures::T::Circle(point, 1.0), figures::blank());
    assert_eq!(format!("{:?}", figures::render::iter(canvas).next()), "Some(Dot(T { x: 2, y: 0 }))");
    assert_eq!(library::points([figures::T::Dot(point)]), [point]);

    fn drawn(handler: &mut impl figures::Draw, point: points::T) -> library::T {
        library::single(handler, figures::T::Dot(point));
        library::T::Unrelated
    }
    let mut count = 0;
    drawn(&mut |_| count += 1, point);
    assert_eq!(count, 1);
}
