open Effect
open Effect.Deep

type _ Effect.t += Prime : int -> bool Effect.t

let rec primes i limit sum =
  if i >= limit then sum
  else if perform (Prime i) then
    (try primes (i + 1) limit (sum + i) with
     | effect Prime e, k -> continue k (e mod i <> 0 && perform (Prime e)))
  else primes (i + 1) limit sum

let run n = try primes 2 n 0 with effect Prime _, k -> continue k true

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
