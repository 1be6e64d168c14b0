use std::rc::Rc;

effc_macros::eff! {
    #![send]
    pub effect Ask : int
    pub let asked () = perform Ask
}

fn spawn(_: impl Future + Send) {}

fn main() {
    spawn(asked::run_async(async || {
        let held = Rc::new(1);
        async {}.await;
        *held
    }));
}
