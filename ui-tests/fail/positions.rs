use effc_macros::eff;

const SUM: i64 = eff! { 1 + 2 };

struct Counter;

impl Counter {
    eff! { pub let next n = n + 1 }
}

eff! { let n = 1 ;; n + 2 }

fn main() {
    let _ = eff! { let n = 1 };
}
