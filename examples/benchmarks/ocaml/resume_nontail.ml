open Effect
open Effect.Deep

type _ Effect.t += Operator : int -> unit Effect.t

let operator x y = abs (x - 503 * y + 37) mod 1009

let rec loop i seed = if i = 0 then seed else (perform (Operator i); loop (i - 1) seed)

let round n seed = try loop n seed with effect Operator x, k -> operator x (continue k ())

let rec rounds n left seed = if left = 0 then seed else rounds n (left - 1) (round n seed)

let run n = rounds n 1000 0

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
