effc_macros::eff! {
    pub let spin n = while n < 0 do ()
    pub let pair = (1, )
    pub let letter = 'é'
}

fn main() {
    let _: i64 = effc_macros::eff! { handle 1 with effect Print -> 2 };
}
