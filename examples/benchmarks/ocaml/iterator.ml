(* The sum is a reference, since OCaml needs no handler for state. *)

open Effect
open Effect.Deep

type _ Effect.t += Emit : int -> unit Effect.t

let run n =
  let sum = ref 0 in
  match for i = 0 to n do perform (Emit i) done with
  | () -> !sum
  | effect Emit x, k -> sum := !sum + x; continue k ()

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
