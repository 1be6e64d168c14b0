//! Compiles a file as a user's build script would, and wraps each conformance case in `eff!`.

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

const CASES: &str = "../effc/tests/cases";
const FOLDERS: [&str; 6] = ["deep", "effects", "extended", "instances", "library", "run"];
/// So many of them are compiled a second time, with `#![send]`.
const SENT_ONE_IN: usize = 8;

fn main() -> Result<(), Box<dyn Error>> {
    effc::build("eff/library.eff")?;
    assert!(effc::build_as("eff/parts/library.eff", "library.rs").is_err());
    effc::build_as("eff/parts/library.eff", "parts/library.rs")?;

    let mut table = String::new();
    for folder in FOLDERS {
        println!("cargo::rerun-if-changed={CASES}/{folder}");
        let files = fs::read_dir(Path::new(CASES).join(folder))?.map(|entry| entry?.path().canonicalize());
        let mut files = files.collect::<Result<Vec<_>, _>>()?;
        files.sort();
        files.retain(|file| file.extension().is_some_and(|extension| extension == "eff"));
        for (index, file) in files.iter().enumerate() {
            let name = format!("{folder}/{}", file.file_stem().unwrap_or_default().display());
            let expected = file.with_extension("out");
            if ["in", "args", "status"].iter().any(|sidecar| file.with_extension(sidecar).exists()) {
                continue;
            }
            // With `()` last, the value of every expression in the case is printed.
            if let Some(block) = fs::read_to_string(file).ok().filter(|text| suits_rust(text)) {
                let send = (index % SENT_ONE_IN == 0).then_some(("send/", "#![send]"));
                for (prefix, attribute) in [("", "")].into_iter().chain(send) {
                    let run = format!("|| effc_macros::eff! {{ {attribute}\n{block}\n;; () }}");
                    writeln!(table, "(\"{prefix}{name}\", include_bytes!({expected:?}), {run}),")?;
                }
            }
        }
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("cases.rs"), format!("&[{table}]"))?)
}

/// rustc is stricter than `proc_macro2`: it reserves a word directly before `#`, `'` or `"`. And the
/// files that a case uses are not where a block would look for them.
fn suits_rust(text: &str) -> bool {
    let is_prefix =
        |pair: &[u8]| (pair[0].is_ascii_alphanumeric() || pair[0] == b'_') && b"#'".contains(&pair[1]);
    text.parse::<proc_macro2::TokenStream>().is_ok()
        && !text.replace(" r#", " ").replace("(r#", "(").as_bytes().windows(2).any(is_prefix)
        && !text.contains("#use")
}
