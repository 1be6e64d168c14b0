(* Builds a text of n words, splits it, counts the words and sorts them by frequency. *)
let next s = (s * 1103515245 + 12345) land 0x7fffffff
let rec spell k = if k = 0 then "" else String.make 1 (Char.chr (97 + k mod 26)) ^ spell (k / 26)

let text n =
  let kinds = min 20000 n in
  let vocabulary = Array.init kinds (fun i -> spell (i * 7919 + 1)) in
  let out = Buffer.create 16 and s = ref 1 in
  for i = 0 to n - 1 do
    let a = next !s in
    let b = next a in
    s := b;
    if i > 0 then Buffer.add_char out ' ';
    Buffer.add_string out vocabulary.((a lsr 8) mod (1 + (b lsr 8) mod kinds))
  done;
  Buffer.contents out

let run n =
  let counts = Hashtbl.create 16 in
  List.iter (fun w -> match Hashtbl.find_opt counts w with Some c -> incr c | None -> Hashtbl.add counts w (ref 1))
    (String.split_on_char ' ' (text n));
  let ranked = List.sort (fun (v, a) (w, b) -> if a = b then compare v w else compare b a)
      (Hashtbl.fold (fun w c acc -> (w, !c) :: acc) counts []) in
  List.fold_left (fun h (w, c) -> (h * 31 + c * Char.code w.[0]) mod 1000000007) 0 ranked

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
