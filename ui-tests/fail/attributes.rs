effc_macros::eff! {
    #[cfg(test)] pub let one = 1
    #[cfg_attr(unix, rust(Thing))] type a = A
    #[test] pub let two () = ()
    #[rust] type b = B
    #[rust(One)] #[rust(Two)] type c = C
    #[inline] let private n = n + 1
    #[rust(f)] pub let three = 3
    #[derive(Eq)] pub type alias = int
    #[rust(Thing)] #[derive(Eq)] type d = D
    #[rust(Thing)] type e = #[rust(x, y)] E of int | #[rust(1 + 1)] F of int
    #[rust(Thing)] type f = { #[rust(x, y)] z : int }
    #[derive(Hash)] pub opaque type g = G
    pub let four = #[inline] 4
}

effc_macros::eff! {
    extern type table = { Vec<u8> }
    extern result : int -> &table = { todo!() }
    extern all : &table list -> int = { todo!() }
    extern parts : &string * int -> int = { todo!() }
}

effc_macros::eff! {
    #[derive(Copy)]
    pub type label = { width : int; text : string }
}

fn main() {}
