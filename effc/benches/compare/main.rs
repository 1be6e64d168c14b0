//! `cargo bench`: runs the programs of `examples/benchmarks` beside whichever peers are installed,
//! checks every result, and prints CPU time, peak memory and ratios, and what programs cost to build.

mod application;
mod builds;
mod chart;
mod compiler;
mod contestants;
mod editor;
mod growth;
mod process;
mod race;
mod speed;
mod table;
mod workloads;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use contestants::Peer;
use workloads::Workload;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Benchmarks effc beside OCaml 5.3 (ocamlopt), Effekt (effekt, with LLVM's tools) and Rust, with tokio for fibers.
/// A peer that is not on PATH is left out.
#[derive(Parser)]
#[command(name = "cargo bench --", bin_name = "cargo bench --")]
struct Options {
    /// Measure only the programs whose name or group holds one of these words
    filters: Vec<String>,
    /// What to measure
    #[arg(long, value_delimiter = ',', default_value = "speed,builds,compiler,editor")]
    measure: Vec<Measure>,
    /// How many runs each median is of
    #[arg(long, default_value = "5", value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// The peers to run; give none to run effc alone
    #[arg(long, value_delimiter = ',', num_args = 0.., default_value = "ocaml,effekt,rust")]
    peers: Vec<Peer>,
    /// Leave out the other phrasings of each workload
    #[arg(long)]
    no_phrasings: bool,
    /// Use the small sizes, to see quickly that everything builds and is right
    #[arg(long)]
    small: bool,
    /// Also write the tables to this Markdown file, from the repository's root
    #[arg(long, value_name = "FILE")]
    table: Option<PathBuf>,
    /// Draw the CPU times in this SVG file, from the repository's root
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Cargo gives this to a benchmark, and not to a test
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(ValueEnum, Clone, Copy, PartialEq)]
enum Measure {
    /// CPU time and peak memory, beside the peers
    Speed,
    /// How time and memory grow with about ten times the work
    Growth,
    /// Lines of Rust and build times of the applications, and the cost of the cases that test for cliffs
    Builds,
    /// How long `effc check`, `effc build` and a cached `effc run` take
    Compiler,
    /// How soon `effc lsp` has diagnostics after an edit, and its memory over many
    Editor,
}

impl Options {
    fn selects(&self, group: &str, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|word| group.contains(word) || name.contains(word))
    }
}

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the package is in a workspace")
}

fn main() -> ExitCode {
    if !std::env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    benchmark(&Options::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

fn benchmark(options: &Options) -> Result<ExitCode> {
    let mut workloads = Workload::all()?;
    workloads.retain(|workload| options.selects(&workload.suite, &workload.name));
    let mut report = String::new();
    let mut failures = Vec::new();
    for measure in &options.measure {
        let section = match measure {
            Measure::Speed | Measure::Growth if workloads.is_empty() => continue,
            Measure::Speed => {
                let races = race::races(&workloads, options, &mut failures);
                if let Some(path) = &options.chart {
                    std::fs::write(repository().join(path), chart::draw(&races))?;
                }
                speed::tables(&races)
            }
            Measure::Growth => growth::table(&workloads, options, &mut failures),
            Measure::Builds => builds::tables(options, &mut failures)?,
            Measure::Compiler if !options.selects("compiler", "check") => continue,
            Measure::Compiler => compiler::table(options.runs)?,
            Measure::Editor if !options.selects("editor", "lsp") => continue,
            Measure::Editor => editor::tables(options.small)?,
        };
        print!("{section}");
        report += &section;
    }
    if report.is_empty() && failures.is_empty() {
        return Err("nothing that is measured has such a name".into());
    }
    if let Some(path) = &options.table {
        std::fs::write(repository().join(path), report)?;
    }
    failures.iter().for_each(|failure| eprintln!("error: {failure}"));
    Ok(if failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
