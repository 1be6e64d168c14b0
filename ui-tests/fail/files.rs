effc_macros::include_eff!("missing.eff");
effc_macros::include_eff!(missing);
effc_macros::eff! { #use "missing.eff" pub let f x = g x }

fn main() {}
