use effc_macros::eff;

eff! { pub type bytes = { all : Vec<u8> } }
eff! { pub type place = { path : PathBuf } }
eff! { pub type token = { r#type : int } }
eff! { extern type log = { Vec<u8> } extern clear : &mut log -> unit = { Vec::clear } }
eff! { pub let refuse () = Err "no" }
eff! { #[send] pub let one () = 1 }
eff! {
    //! Numbers.
    pub let two () = 2
}

fn main() {
    let budget = 3;
    let _: i64 = eff! { budget + 1 };
    let _: i64 = eff! { extern budget : int = { budget } budget + 1 };
}
