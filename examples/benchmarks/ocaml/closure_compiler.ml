(* Compiles a lambda term to closures, and computes a Fibonacci number with them. *)

type term =
  | Var of int | Num of int | Lambda of term | Fix of term
  | Apply of term * term | Plus of term * term | IfPositive of term * term * term
type value = Int of int | Fun of (value -> value)

let rec lookup index = function [] -> Int 0 | v :: rest -> if index = 0 then v else lookup (index - 1) rest
let to_int = function Int n -> n | Fun _ -> 0
let apply f x = match f with Fun g -> g x | Int _ -> Int 0

let rec compile = function
  | Var index -> (fun env -> lookup index env)
  | Num n -> let v = Int n in (fun _ -> v)
  | Lambda body -> let body = compile body in (fun env -> Fun (fun x -> body (x :: env)))
  | Fix body ->
    let body = compile body in
    (fun env -> let rec self x = body (x :: Fun self :: env) in Fun self)
  | Apply (f, a) ->
    let f = compile f and a = compile a in
    (fun env -> let g = f env in apply g (a env))
  | Plus (a, b) ->
    let a = compile a and b = compile b in
    (fun env -> let x = to_int (a env) in Int (x + to_int (b env)))
  | IfPositive (c, yes, no) ->
    let c = compile c and yes = compile yes and no = compile no in
    (fun env -> if to_int (c env) > 0 then yes env else no env)

let minus n = Plus (Var 0, Num (0 - n))
let fibonacci = Fix (IfPositive (minus 1, Plus (Apply (Var 1, minus 1), Apply (Var 1, minus 2)), Var 0))

let run n = to_int (compile (Apply (fibonacci, Num n)) [])

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
