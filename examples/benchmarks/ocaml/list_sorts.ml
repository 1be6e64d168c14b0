(* Sorts 60 lists of n pseudo-random numbers, by merging and by partitioning. *)

let mix h x = (h * 131 + x) mod 1000000007

let rec split = function
  | x :: y :: rest -> let (xs, ys) = split rest in (x :: xs, y :: ys)
  | short -> (short, [])

let rec merge (xs : int list) ys = match (xs, ys) with
  | ([], rest) | (rest, []) -> rest
  | (x :: more_xs, y :: more_ys) -> if x <= y then x :: merge more_xs ys else y :: merge xs more_ys

let rec merge_sort = function
  | ([] | [_]) as short -> short
  | items -> let (xs, ys) = split items in merge (merge_sort xs) (merge_sort ys)

let rec quick_sort = function
  | [] -> []
  | (pivot : int) :: rest ->
    quick_sort (List.filter (fun x -> x < pivot) rest) @ (pivot :: quick_sort (List.filter (fun x -> x >= pivot) rest))

let rec numbers count seed =
  if count = 0 then [] else seed mod 100000 :: numbers (count - 1) (seed * 48271 mod 2147483647)

let run n =
  let rec round i h =
    if i > 60 then h
    else
      let items = numbers n i in
      round (i + 1) (List.fold_left mix (List.fold_left mix h (merge_sort items)) (quick_sort items))
  in
  round 1 0

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
