effc_macros::eff! {
    let mixed c = if c then 1 else "one"
    pub let next c = mixed c + 1
}

fn main() {
    let unused_only_because_of_the_error = 1;
    let _: i64 = effc_macros::eff! {
        extern n : int = { unused_only_because_of_the_error }
        ;; n +. 1.0
    };
}
