//! What every generated program may use: a few declarations and functions of its own, and the prelude.

use super::types::{Effects, Type};

/// Each with the names that it declares. `zero` is a number that the optimiser cannot know, and `clip`
/// keeps strings from doubling in a loop.
pub const DECLARATIONS: &[(&str, &str)] = &[
    ("shape Dot Line Box Wrap", "type shape = Dot | Line of int | Box of int * string | Wrap of shape"),
    ("point x tag", "type point = {x : int; tag : string}"),
    ("tree Leaf Node", "type 'a tree = Leaf | Node of 'a tree * 'a * 'a tree"),
    ("Done More", "type stream = Done | More of int * (unit -> stream)"),
    ("Ask", "effect Ask : int"),
    ("Tell", "effect Tell : int -> unit"),
    ("Flip", "effect Flip : bool"),
    ("Name", "effect Name : string * int -> string"),
    ("Pick", "effect Pick : int list -> int option"),
    ("Stop", "effect Stop : int -> empty"),
    ("Quit", "effect Quit : string -> empty"),
    ("Lift", "effect Lift : (unit -> int) -> (int -> int)"),
    ("Yield", "effect 'a Yield : 'a -> unit"),
    ("Get", "effect 's Get : 's"),
    ("Set", "effect 's Set : 's -> unit"),
    ("Lookup", "effect ('k, 'v) Lookup : 'k -> 'v option"),
    ("Throw", "effect 'z Throw : 'z -> empty"),
    ("Fork", "effect Fork : (unit -> unit) -> unit"),
    ("Choose", "effect Choose : 'a list -> 'a"),
    ("Identity", "effect Identity : unit -> ('a -> 'a)"),
    ("Run", "effect Run : (unit -> 'a) -> 'a"),
    ("exc", "effect exc = {throw : string -> empty}"),
    ("alarm", "instance alarm : exc"),
    ("chooser", "effect chooser = {pick : 'a list -> 'a; either : 'a * 'a -> 'a}"),
    ("dice", "instance dice : chooser"),
    ("apply rank", "type reorder = {apply : 'a. 'a list -> 'a list; rank : int}"),
    (
        "launch cost",
        "type job = {launch : 'e. {'e} scope -> int \
         ! {'e, Print, Global, DivisionByZero, InvalidArgument, Failure, AssertionFault, Exit}; cost : int}",
    ),
    ("source next feed", "effect source = {next : unit -> int; feed : string -> bool}"),
    ("left", "instance left : int state"),
    ("right", "instance right : int state"),
    ("tap", "instance tap : source"),
    ("zero", "let zero = length (args ())"),
    ("clip", "let clip s = if string_length s > 20 then sub s 3 12 else s"),
    (
        "insert",
        "let rec insert n v = function Leaf -> Node (Leaf, v, Leaf) \
         | Node (l, w, r) -> if n mod 2 = 0 then Node (insert (n / 2) v l, w, r) \
         else Node (l, w, insert (n / 2) v r)",
    ),
    (
        "tree_map",
        "let rec tree_map f = function Leaf -> Leaf \
         | Node (l, v, r) -> let l = tree_map f l in Node (l, f v, tree_map f r)",
    ),
    (
        "front",
        "let rec front n s = match s \
         with More (v, rest) when n > 0 -> v :: front (n - 1) (rest ()) | _ -> []",
    ),
    ("to_list", "let to_list p = handle p () with _ -> [] | effect (Yield v) k -> v :: k ()"),
    ("mapped", "let mapped f p = handle p () with effect (Yield v) k -> perform (Yield (f v)); k ()"),
    (
        "remapped",
        "let rec remapped f p = shallow handle p () with effect (Yield v) k -> perform (Yield (f v)); remapped f k",
    ),
    (
        "total",
        "let total : (unit -> top ! {int Yield, 'e}) -> int ! {'e} = \
         fun p -> handle p () with _ -> 0 | effect (Yield n) k -> n + 3 * k ()",
    ),
    (
        "run_state",
        "let run_state s p = (handle p () with v -> (fun s -> (v, s)) \
         | effect Get k -> (fun s -> k s s) | effect (Set s) k -> (fun _ -> k () s)) s",
    ),
    ("with_table", "let with_table f p = handle p () with effect (Lookup key) k -> k (f key)"),
    ("catch", "let catch f p = handle p () with effect (Throw v) _ -> f v"),
    ("spawn", "let rec spawn p = handle p () with _ -> () | effect (Fork g) k -> spawn g; k ()"),
    (
        "schedule",
        "let schedule p = let queue = ref [] in \
         let rec enter p = handle p () with _ -> () \
         | effect (Fork g) k -> queue := !queue @ [k]; enter g in \
         let rec drain () = match !queue with [] -> () | k :: rest -> queue := rest; k (); drain () in \
         enter p; drain ()",
    ),
    ("every", "let every p = handle p () with v -> [v] | effect (Choose items) k -> concat_map k items"),
    (
        "chain",
        "let chain : ('a -> 'b ! {'e1}) -> ('b -> 'c ! {'e2}) -> 'a -> 'c ! {'e1, 'e2} = fun f g v -> g (f v)",
    ),
    ("paired", "let paired : ('a & int) -> 'a * int = fun n -> (n, n + 1)"),
    ("eat", "let rec eat : ((top -> 'a) as 'a) = fun v -> print v; eat"),
    ("twice", "let twice f v = f (f v)"),
    ("times", "let rec times n f = if n <= 0 then () else (f n; times (n - 1) f)"),
    ("fix", "let fix f = (fun x -> f (fun v -> x x v)) (fun x -> f (fun v -> x x v))"),
];

