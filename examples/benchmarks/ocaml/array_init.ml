(* Makes three arrays of n items with `Array.init`, one after another, and sums each. *)

let sum items =
  let rec from i h = if i = Array.length items then h else from (i + 1) ((h + items.(i)) land 0xfffffff) in
  from 0 0

let run n = List.fold_left (fun h step -> h + sum (Array.init n (fun i -> i * step + h))) 0 [3; 5; 7]

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
