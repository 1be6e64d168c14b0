(* In-place radix-2 FFT on two float arrays. *)
let swap (a : float array) i j = let t = a.(i) in a.(i) <- a.(j); a.(j) <- t
let rec reversed i bits acc = if bits = 0 then acc else reversed (i lsr 1) (bits - 1) (acc * 2 + i land 1)

let fft bits cosines sines re im =
  let n = 1 lsl bits in
  for i = 0 to n - 1 do let j = reversed i bits 0 in if i < j then (swap re i j; swap im i j) done;
  for level = 0 to bits - 1 do
    let half = 1 lsl level and blocks = n lsr (level + 1) in
    for block = 0 to blocks - 1 do
      for k = 0 to half - 1 do
        let i = 2 * half * block + k in
        let j = i + half in
        let c = cosines.(k * blocks) and s = sines.(k * blocks) in
        let tr = c *. re.(j) +. s *. im.(j) and ti = c *. im.(j) -. s *. re.(j) in
        re.(j) <- re.(i) -. tr; im.(j) <- im.(i) -. ti;
        re.(i) <- re.(i) +. tr; im.(i) <- im.(i) +. ti
      done
    done
  done

let run rounds =
  let bits = min 13 (rounds + 3) in
  let n = 1 lsl bits in
  let angle i = 6.283185307179586 *. float_of_int i /. float_of_int n in
  let cosines = Array.init (n / 2) (fun i -> cos (angle i)) and sines = Array.init (n / 2) (fun i -> sin (angle i)) in
  let re = Array.make n 0. and im = Array.make n 0. and total = ref 0 in
  for r = 0 to rounds - 1 do
    for i = 0 to n - 1 do re.(i) <- float_of_int ((i * i + r) mod 17); im.(i) <- 0. done;
    fft bits cosines sines re im;
    total := (!total * 31 + int_of_float (abs_float re.(r mod n) +. 0.25)) mod 1000000007
  done;
  !total

let () = print_endline (string_of_int (run (int_of_string Sys.argv.(1))))
