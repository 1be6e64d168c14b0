effc_macros::eff! {
    type secret = Secret
    effect Hidden : int
    pub effect Ask : int
    instance hits : int state

    pub let mixed c = if c then 1 else "one"
    pub let rec from n = (n + 0, fun () -> from (n + 1))
    pub let reveal () = Secret
    pub let leak () = perform Hidden
    pub let hit () = hits #put 1
    pub let later () = [fun () -> perform Ask]
    pub let cell () = ref 0
    pub let ( +++ ) a b = a + b
    pub type job = Job of (unit -> int)
    pub let job () = Job (fun () -> perform Ask)
}

effc_macros::eff! {
    pub type price = int option * bool and cost = Cost
    pub effect Cost : int
}

fn main() {
    let _ = effc_macros::eff! { [] };
    let offset = 1;
    let _ = effc_macros::eff! {
        extern shift : int -> int = { |n| n + offset }
        ;; fun n -> shift n
    };
    let _ = effc_macros::eff! { effect Ask : int ;; fun () -> perform Ask };
}
