(* Renders spheres with shadows and reflections, n pixels square. *)

open Effect
open Effect.Deep

type vector = { x : float; y : float; z : float }

let add a b = { x = a.x +. b.x; y = a.y +. b.y; z = a.z +. b.z }
let subtract a b = { x = a.x -. b.x; y = a.y -. b.y; z = a.z -. b.z }
let scale f a = { x = f *. a.x; y = f *. a.y; z = f *. a.z }
let dot a b = a.x *. b.x +. a.y *. b.y +. a.z *. b.z
let normalise a = scale (1.0 /. sqrt (dot a a)) a

type ray = { origin : vector; direction : vector }
type sphere = { centre : vector; radius : float; shine : float }

let light = normalise { x = -1.0; y = 3.0; z = -2.0 }

let scene =
  let ball i =
    let centre = { x = float_of_int (i mod 4) *. 1.5 -. 2.25; y = 0.0; z = 4.0 +. float_of_int (i / 4) *. 1.5 } in
    { centre = centre; radius = 0.4 +. float_of_int (i mod 3) *. 0.125; shine = float_of_int (i mod 5) *. 0.2 }
  in
  { centre = { x = 0.0; y = -1000.75; z = 5.0 }; radius = 1000.0; shine = 0.25 } :: List.init 12 ball

let distance ray sphere =
  let v = subtract sphere.centre ray.origin in
  let along = dot v ray.direction in
  let square = along *. along -. dot v v +. sphere.radius *. sphere.radius in
  if square < 0.0 then None
  else let t = along -. sqrt square in if t > 0.001 then Some t else None

let nearest ray =
  let closer best sphere = match (distance ray sphere, best) with
    | (None, _) -> best
    | (Some t, Some ((least : float), _)) when least <= t -> best
    | (Some t, _) -> Some (t, sphere)
  in
  List.fold_left closer None scene

exception Blocked

type _ Effect.t += Uniform : float Effect.t | Pixel : int -> unit Effect.t

let in_shadow ray =
  let test sphere = match distance ray sphere with Some _ -> raise_notrace Blocked | None -> () in
  try List.iter test scene; false with Blocked -> true

let rec trace bounces ray = match nearest ray with
  | None -> 0.25 +. 0.25 *. ray.direction.y
  | Some (t, sphere) ->
    let point = add ray.origin (scale t ray.direction) in
    let normal = normalise (subtract point sphere.centre) in
    let facing = dot normal light in
    let direct = if facing <= 0.0 || in_shadow { origin = point; direction = light } then 0.0 else facing in
    if bounces = 0 || perform Uniform >= sphere.shine then direct
    else
      let direction = subtract ray.direction (scale (2.0 *. dot ray.direction normal) normal) in
      0.25 *. direct +. 0.75 *. trace (bounces - 1) { origin = point; direction = direction }

let sample size column row =
  let x = (float_of_int column +. perform Uniform) /. float_of_int size -. 0.5 in
  let y = 0.25 -. (float_of_int row +. perform Uniform) /. float_of_int size in
  trace 4 { origin = { x = 0.0; y = 1.5; z = 0.0 }; direction = normalise { x = x; y = y; z = 1.0 } }

let rec repeat i n f = if i = n then () else (f i; repeat (i + 1) n f)

let render size =
  repeat 0 size (fun row -> repeat 0 size (fun column ->
    let rec samples left sum = if left = 0 then sum else samples (left - 1) (sum +. sample size column row) in
    perform (Pixel (int_of_float (samples 4 0.0 *. 63.75)))))

let random seed body =
  let s = ref seed in
  try body () with
  | effect Uniform, k -> s := (!s * 48271) mod 2147483647; continue k (float_of_int !s /. 2147483647.0)

let checksum body =
  let h = ref 0 in
  match body () with
  | () -> !h
  | effect Pixel level, k -> h := (!h * 131 + level) mod 1000000007; continue k ()

let run n = checksum (fun () -> random 7 (fun () -> render n))

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
