open Effect
open Effect.Deep

type _ Effect.t += Get : int Effect.t | Set : int -> unit Effect.t

let state (initial : int) body =
  let s = ref initial in
  try body () with
  | effect Get, k -> continue k !s
  | effect Set x, k -> s := x; continue k ()

let rec countdown () =
  let i = perform Get in
  if i = 0 then i else (perform (Set (i - 1)); countdown ())

let run n = state n countdown

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
