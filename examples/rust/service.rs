//! An HTTP service on multi-threaded tokio, whose logic is Eff. It takes an order whole or not at all.
//!
//!     cargo run -p effc-examples --example service -- 8080
//!     curl 127.0.0.1:8080/orders -d '{"customer": "Ada", "lines": [{"product": "tea", "count": 12}]}'
//!     curl 127.0.0.1:8080/stock
//!
//! Without an argument, it listens on any free port of the loopback interface, and says which.

use std::collections::BTreeMap;
use std::io;
use std::net::Ipv4Addr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Mutex;

#[derive(Clone, Debug, Deserialize, PartialEq)]
pub struct Line {
    product: String,
    count: u16,
}

#[derive(Deserialize)]
pub struct Order {
    customer: String,
    lines: Vec<Line>,
}

mod shop {
    use serde::Serialize;

    effc_macros::eff! {
        #![send]

        #[rust(crate::Line)] type line = { product : string; count : int }
        #[rust(crate::Order)] type order = { customer : string; lines : line list }

        #[derive(Serialize)]
        pub type receipt = { number : usize; #[serde(rename = "totalCents")] total : u64 }

        #[derive(Serialize)]
        #[serde(tag = "problem", rename_all = "snake_case")]
        pub type problem = Empty | #[rust(product)] Unavailable of string

        /// Sets the goods aside and gives the price of one in cents, if there are enough.
        pub effect Reserve : line -> u32 option
        /// Puts back what was set aside.
        pub effect Release : line -> unit
        /// Books a customer's order, and gives its number.
        pub effect Book : string -> usize

        // A dozen or more cost a tenth less.
        let cost line =
            let full = line.count * Exn.of_option (Unavailable line.product) (perform (Reserve line)) in
            if line.count >= 12 then full * 9 / 10 else full

        // Each line is released again if one after it is refused.
        let rec reserve_all = function
            | [] -> 0
            | line :: rest ->
                let own = cost line in
                own + Exn.try_with (fun () -> reserve_all rest) (fun problem -> perform (Release line); Exn.raise problem)

        /// Reserves every line of an order, or none.
        pub let place order =
            Exn.catch (fun () ->
                match filter (fun line -> line.count > 0) order.lines with
                | [] -> Exn.raise Empty
                | lines -> let total = reserve_all lines in { number = perform (Book order.customer); total })
    }
}

#[derive(Serialize)]
struct Shelf {
    cents: u32,
    left: u32,
}

/// What stands for a database.
struct Store {
    shelves: Mutex<BTreeMap<String, Shelf>>,
    customers: Mutex<Vec<String>>,
}

impl Store {
    fn stocked() -> Store {
        let shelves = [("tea", 250, 100), ("milk", 120, 10)];
        let shelves = shelves.map(|(product, cents, left)| (product.to_owned(), Shelf { cents, left }));
        Store { shelves: Mutex::new(shelves.into()), customers: Mutex::default() }
    }

