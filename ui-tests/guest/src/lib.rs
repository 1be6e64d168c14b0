//! The same macro serves an older edition, renamed dependencies, `no_std` and lints that cannot be allowed.

#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code, unused, missing_docs, missing_debug_implementations, nonstandard_style)]
#![deny(warnings, clippy::pedantic)]

eff_code::eff! {
    /// A way to turn.
    pub type turn = Left | Right of int
    pub effect Choose : turn list -> turn

    extern root : float -> float = { f64::sqrt }
    extern unused : (int -> unit) -> unit = { |visit| visit(1) }

    /// How far the turns lead.
    pub let rec walk (name : string) steps =
        if steps = 0 then root (float_of_int (string_length name))
        else match perform (Choose [Left; Right steps]) with
            | Left -> walk name (steps - 1)
            | Right n -> float_of_int n +. walk name (steps - 1)

    pub let scaled factor = fun x -> factor *. x

    #[rust(core::ops::Range<u8>)] type span = { start : int; #[rust(end)] stop : int }
    #[derive(Eq)] pub type 'a labelled = { label : string; value : 'a }
    pub opaque type ruler = Ruler of span
    extern width : &string -> usize = { str::len }

    pub let ruler span = Ruler span
    pub let marks (Ruler span) value =
        for n = span.start to span.stop - width "x" do Stream.yield { label = to_string n; value } done
}

#[test]
fn it_runs() {
    assert_eq!(marks::iter(ruler(1..3), 'x').last(), Some(Labelled { label: "2".into(), value: 'x' }));
    let far = walk(&mut |mut turns: Vec<Turn>| turns.remove(1), "four", 3);
    assert_eq!(scaled(2.0)(far).to_string(), "16");
}
