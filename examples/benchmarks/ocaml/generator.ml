open Effect
open Effect.Deep

type tree = Leaf | Node of tree * int * tree

let rec make_tree height =
  if height = 0 then Leaf else let t = make_tree (height - 1) in Node (t, height, t)

type stream = Empty | More of int * (unit, stream) continuation

type _ Effect.t += Yield : int -> unit Effect.t

let to_stream body =
  match body () with
  | () -> Empty
  | effect Yield x, k -> More (x, k)

let rec walk = function
  | Leaf -> ()
  | Node (left, x, right) -> walk left; perform (Yield x); walk right

let rec sum total = function
  | Empty -> total
  | More (x, k) -> sum (total + x) (continue k ())

let run n = sum 0 (to_stream (fun () -> walk (make_tree n)))

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
