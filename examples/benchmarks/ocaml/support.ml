(* Fibers and channels on OCaml's effects, without cancellation or timers. *)

open Effect
open Effect.Deep

module Fiber = struct
  type _ Effect.t += Yield : unit Effect.t | Suspend : (('a -> unit) -> unit) -> 'a Effect.t
  type 'a progress = Running of ('a -> unit) list | Returned of 'a

  let ready : (unit -> unit) Queue.t = Queue.create ()
  let yield () = perform Yield
  let suspend register = perform (Suspend register)

  let start body () =
    try body () with
    | effect Yield, k -> Queue.add (fun () -> continue k ()) ready
    | effect Suspend register, k -> register (fun value -> Queue.add (fun () -> continue k value) ready)

  let spawn f =
    let task = ref (Running []) in
    let body () =
      let result = f () in
      (match !task with Running awaiting -> List.iter (fun wake -> wake result) (List.rev awaiting) | Returned _ -> ());
      task := Returned result
    in
    Queue.add (start body) ready;
    task

  let await task =
    match !task with
    | Returned result -> result
    | Running awaiting -> suspend (fun wake -> task := Running (wake :: awaiting))

  let run main =
    let task = spawn main in
    while not (Queue.is_empty ready) do Queue.take ready () done;
    match !task with Returned result -> result | Running _ -> failwith "deadlock"
end

module Channel = struct
  type 'a t = {
    capacity : int;
    items : 'a Queue.t;
    senders : ('a * (unit -> unit)) Queue.t;
    receivers : ('a option -> unit) Queue.t;
    mutable closed : bool;
  }

  let create capacity =
    { capacity; items = Queue.create (); senders = Queue.create (); receivers = Queue.create (); closed = false }

  let send channel item =
    if channel.closed then failwith "closed"
    else if not (Queue.is_empty channel.receivers) then Queue.take channel.receivers (Some item)
    else if Queue.length channel.items < channel.capacity then Queue.add item channel.items
    else Fiber.suspend (fun wake -> Queue.add (item, wake) channel.senders)

  let receive channel =
    Option.iter (fun (item, wake) -> Queue.add item channel.items; wake ()) (Queue.take_opt channel.senders);
    match Queue.take_opt channel.items with
    | None when not channel.closed -> Fiber.suspend (fun wake -> Queue.add wake channel.receivers)
    | received -> received

  let close channel =
    channel.closed <- true;
    Queue.iter (fun wake -> wake None) channel.receivers;
    Queue.clear channel.receivers

  let rec iter f channel = match receive channel with Some item -> f item; iter f channel | None -> ()
end