/// An operation, of the program or of an instance, that a handler can have a clause for. It is
/// polymorphic in [`CHOSEN`].
pub struct Operation {
    /// How a clause names it.
    pub name: &'static str,
    pub parameter: Type,
    pub result: Type,
}

/// The type variable that is chosen afresh at each use of an operation.
pub const CHOSEN: usize = 0;

impl Operation {
    /// The template of a use.
    pub fn performed(&self) -> String {
        let perform = if self.name.contains('#') { "" } else { "perform " };
        format!("({perform}({} $))", self.name)
    }
}

/// What a handler covers all of or none of.
pub struct Atom {
    pub name: &'static str,
    /// Zero if it is built in.
    pub bit: Effects,
    pub operations: Vec<Operation>,
    /// Whether it has parameters, written or hidden. If so, other atoms may have the same name.
    pub is_generic: bool,
}

pub const LEFT: Effects = 1 << 7;
pub const RIGHT: Effects = 1 << 8;
pub const TAP: Effects = 1 << 9;
pub const DICE: Effects = 1 << 12;
pub const TELL: Effects = 1 << 1;
/// The dirt variable of the library's functions.
const ANY: Effects = 1 << 11;
pub const FIRST_FREE_BIT: usize = 16;

pub fn operation(name: &'static str, parameter: Type, result: Type) -> Operation {
    Operation { name, parameter, result }
}

