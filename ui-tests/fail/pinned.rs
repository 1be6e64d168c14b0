effc_macros::eff! {
    pub effect Ask : int
    extern start : float = { std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64() }
    let counter = ref 0

    pub let go () = counter := 100; let answer = perform Ask in answer + !counter
    pub let since () = fun now -> now -. start

    pub opaque type ticket = Ticket of int
    pub let issue () = counter := !counter + 1; Ticket !counter
    pub let is_latest (Ticket n) = n = !counter
}

effc_macros::eff! {
    pub opaque type names = Names of string list
    pub let nobody () = Names []
}

fn sent(_: impl Send) {}

fn main() {
    sent(go::start());
    sent(since());
    sent(issue());
    sent(nobody());
}
