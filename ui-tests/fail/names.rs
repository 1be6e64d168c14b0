mod shapes {
    effc_macros::eff! {
        pub type shape = Dot | Circle of float
        pub effect Draw : shape -> unit
        pub let area radius = 3.14 *. raduis *. radius
        pub let dot () = Draw Dot
        pub let count n = if n = 0 then 0 else 1 + count (n - 1)
    }
}

// None of these is an error of its own.
use shapes::Shape;

impl shapes::Draw for Shape {
    fn draw(&mut self, _: Shape) {}
}

fn main() {
    let _: f64 = shapes::area(1.0);
    let _ = shapes::dot::start();
}
