effc_macros::eff! { pub effect Choose : int list -> int pub instance hits : int state }
effc_macros::eff! { pub effect Pick : 'a list -> 'a }
effc_macros::eff! { pub type order = { apply : 'a. 'a list -> 'a list } }
effc_macros::eff! { pub let refuse () = Exn.raise 1 }
effc_macros::eff! { pub let fresh () : int Queue.t = Queue.create () }
effc_macros::eff! { import Missing pub let f (x : int) = Missing.g x }
effc_macros::eff! { pub import List }

effc_macros::eff! {
    pub let positive n = n > 0
    pub let shown x = fun () -> to_string [x]
}

effc_macros::eff! {
    let log = ref []
    pub let remember x = log := x :: !log
    pub let anything () : top = 1

    pub opaque type 'a stack = Stack of 'a list
    pub let push x (Stack xs) = Stack (x :: xs)
    pub let sum (Stack xs) = fold_left (+) 0 xs

    effect Ask : int
    pub opaque type job = Job of (unit -> int)
    pub let job () = Job (fun () -> perform Ask)
    pub let run (Job work) = work ()
}

fn main() {}
