struct NotClone;

effc_macros::eff! {
    extern type thing = { NotClone }
    extern root : int -> int = { f64::sqrt }
    extern limit : int = { "ten" }
    pub let both n = root n + limit
}

fn main() {
    let name = "text";
    let _ = effc_macros::eff! { extern n : int = { name } ;; n };
    let _ = effc_macros::eff! { extern f : int -> bool = { |n| n + 1 } ;; f 1 };
}
