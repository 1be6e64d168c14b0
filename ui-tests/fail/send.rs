use std::rc::Rc;

effc_macros::eff! {
    pub let one () = 1
    #![send]
}

effc_macros::eff! {
    #![sync]
    pub let two () = 2
}

effc_macros::eff! {
    #![send]
    extern type shared = { Rc<i64> }
    pub let keep (value : shared) = value
}

effc_macros::eff! {
    #![send]
    pub let later (f : int -> int) = fun () -> f 1
}

fn main() {
    let local = Rc::new(1);
    let _ = later(move |n| n + *local);
}
