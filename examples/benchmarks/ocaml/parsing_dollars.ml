open Effect
open Effect.Deep

type _ Effect.t += Read : char Effect.t | Emit : int -> unit Effect.t

exception Stop

let rec parse count =
  match perform Read with
  | '$' -> parse (count + 1)
  | '\n' -> perform (Emit count); parse 0
  | _ -> raise_notrace Stop

let feed lines body =
  let line = ref 0 and left = ref 0 in
  try body () with
  | effect Read, k ->
    if !line > lines then discontinue k Stop
    else if !left = 0 then (incr line; left := !line; continue k '\n')
    else (decr left; continue k '$')

let sum body =
  let total = ref 0 in
  match body () with
  | () -> !total
  | effect Emit x, k -> total := !total + x; continue k ()

let run n = sum (fun () -> try feed n (fun () -> parse 0) with Stop -> ())

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
