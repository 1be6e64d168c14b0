//! Makes programs whose growth is known from how they are put together: a value, some things that hold it, and
//! a way to use it that would be a cliff if it were kept too long or copied.

use super::Case;

const DECLARATIONS: &str = "
type 'a box = { item : 'a; weight : int }
type 'a wide = { a : int; b : int; c : int; d : int; e : int; f : int; g : int; h : int; i : int; j : int; inner : 'a }
type 'a tree = Leaf of 'a | Fork of 'a tree * 'a tree
type stream = Cons of int * later ref
and later = Ready of stream | Todo of int
effect Ask : int
effect 'a Pass : 'a -> 'a
let rec leftmost = function Leaf x -> x | Fork (t, _) -> leftmost t
let from n = Cons (n, ref (Todo (n + 1)))
let force r = match !r with Ready s -> s | Todo n -> let s = from n in r := Ready s; s
let rec walk (Cons (x, r)) n = if n = 0 then x else walk (force r) (n - 1)
let rec repeat text n = if n = 0 then text else repeat (text ^ \"01234567\") (n - 1)
let rec call f n = if n = 0 then f () else call f (n - 1)
";

/// How to put `$` in something, and how to get it out.
const HOLDERS: &[(&str, &str)] = &[
    ("($, 1)", "fst ($)"),
    ("Some ($)", "match $ with Some x -> x | None -> exit 1"),
    ("{ item = $; weight = 1 }", "($).item"),
    ("{ a = 1; b = 2; c = 3; d = 4; e = 5; f = 6; g = 7; h = 8; i = 9; j = 0; inner = $ }", "($).inner"),
    ("[$]", "hd ($)"),
    ("let x = $ in Fork (Leaf x, Leaf x)", "leftmost ($)"),
    ("let x = $ in fun () -> x", "($) ()"),
    ("let x = $ in let rec get i = if i = 0 then x else get (i - 1) and other i = get i in other", "($) 2"),
    ("ref ($)", "!($)"),
    ("array_make 2 ($)", "array_get ($) 1"),
    ("map_add 1 ($) map_empty", "match map_find 1 ($) with Some x -> x | None -> exit 1"),
    ("let x = $ in handle perform (Pass x) with effect (Pass x) k -> k x", "$"),
];

/// How to make a value of size `n`, and how to measure `$`.
const LARGE_VALUES: &[(&str, &str)] = &[
    ("range 1 n", "length ($)"),
    ("repeat \"\" n", "string_length ($)"),
    ("array_make n 0", "array_length ($)"),
];

/// Each level makes a large value, which is dead before the next level starts.
const RECURSIONS: &[&str] = &[
    "let rec go x n = if n = 0 then 0 else let s = size x in s + go (make n) (n - 1)",
    "let rec go x n = if n = 0 then 0 else let s = size x in let y = make n in let t = size y in s + t + go (make 0) (n - 1)",
    "let rec go x n = if n = 0 then 0 else 1 + next (size x) n\nand next s n = s + go (make n) (n - 1)",
    "let rec go x n = if n = 0 then 0 else let s = size x in s + call (fun () -> go (make n) (n - 1)) 1",
    "let rec go x n = if n = 0 then 0 else let s = perform Ask + size x in s + go (make n) (n - 1)",
    "let rec go x n = if n = 0 then size x else if odd n then 1 + go (make n) (n - 1) else go (make (size x)) (n - 1)",
    "let rec go x n = if n = 0 then 0 else 1 + go (make n) (n - 1)",
    "let rec go x n = if n = 0 then size x else size (make n) + go x (n - 1)",
    "let rec go x n = if n = 0 then size x else if size (make n) > 0 && go x (n - 1) >= 0 then n else 0",
    "let rec go x n = let sum = ref (size x) in for i = 1 to min n 1 do sum := !sum + go (make n) (n - i) done; !sum",
    "let rec go x n = if n = 0 then 0 else let s = size x in protect (fun () -> print s) (fun () -> go (make n) (n - 1))",
    "let rec go x n = let r = ref x in let s = size !r in if n = 0 then 0 else s + go (make n) (n - 1)",
    "let rec go x n = match (size x, make n) with (s, y) when n > 0 && size y < 0 -> s | (s, _) -> if n = 0 then 0 else s + go (make 1) (n - 1)",
    "let rec go x n = if n = 0 then size x else let s = go x 0 in let t = go x 0 in s + t + go (make n) (n - 1)",
    "let rec go x n = if n = 0 then 0 else fold_left (fun s -> function Some y -> size y | None -> s + go (make n) (n - 1)) 0 [Some x; None]",
    "let rec pair l n = match l with
       | (x, name) :: _ when n > 0 -> let s = if odd n then 1 + pair [(make n, [n])] (n - 1) else size x + pair [(make n, [])] (n - 1) in s + length name
       | _ -> 0
     let go x n = pair [(x, [])] n",
    "let rec go x n = if n = 0 then 0 else let s = size x in handle s + go (make n) (n - 1) with effect Ask k -> k (perform Ask)",
];

/// Each gives a held stream to something that walks far along it.
const WALKS: &[&str] = &[
    "let run n = far (start ()) n",
    "let run n = let s = start () in far s 0 + far s n",
    "let run n = let r = ref (start ()) in for i = 1 to 2 do ignore (far !r 1) done; far !r n",
    "let rec both s n depth = if depth = 0 then far s n else both s 0 (depth - 1) + both s n (depth - 1)\nlet run n = both (start ()) n 2",
    "let run n = let s = start () in 1 + call (fun () -> far s n) 2",
    "let run n = fold_left (fun sum s -> sum + far s n) 0 [start (); start ()]",
    "let job n = let s = start () in fun () -> far s n\nlet run n = map (fun f -> f ()) [job n; (fun () -> 1)]",
    "let run n = let s = start () in handle perform Ask + far s n with effect Ask k -> 1 + k 1",
    "let rec each l n = match l with [] -> 0 | s :: rest -> let x = far s n in x + each rest n\nlet run n = each [start ()] n",
];

/// Each appends to a held string `n` times.
const APPENDS: &[&str] = &[
    "let run n = size (fold_left (fun x _ -> grow x) (start ()) (range 1 n))",
    "let run n = let r = ref (start ()) in iter (fun _ -> r := grow !r) (range 1 n); size !r",
    "let run n = let a = array_make 2 (start ()) in for i = 1 to n do a.(1) <- grow a.(1) done; size a.(1)",
    "let run n = let t = Hashtbl.create 1 in Hashtbl.add t 0 (start ());
       for i = 1 to n do Hashtbl.replace t 0 (grow (Hashtbl.find t 0)) done; size (Hashtbl.find t 0)",
    "let rec go x n = if n = 0 then size x else let y = grow x in go y (n - 1) + size x\nlet run n = go (start ()) n",
    "let run n = (handle for i = 1 to n do ignore (perform Ask) done with effect Ask k -> (fun x -> k 0 (grow x)) | () -> size) (start ())",
];

pub fn case(seed: u64) -> Case {
    let mut random = fastrand::Rng::with_seed(seed);
    let holders: Vec<_> = (0..random.usize(..=3)).map(|_| random.choice(HOLDERS).unwrap()).collect();
    let wrap = |value: &str| {
        holders.iter().fold(value.to_owned(), |inner, (wrap, _)| wrap.replace('$', &format!("({inner})")))
    };
    let content =
        holders.iter().rfold("x".to_owned(), |outer, (_, unwrap)| unwrap.replace('$', &format!("({outer})")));
    let (text, allocates, holds) = match seed % 4 {
        0 => {
            let (start, walk) = (wrap("from 0"), random.choice(WALKS).unwrap());
            (format!("let start () = {start}\nlet far x n = walk ({content}) n\n{walk}"), 1, 0)
        }
        1 => {
            let (start, grow) = (wrap("repeat \"\" 40"), wrap(&format!("({content}) ^ \"0123456789\"")));
            let size = format!("let size x = string_length ({content})");
            (
                format!(
                    "let start () = {start}\nlet grow x = {grow}\n{size}\n{}",
                    random.choice(APPENDS).unwrap()
                ),
                1,
                1,
            )
        }
        _ => {
            let ((make, size), go) =
                (random.choice(LARGE_VALUES).unwrap(), random.choice(RECURSIONS).unwrap());
            let (make, size) = (wrap(make), size.replace('$', &content));
            let run = "let run n = handle go (make n) n with effect Ask k -> 1 + k 1";
            (format!("let make n = {make}\nlet size x = {size}\n{go}\n{run}"), 2, 1)
        }
    };
    Case { title: format!("seed {seed}"), text: format!("{DECLARATIONS}{text}"), allocates, holds }
}
