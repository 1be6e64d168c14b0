effc_macros::eff! { pub effect Choose : int list -> int pub instance hits : int state }
effc_macros::eff! { pub effect 'a Yield : 'a -> unit }
effc_macros::eff! { pub type order = { apply : 'a. 'a list -> 'a list } }
effc_macros::eff! { pub let produce () = Stream.yield 1 }
effc_macros::eff! { pub let fresh () : int Queue.t = Queue.create () }
effc_macros::eff! { import Missing pub let f (x : int) = Missing.g x }

fn main() {}
