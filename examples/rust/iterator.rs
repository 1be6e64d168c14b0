//! A recursive Eff generator as a Rust `Iterator`. It runs only as far as it is asked to.
//!
//!     cargo run -p effc-examples --example iterator

effc_macros::eff! {
    pub type step = { disc : int; from : string; onto : string }
    pub effect Move : step -> unit

    /// Moves a tower of Hanoi.
    pub let rec hanoi discs from onto spare =
        if discs = 0 then () else begin
            hanoi (discs - 1) from spare onto;
            perform (Move { disc = discs; from; onto });
            hanoi (discs - 1) spare onto from
        end
}

fn moves(discs: i64) -> hanoi::Iter {
    hanoi::iter(discs, "left", "right", "middle")
}

fn main() {
    // All the moves of 64 discs would take centuries.
    for Step { disc, from, onto } in moves(64).take(7) {
        println!("disc {disc}: {from} to {onto}");
    }
}

#[test]
fn it_is_lazy_and_can_be_forked() {
    let mut three = moves(3);
    assert_eq!(three.next(), Some(Step { disc: 1, from: "left".into(), onto: "right".into() }));
    assert_eq!(three.clone().map(|step| step.disc).collect::<Vec<_>>(), [2, 1, 3, 1, 2, 1]);
    assert_eq!(three.count(), 6);
    assert_eq!(moves(64).nth(7).map(|step| step.disc), Some(4));
}
