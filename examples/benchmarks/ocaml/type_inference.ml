(* Infers the types of random lambda terms by unification. *)

open Effect
open Effect.Deep

let mix h x = (h * 131 + x) mod 1000000007

type term =
  | Number of int
  | Variable of int
  | Lambda of term
  | Apply of term * term
  | Pair of term * term
  | First of term
  | Let of term * term

type ty = Int | Unknown of int | Arrow of ty * ty | Product of ty * ty

type _ Effect.t += Draw : int -> int Effect.t

let random seed body =
  let s = ref seed in
  try body () with effect Draw bound, k -> s := (!s * 48271) mod 2147483647; continue k (!s mod bound)

let rec term depth bound =
  if depth = 0 then
    (if bound = 0 || perform (Draw 8) = 0 then Number depth else Variable (perform (Draw bound)))
  else match perform (Draw 10) with
    | 0 | 1 | 2 -> Lambda (term (depth - 1) (bound + 1))
    | 3 -> let f = term 0 bound in Apply (f, term (depth - 1) bound)
    | 4 -> let f = Lambda (term (depth - 1) (bound + 1)) in Apply (f, term (depth - 1) bound)
    | 5 | 6 -> let a = term (depth - 1) bound in Pair (a, term (depth - 1) bound)
    | 7 -> let a = term (depth - 1) bound in First (Pair (a, term 0 bound))
    | _ -> let a = term (depth - 1) bound in Let (a, term (depth - 1) (bound + 1))

type trie = Tip | Branch of trie * ty option * trie

let rec find key = function
  | Tip -> None
  | Branch (even, here, odd) ->
    if key = 0 then here else find (key / 2) (if key mod 2 = 0 then even else odd)

let rec add key t = function
  | Tip -> add key t (Branch (Tip, None, Tip))
  | Branch (even, here, odd) ->
    if key = 0 then Branch (even, Some t, odd)
    else if key mod 2 = 0 then Branch (add (key / 2) t even, here, odd)
    else Branch (even, here, add (key / 2) t odd)

type _ Effect.t +=
  | Fresh : int Effect.t
  | Find : int -> ty option Effect.t
  | Bind : int * ty -> unit Effect.t

exception Mismatch of int

let counter body =
  let next = ref 0 in
  try body () with effect Fresh, k -> incr next; continue k (!next - 1)

let substitution body =
  let trie = ref Tip in
  try body () with
  | effect Find v, k -> continue k (find v !trie)
  | effect Bind (v, t), k -> trie := add v t !trie; continue k ()

let rec resolve t = match t with
  | Unknown v -> (match perform (Find v) with Some found -> resolve found | None -> t)
  | _ -> t

let rec occurs (v : int) t = match resolve t with
  | Int -> false
  | Unknown w -> v = w
  | Arrow (a, b) | Product (a, b) -> occurs v a || occurs v b

let rec unify a b = match (resolve a, resolve b) with
  | (Int, Int) -> ()
  | (Unknown v, Unknown w) when v = w -> ()
  | (Unknown v, t) | (t, Unknown v) -> if occurs v t then raise_notrace (Mismatch 1) else perform (Bind (v, t))
  | (Arrow (a1, b1), Arrow (a2, b2)) | (Product (a1, b1), Product (a2, b2)) -> unify a1 a2; unify b1 b2
  | _ -> raise_notrace (Mismatch 2)

let fresh () = Unknown (perform Fresh)

let rec lookup index = function
  | [] -> raise_notrace (Mismatch 3)
  | t :: rest -> if index = 0 then t else lookup (index - 1) rest

let rec infer context = function
  | Number _ -> Int
  | Variable index -> lookup index context
  | Lambda body -> let a = fresh () in Arrow (a, infer (a :: context) body)
  | Apply (f, x) ->
    let tf = infer context f in
    let tx = infer context x in
    let result = fresh () in
    (try unify tf (Arrow (tx, result)) with Mismatch 2 -> ());
    result
  | Pair (a, b) -> let ta = infer context a in Product (ta, infer context b)
  | First p ->
    let a = fresh () in
    let b = fresh () in
    unify (infer context p) (Product (a, b)); a
  | Let (a, body) -> infer (infer context a :: context) body

let rec hash h t = match resolve t with
  | Int -> mix h 1
  | Unknown v -> mix h (4 + v)
  | Arrow (a, b) -> hash (hash (mix h 2) a) b
  | Product (a, b) -> hash (hash (mix h 3) a) b

let check_term h t =
  try substitution (fun () -> counter (fun () -> hash h (infer [] t))) with Mismatch code -> mix h code

let rec loop n h = if n = 0 then h else loop (n - 1) (check_term h (term 8 0))

let run n = random 2025 (fun () -> loop n 0)

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