    async fn place(&self, order: Order) -> Result<shop::Receipt, shop::Problem> {
        let book = async |customer: String| {
            let mut customers = self.customers.lock().await;
            customers.push(customer);
            customers.len()
        };
        let release = async |line: Line| {
            if let Some(shelf) = self.shelves.lock().await.get_mut(&line.product) {
                shelf.left += u32::from(line.count);
            }
        };
        let reserve = async |line: Line| {
            let mut shelves = self.shelves.lock().await;
            let shelf = shelves.get_mut(&line.product)?;
            shelf.left = shelf.left.checked_sub(line.count.into())?;
            Some(shelf.cents)
        };
        shop::place::run_async(book, release, reserve, order).await
    }
}

struct Request {
    method: String,
    path: String,
    body: Vec<u8>,
}

const LONGEST_REQUEST: usize = 1 << 16;

/// `None` if the client sends anything else than a request of a fair size.
async fn read_request(stream: &mut TcpStream) -> Option<Request> {
    let mut bytes = Vec::new();
    while bytes.len() < LONGEST_REQUEST && stream.read_buf(&mut bytes).await.ok()? > 0 {
        let mut headers = [httparse::EMPTY_HEADER; 32];
        let mut head = httparse::Request::new(&mut headers);
        let httparse::Status::Complete(start) = head.parse(&bytes).ok()? else { continue };
        let length = match head.headers.iter().find(|it| it.name.eq_ignore_ascii_case("content-length")) {
            Some(header) => str::from_utf8(header.value).ok()?.parse().ok()?,
            None => 0,
        };
        if let Some(body) = bytes[start..].get(..length) {
            return Some(Request { method: head.method?.into(), path: head.path?.into(), body: body.into() });
        }
    }
    None
}

/// The status and the body of the response.
async fn respond(store: &Store, request: Request) -> (&'static str, serde_json::Value) {
    use serde_json::json;
    match (&*request.method, &*request.path) {
        ("GET", "/stock") => ("200 OK", json!(*store.shelves.lock().await)),
        ("POST", "/orders") => match serde_json::from_slice(&request.body) {
            Ok(order) => match store.place(order).await {
                Ok(receipt) => ("201 Created", json!(receipt)),
                Err(problem) => ("409 Conflict", json!(problem)),
            },
            Err(error) => ("400 Bad Request", json!({ "problem": error.to_string() })),
        },
        _ => ("404 Not Found", json!({ "problem": "not found" })),
    }
}

async fn serve(listener: TcpListener, store: Arc<Store>) -> io::Result<()> {
    loop {
        let ((mut stream, _), store) = (listener.accept().await?, store.clone());
        tokio::spawn(async move {
            let (status, body) = match read_request(&mut stream).await {
                Some(request) => respond(&store, request).await,
                None => ("400 Bad Request", serde_json::json!({ "problem": "not an HTTP request" })),
            };
            let (body, headers) = (body.to_string(), "Content-Type: application/json\r\nConnection: close");
            let response =
                format!("HTTP/1.1 {status}\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len());
            stream.write_all(response.as_bytes()).await
        });
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let port = std::env::args().nth(1).map_or(Ok(0), |port| port.parse())?;
    tokio::runtime::Runtime::new()?.block_on(async {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
        println!("listening on http://{}", listener.local_addr()?);
        Ok(serve(listener, Arc::new(Store::stocked())).await?)
    })
}

#[cfg(test)]
mod tests {
    use std::net::SocketAddr;

    use super::*;

    /// Has everything but caviar, at a euro each, and notes what it is asked.
    #[derive(Default)]
    struct Double(Vec<String>);

    impl shop::Reserve for Double {
        fn reserve(&mut self, line: Line) -> Option<u32> {
            self.0.push(format!("reserve {}", line.product));
            (line.product != "caviar").then_some(100)
        }
    }

    impl shop::Release for Double {
        fn release(&mut self, line: Line) {
            self.0.push(format!("release {}", line.product));
        }
    }

    impl shop::Book for Double {
        fn book(&mut self, customer: String) -> usize {
            self.0.push(format!("book {customer}"));
            7
        }
    }

    fn place(lines: &[(&str, u16)]) -> (Result<shop::Receipt, shop::Problem>, String) {
        let lines = lines.iter().map(|&(product, count)| Line { product: product.into(), count }).collect();
        let mut double = Double::default();
        (shop::place::with(&mut double, Order { customer: "Ada".into(), lines }), double.0.join(", "))
    }

    #[test]
    fn the_logic_runs_without_a_runtime() {
        let receipt = shop::Receipt { number: 7, total: 1080 + 100 };
        assert_eq!(
            place(&[("tea", 12), ("jam", 1)]),
            (Ok(receipt), "reserve tea, reserve jam, book Ada".into())
        );
        assert_eq!(place(&[("tea", 0)]), (Err(shop::Problem::Empty), String::new()));

        let (refused, calls) = place(&[("tea", 1), ("jam", 1), ("caviar", 1)]);
        assert_eq!(refused, Err(shop::Problem::Unavailable { product: "caviar".into() }));
        assert_eq!(calls, "reserve tea, reserve jam, reserve caviar, release jam, release tea");
    }

    /// The status code and the body of the response.
    async fn ask(address: SocketAddr, target: &str, body: &str) -> String {
        let (mut stream, mut response) = (TcpStream::connect(address).await.unwrap(), String::new());
        let request = format!("{target} HTTP/1.1\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        stream.write_all(request.as_bytes()).await.unwrap();
        stream.read_to_string(&mut response).await.unwrap();
        format!("{} {}", &response[9..12], response.split_once("\r\n\r\n").unwrap().1)
    }

    #[test]
    fn orders_that_come_at_once_share_the_stock() {
        let order = r#"{"customer": "Ada", "lines": [{"product": "tea", "count": 1}, {"product": "milk", "count": 4}]}"#;
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
            let address = listener.local_addr().unwrap();
            tokio::spawn(serve(listener, Arc::new(Store::stocked())));

            let clients: tokio::task::JoinSet<_> =
                (0..8).map(|_| ask(address, "POST /orders", order)).collect();
            let mut answers = clients.join_all().await;
            answers.sort();
            assert_eq!(answers[..2], [1, 2].map(|n| format!(r#"201 {{"number":{n},"totalCents":730}}"#)));
            assert_eq!(answers[2..], [r#"409 {"problem":"unavailable","product":"milk"}"#; 6]);

            let stock = r#"200 {"milk":{"cents":120,"left":2},"tea":{"cents":250,"left":98}}"#;
            assert_eq!(ask(address, "GET /stock", "").await, stock);
            assert!(ask(address, "POST /orders", "{}").await.starts_with("400"));
        });
    }
}
