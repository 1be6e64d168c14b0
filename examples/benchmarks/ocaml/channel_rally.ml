(* Two fibers pass a number to and fro through two channels, which takes n switches. *)

open Support

let run n =
  Fiber.run (fun () ->
    let there = Channel.create 1 and back = Channel.create 1 in
    ignore (Fiber.spawn (fun () -> Channel.iter (fun x -> Channel.send back ((x * 31 + 7) land 0xfffffff)) there));
    let rec rally left ball =
      if left = 0 then ball
      else begin
        Channel.send there (ball + left);
        match Channel.receive back with Some ball -> rally (left - 1) ball | None -> -1
      end
    in
    let ball = rally (n / 2) 0 in
    Channel.close there;
    ball)

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
