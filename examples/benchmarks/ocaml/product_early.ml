(* An operation that never resumes is an exception, which is OCaml's fastest way out. *)

exception Done of int

let rec product = function
  | [] -> 1
  | x :: rest -> if x = 0 then raise_notrace (Done 0) else x * product rest

let run n =
  let numbers = List.init 1001 (fun i -> 1000 - i) in
  let rec loop i sum =
    if i = 0 then sum else loop (i - 1) (sum + (try product numbers with Done result -> result))
  in
  loop n 0

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
