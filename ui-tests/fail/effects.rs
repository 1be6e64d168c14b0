fn main() {
    let _: i64 = effc_macros::eff! {
        effect Ask : int
        let question () = perform Ask + 1
        ;; question ()
    };
    let _: i64 = effc_macros::eff! { !(runscope s -> ref_in s 0) };
}
