(* n fibers are alive at once. Each yields ten times, and then waits to send its result through one channel. *)

open Support

let worker results id () =
  let h = ref id in
  for round = 1 to 10 do
    h := (!h * 31 + round) land 0xfffffff;
    Fiber.yield ()
  done;
  Channel.send results !h

let run n =
  Fiber.run (fun () ->
    let results = Channel.create 16 and sum = ref 0 in
    for id = 1 to n do ignore (Fiber.spawn (worker results id)) done;
    for _ = 1 to n do Option.iter (fun h -> sum := !sum + h) (Channel.receive results) done;
    !sum)

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
