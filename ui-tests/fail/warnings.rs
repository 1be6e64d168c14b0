#![deny(warnings)]

effc_macros::eff! {
    pub let first (items : int list) = match items with x :: _ -> x
}

fn main() {
    first([1]);
}
