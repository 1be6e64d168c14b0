//! What rustc shows for each kind of mistake, and that the mended code compiles.
//! `TRYBUILD=overwrite` rewrites the expected messages.

#[test]
fn messages() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("fail/*.rs");
    cases.pass("pass/*.rs");
}
