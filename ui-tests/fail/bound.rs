struct Item {
    name: String,
    count: usize,
}

struct Point {
    x: i32,
}

enum Offer {
    Plain,
    Percent(u8),
}

enum Side {
    Left,
}

trait Clock {
    fn now(&mut self) -> String;
}

effc_macros::eff! {
    #[rust(crate::Item)]
    type item = { name : string; count : float }
    #[rust(Point)]
    type point = { x : int; y : int }
    #[rust(Offer)]
    type offer = Percent of int
    #[rust(Side)]
    type side = Left | Right
    #[rust(Clock)]
    effect Now : int

    pub let renamed name item = { item with name }
}

effc_macros::eff! { #[rust(1 + 1)] type sum = Sum }

// A field that Eff lacks is missed whichever way the values pass.
effc_macros::eff! { #[rust(Item)] type item = { name : string } pub let name item = item.name }
effc_macros::eff! { #[rust(Item)] type item = { count : int } pub let more item = { count = item.count + 1 } }

fn main() {}
