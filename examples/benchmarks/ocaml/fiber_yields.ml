(* Ten fibers that yield n times in all. *)

open Support

let worker rounds id () =
  let h = ref id in
  for round = 1 to rounds do
    h := (!h * 31 + round) land 0xfffffff;
    Fiber.yield ()
  done;
  !h

let run n =
  Fiber.run (fun () ->
    let workers = List.init 10 (fun id -> Fiber.spawn (worker (n / 10) id)) in
    List.fold_left (fun sum worker -> sum + Fiber.await worker) 0 workers)

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
