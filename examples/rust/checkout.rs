//! One piece of logic, run three ways: with a test double, with blocking I/O, and under tokio. The
//! Eff code says what it needs, and is neither blocking nor `async`.
//!
//!     cargo run -p effc-examples --example checkout

use std::path::{Path, PathBuf};

mod shop {
    effc_macros::eff! {
        pub type line = { product : string; count : int }
        pub type bill = Total of int | Unknown of string

        /// Asks for the price of a product in cents, if it has one.
        pub effect Price : string -> int option
        effect Refuse : string -> empty

        let cost line =
            match perform (Price line.product) with
            | None -> perform (Refuse line.product)
            | Some price -> price * (line.count - line.count / 3)

        /// Adds up an order, in which every third item of a product is free.
        pub let checkout order =
            handle Total (fold_left (fun sum line -> sum + cost line) 0 order) with
            | effect (Refuse product) _ -> Unknown product
    }
}

use shop::{Bill, Line, checkout};

fn with_test_double(order: Vec<Line>) -> Bill {
    checkout(&mut |_product| Some(100), order)
}

/// A folder with a file for each product, which holds its price.
struct PriceFiles<'a>(&'a Path);

impl shop::Price for PriceFiles<'_> {
    fn price(&mut self, product: String) -> Option<i64> {
        std::fs::read_to_string(self.0.join(product)).ok()?.trim().parse().ok()
    }
}

fn with_blocking_io(folder: &Path, order: Vec<Line>) -> Bill {
    checkout(&mut PriceFiles(folder), order)
}

async fn with_async_io(folder: &Path, order: Vec<Line>) -> Bill {
    let price = async |product: String| {
        tokio::fs::read_to_string(folder.join(product)).await.ok()?.trim().parse().ok()
    };
    checkout::run_async(price, order).await
}

fn bills(order: &[(&str, i64)]) -> std::io::Result<[Bill; 3]> {
    let order = || order.iter().map(|&(product, count)| Line { product: product.into(), count }).collect();
    let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("prices");
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    Ok([
        with_test_double(order()),
        with_blocking_io(&folder, order()),
        runtime.block_on(with_async_io(&folder, order())),
    ])
}

fn main() -> std::io::Result<()> {
    let [double, blocking, asynchronous] = bills(&[("tea", 3), ("milk", 1)])?;
    println!("test double: {double:?}\nblocking:    {blocking:?}\ntokio:       {asynchronous:?}");
    Ok(())
}

#[test]
fn all_three_ways_run_the_same_logic() {
    assert_eq!(bills(&[("tea", 3), ("milk", 1)]).unwrap(), [300, 820, 820].map(Bill::Total));
    let unknown = || Bill::Unknown("caviar".into());
    assert_eq!(bills(&[("caviar", 1)]).unwrap(), [Bill::Total(100), unknown(), unknown()]);
}
