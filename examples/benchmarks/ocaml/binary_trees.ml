(* Builds and walks many short-lived complete trees beside one that lasts. *)

type tree = Leaf | Node of tree * tree

let rec make depth = if depth = 0 then Node (Leaf, Leaf) else Node (make (depth - 1), make (depth - 1))
let rec size = function Leaf -> 0 | Node (left, right) -> 1 + size left + size right
let rec repeat times depth total = if times = 0 then total else repeat (times - 1) depth (total + size (make depth))

let run n =
  let lasting = make n in
  let rec round depth total =
    if depth > n then total else round (depth + 2) (repeat (1 lsl (n - depth + 2)) depth total)
  in
  round 4 0 + size lasting

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
