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

/// Cloning it forks the generator.
#[derive(Clone)]
enum Moves {
    Fresh(i64),
    Paused(hanoi::MoveContinuation),
    Finished,
}

impl Iterator for Moves {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        let step = match std::mem::replace(self, Moves::Finished) {
            Moves::Fresh(discs) => hanoi::start(discs, "left", "right", "middle"),
            Moves::Paused(k) => k.resume(),
            Moves::Finished => return None,
        };
        let hanoi::Step::Move(item, k) = step else { return None };
        *self = Moves::Paused(k);
        Some(item)
    }
}

fn main() {
    // All the moves of 64 discs would take centuries.
    for Step { disc, from, onto } in Moves::Fresh(64).take(7) {
        println!("disc {disc}: {from} to {onto}");
    }
}

#[test]
fn it_is_lazy_and_can_be_forked() {
    let mut moves = Moves::Fresh(3);
    assert_eq!(moves.next(), Some(Step { disc: 1, from: "left".into(), onto: "right".into() }));
    assert_eq!(moves.clone().map(|step| step.disc).collect::<Vec<_>>(), [2, 1, 3, 1, 2, 1]);
    assert_eq!(moves.count(), 6);
    assert_eq!(Moves::Fresh(64).nth(7).map(|step| step.disc), Some(4));
}