pub fn source_methods([next, feed]: [&'static str; 2]) -> Vec<Operation> {
    vec![operation(next, Type::Unit, Type::Int), operation(feed, Type::String, Type::Bool)]
}

pub fn state_methods([get, put]: [&'static str; 2], content: &Type) -> Vec<Operation> {
    vec![operation(get, Type::Unit, content.clone()), operation(put, content.clone(), Type::Unit)]
}

pub fn chooser_methods([pick, either]: [&'static str; 2]) -> Vec<Operation> {
    let any = || Type::Variable(CHOSEN);
    vec![operation(pick, any().list(), any()), operation(either, Type::Tuple(vec![any(), any()]), any())]
}

/// The atoms that are the same in every program.
pub fn atoms() -> Vec<Atom> {
    use Type::*;
    let plain = |name, bit, operations| Atom { name, bit, operations, is_generic: false };
    let single = |name, bit, parameter, result| plain(name, bit, vec![operation(name, parameter, result)]);
    let any = || Variable(CHOSEN);
    vec![
        single("Ask", 1, Unit, Int),
        single("Tell", TELL, Int, Unit),
        single("Flip", 1 << 2, Unit, Bool),
        single("Name", 1 << 3, Tuple(vec![String, Int]), String),
        single("Pick", 1 << 4, Int.list(), Int.option()),
        single("Stop", 1 << 5, Int, Empty),
        single("Quit", 1 << 10, String, Empty),
        Atom { is_generic: true, ..single("Lift", 1 << 6, Unit.to(Int, 0), Int.to(Int, 0)) },
        single("Choose", 1 << 13, any().list(), any()),
        Atom { is_generic: true, ..single("Identity", 1 << 14, Unit, any().to(any(), 0)) },
        plain("alarm", 1 << 15, vec![operation("alarm#throw", String, Empty)]),
        plain("dice", DICE, chooser_methods(["dice#pick", "dice#either"])),
        plain("left", LEFT, state_methods(["left#get", "left#put"], &Int)),
        plain("right", RIGHT, state_methods(["right#get", "right#put"], &Int)),
        plain("tap", TAP, source_methods(["tap#next", "tap#feed"])),
        single("Print", 0, String, Unit),
        single("DivisionByZero", 0, Unit, Empty),
        single("InvalidArgument", 0, String, Empty),
    ]
}

/// A way to make an expression from others.
#[derive(Clone, Debug)]
pub struct Callable {
    pub template: String,
    pub parameters: Vec<Type>,
    pub result: Type,
    pub effects: Effects,
    pub quantifiers: Quantifiers,
}

#[derive(Clone, Debug, Default)]
pub struct Quantifiers {
    pub types: Vec<usize>,
    /// The bit of a dirt variable, or zero.
    pub dirt: Effects,
    /// The bit of a scope, or zero.
    pub scope: Effects,
}

impl Callable {
    pub fn new(
        template: impl Into<String>,
        parameters: impl Into<Vec<Type>>,
        result: Type,
        effects: Effects,
    ) -> Self {
        let quantifiers = Quantifiers::default();
        Callable { template: template.into(), parameters: parameters.into(), result, effects, quantifiers }
    }

    /// The same, for every type that `variable` can stand for.
    pub fn for_all(mut self, variable: usize) -> Self {
        self.quantifiers.types.push(variable);
        self
    }
}

pub fn functions() -> Vec<Callable> {
    use Type::*;
    let (a, b) = (|| Variable(0), || Variable(1));
    let table: Vec<(&str, Vec<Type>, Type)> = vec![
        ("($ + $)", vec![Int, Int], Int),
        ("($ - $)", vec![Int, Int], Int),
        ("($ * $)", vec![Int, Int], Int),
        ("($ * 31 + $)", vec![Int, Int], Int),
        ("($ mod 7)", vec![Int], Int),
        ("($ / ($ lor 1))", vec![Int, Int], Int),
        ("($ / $)", vec![Int, Int], Int),
        ("(($ lsl 3) lxor ($ asr 1))", vec![Int, Int], Int),
        ("(max $ (abs $))", vec![Int, Int], Int),
        ("(string_length $)", vec![String], Int),
        ("(int_of_char $)", vec![Char], Int),
        ("(char_of_int (($ + 97) land 255))", vec![Int], Char),
        ("(int_of_float $)", vec![Float], Int),
        ("(float_of_int $ /. 4. -. $)", vec![Int, Float], Float),
        ("($ < $)", vec![Int, Int], Bool),
        ("($ mod 2 = 0)", vec![Int], Bool),
        ("($ && $)", vec![Bool, Bool], Bool),
        ("($ || not $)", vec![Bool, Bool], Bool),
        ("(clip ($ ^ $))", vec![String, String], String),
        ("(string_of_int $)", vec![Int], String),
        ("(clip (to_string $))", vec![a()], String),
        ("(print $)", vec![a()], Unit),
        ("(range 1 ($ mod 4))", vec![Int], Int.list()),
        ("(length $)", vec![a().list()], Int),
        ("[| $; $ |].($ land 1)", vec![a(), a(), Int], a()),
        ("(array_to_list [|$|])", vec![a()], a().list()),
        ("(hd $)", vec![a().list()], a()),
        ("(reverse $)", vec![a().list()], a().list()),
        ("($ @ $)", vec![a().list(), a().list()], a().list()),
        ("(fst $)", vec![Tuple(vec![a(), b()])], a()),
        ("(id $)", vec![a()], a()),
        ("(map $ $)", vec![b().to(a(), ANY), b().list()], a().list()),
        ("(filter $ $)", vec![a().to(Bool, ANY), a().list()], a().list()),
        ("(concat_map $ $)", vec![b().to(a().list(), ANY), b().list()], a().list()),
        ("(iter $ $)", vec![a().to(Unit, ANY), a().list()], Unit),
        ("(exists $ $)", vec![a().to(Bool, ANY), a().list()], Bool),
        ("(fold_left $ $ $)", vec![a().to(b().to(a(), ANY), ANY), a(), b().list()], a()),
        ("(fold_right $ $ $)", vec![b().to(a().to(a(), ANY), ANY), b().list(), a()], a()),
        ("(compose $ $ $)", vec![b().to(a(), ANY), Int.to(b(), ANY), Int], a()),
        ("($ |> $)", vec![b(), b().to(a(), ANY)], a()),
        ("(twice $ $)", vec![a().to(a(), ANY), a()], a()),
        ("(times 3 $)", vec![Int.to(Unit, ANY)], Unit),
        ("(fix (fun go n -> if n <= 0 then $ else $ (go (n - 1))) 2)", vec![a(), a().to(a(), ANY)], a()),
        ("(insert (abs $ mod 8) $ $)", vec![Int, a(), a().tree()], a().tree()),
        ("(tree_map $ $)", vec![b().to(a(), ANY), b().tree()], a().tree()),
        ("(protect $ $)", vec![Unit.to(Unit, ANY), Unit.to(a(), ANY)], a()),
        ("(front 4 $)", vec![Stream(ANY)], Int.list()),
    ];
    let callable = |(template, parameters, result): (&str, Vec<Type>, Type)| Callable {
        quantifiers: Quantifiers { types: vec![0, 1], dirt: ANY, scope: 0 },
        ..Callable::new(template, parameters, result, ANY)
    };
    table.into_iter().map(callable).collect()
}
