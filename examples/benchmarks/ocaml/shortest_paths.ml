(* Dijkstra's algorithm on a hilly grid, n cells square, with a persistent heap and set. *)

open Effect
open Effect.Deep

(* Leftist heaps of distances and cells *)

type heap = Empty | Heap of int * int * int * heap * heap

let rank = function Empty -> 0 | Heap (r, _, _, _, _) -> r

let make distance cell a b =
  if rank a >= rank b then Heap (rank b + 1, distance, cell, a, b)
  else Heap (rank a + 1, distance, cell, b, a)

let rec merge a b = match (a, b) with
  | (Empty, other) | (other, Empty) -> other
  | (Heap (_, da, ca, la, ra), Heap (_, db, cb, lb, rb)) ->
    if da <= db then make da ca la (merge ra b) else make db cb lb (merge a rb)

let insert distance cell heap = merge (Heap (1, distance, cell, Empty, Empty)) heap

(* Sets of cells, as binary tries *)

type set = Nothing | Member | Split of set * set

let rec contains bit cell = function
  | Nothing -> false
  | Member -> true
  | Split (low, high) -> contains (bit lsr 1) cell (if cell land bit = 0 then low else high)

let rec include_cell bit cell set =
  if bit = 0 then Member
  else
    let (low, high) = match set with Split (low, high) -> (low, high) | _ -> (Nothing, Nothing) in
    if cell land bit = 0 then Split (include_cell (bit lsr 1) cell low, high)
    else Split (low, include_cell (bit lsr 1) cell high)

let top_bit = 2097152

(* The search *)

type _ Effect.t += Edge : int * int -> unit Effect.t | Settle : int * int -> unit Effect.t

let height cell = (cell * 7919 + (cell * cell) mod 104729) mod 23

let edges size cell =
  let step next = perform (Edge (next, 1 + abs (height next - height cell))) in
  (if cell mod size > 0 then step (cell - 1) else ());
  (if cell mod size < size - 1 then step (cell + 1) else ());
  (if cell >= size then step (cell - size) else ());
  (if cell < size * (size - 1) then step (cell + size) else ())

let relaxing settled distance heap body =
  let heap = ref heap in
  match body () with
  | () -> !heap
  | effect Edge (next, cost), k ->
    if not (contains top_bit next settled) then heap := insert (distance + cost) next !heap;
    continue k ()

let rec search size settled = function
  | Empty -> ()
  | Heap (_, distance, cell, left, right) ->
    let rest = merge left right in
    if contains top_bit cell settled then search size settled rest
    else begin
      perform (Settle (cell, distance));
      let settled = include_cell top_bit cell settled in
      search size settled (relaxing settled distance rest (fun () -> edges size cell))
    end

type stream = Finished | Settled of int * int * (unit, stream) continuation

let settled_cells size =
  match search size Nothing (insert 0 0 Empty) with
  | () -> Finished
  | effect Settle (cell, distance), k -> Settled (cell, distance, k)

let rec checksum h = function
  | Finished -> h
  | Settled (cell, distance, k) -> checksum ((h * 131 + cell + distance) mod 1000000007) (continue k ())

let run n = checksum 0 (settled_cells n)

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
