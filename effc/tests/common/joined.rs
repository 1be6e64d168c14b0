//! Joins generated programs into one crate, since a call of rustc costs far more than a small program.

/// The environment variable that holds the number of the program to run.
pub const CHOICE: &str = "EFFC_TEST_PROGRAM";

/// rustc does not optimise, which is quick and also shows that tail calls do not rely on it. Warnings
/// are errors.
pub const RUSTC_FLAGS: [&str; 3] = ["-Copt-level=0", "-Cdebug-assertions=off", "-Dwarnings"];

const DEFAULT_RECURSION_LIMIT: usize = 128;

/// One `main.rs` with a module for each program that is given, and the line at which each starts.
pub fn join<'a>(programs: impl Iterator<Item = Option<&'a str>>) -> (String, Vec<usize>) {
    let (mut modules, mut arms, mut first_lines) = (String::new(), String::new(), Vec::new());
    let (mut line, mut largest_limit) = (2, DEFAULT_RECURSION_LIMIT);
    for (index, program) in programs.enumerate() {
        first_lines.push(line);
        let Some(program) = program else { continue };
        let (limit, items) = split_recursion_limit(program).unwrap_or((0, program));
        largest_limit = largest_limit.max(limit);
        let module = format!("pub mod program_{index} {{\n{items}\npub fn __start() {{ main() }}\n}}\n");
        line += module.lines().count();
        modules += &module;
        arms += &format!("Ok(\"{index}\") => program_{index}::__start(), ");
    }
    let main =
        format!("fn main() {{ match std::env::var({CHOICE:?}).as_deref() {{ {arms} _ => panic!() }} }}");
    (format!("#![recursion_limit = \"{largest_limit}\"]\n{modules}{main}"), first_lines)
}

/// rustc takes this attribute only for a whole crate, and not for a module.
fn split_recursion_limit(program: &str) -> Option<(usize, &str)> {
    let (limit, items) = program.strip_prefix("#![recursion_limit = \"")?.split_once("\"]")?;
    Some((limit.parse().ok()?, items))
}
