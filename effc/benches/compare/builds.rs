//! Tabulates what it costs to build the applications, and to build and run the cases that test for cliffs.
//! Times are in *units*: CPU time over that of `rustc -O` on hello world.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::contestants::{effc, hello_world, scratch};
use crate::process::{Cost, measure, succeed};
use crate::table::{self, Spread};
use crate::{Options, Result, application, repository};

/// A build is not repeated once it has taken this long in all.
const ENOUGH_MS: f64 = 10_000.0;

/// The generated applications, with their depots. The second has ten times the lines of the first.
const GENERATED: [(&str, usize); 2] = [("depots_300", 1), ("depots_3000", 11)];

/// The case whose cliff is in code that the optimiser removes.
const UNOPTIMISED: &str = "empty_closures_blowup";

/// A program to build, with what it must print.
struct Subject {
    name: String,
    main: PathBuf,
    flags: &'static [&'static str],
    arguments: Vec<String>,
    expected: String,
    lines: usize,
}

struct Figures<'a> {
    subject: &'a Subject,
    rust_lines: usize,
    build: Cost,
    run: Cost,
}

/// A heading, the digits after the point, and the figure, which is also given the milliseconds of a unit.
type Column = (&'static str, usize, fn(&Figures, f64) -> f64);

const BUILD_UNITS: Column = ("build units", 1, |it, unit| it.build.cpu_ms / unit);
const BUILD_CLOCK: Column = ("build s, on the clock", 2, |it, _| it.build.wall_ms / 1e3);
const RUST_LINES: Column = ("lines of Rust", 0, |it, _| it.rust_lines as f64);
const APPLICATION_COLUMNS: [Column; 5] = [
    ("lines of Eff", 0, |it, _| it.subject.lines as f64),
    RUST_LINES,
    ("Rust ÷ Eff", 1, |it, _| it.rust_lines as f64 / it.subject.lines as f64),
    BUILD_UNITS,
    BUILD_CLOCK,
];
const RESOURCE_COLUMNS: [Column; 5] = [
    RUST_LINES,
    BUILD_UNITS,
    BUILD_CLOCK,
    ("run units", 1, |it, unit| it.run.cpu_ms / unit),
    ("MB", 1, |it, _| it.run.megabytes),
];

pub fn tables(options: &Options, failures: &mut Vec<String>) -> Result<String> {
    let mut groups =
        [("applications", applications()?), ("generated", generated(options)?), ("resources", resources()?)];
    for (group, subjects) in &mut groups {
        subjects.retain(|subject| options.selects(group, &subject.name));
    }
    if groups.iter().all(|(_, subjects)| subjects.is_empty()) {
        return Ok(String::new());
    }
    prime_cache()?;
    // The machine's speed drifts, so the unit is sampled beside every build.
    let mut units = Vec::new();
    let [applications, generated, resources] = groups.each_ref().map(|(_, subjects)| {
        let measured = subjects.iter().filter_map(|subject| {
            let figures = figures(subject, options.runs, &mut units);
            figures.map_err(|error| failures.push(format!("{}: {error}", subject.name))).ok()
        });
        measured.collect::<Vec<_>>()
    });
    if units.is_empty() {
        return Ok(String::new());
    }
    let unit = Cost::median(&units).cpu_ms;
    let mut text = tabulate(rows("applications", &APPLICATION_COLUMNS, &applications, unit), &applications);
    let mut growth = rows("generated", &APPLICATION_COLUMNS, &generated, unit);
    growth.truncate(generated.len() + 1);
    if let [small, large] = &generated[..] {
        let times = |(.., figure): &Column| format!("{:.1}", figure(large, unit) / figure(small, unit));
        growth.push(table::labelled("large ÷ small", APPLICATION_COLUMNS.iter().map(times)));
    }
    text += &tabulate(growth, &generated);
    text += &tabulate(rows("resources", &RESOURCE_COLUMNS, &resources, unit), &resources);
    Ok(text + &format!("A unit is the CPU time of `rustc -O` on hello world, here {unit:.0} ms.\n\n"))
}

fn tabulate(rows: Vec<Vec<String>>, figures: &[Figures]) -> String {
    if figures.is_empty() { String::new() } else { table::markdown(&rows) }
}

/// The heading, a row for each program, and then the median and the worst of each column.
fn rows(group: &str, columns: &[Column], figures: &[Figures], unit: f64) -> Vec<Vec<String>> {
    let row = |name: &str, value: &dyn Fn(&Column) -> f64| {
        table::labelled(name, columns.iter().map(|column| format!("{:.*}", column.1, value(column))))
    };
    let mut rows = vec![table::labelled(group, columns.iter().map(|column| column.0.to_owned()))];
    rows.extend(figures.iter().map(|it| row(&it.subject.name, &|column| column.2(it, unit))));
    if figures.len() > 1 {
        let spread = |column: &Column| Spread::of(figures.iter().map(|it| column.2(it, unit)));
        rows.push(row("median", &|column| spread(column).median));
        rows.push(row("worst", &|column| spread(column).worst));
    }
    rows
}

fn figures<'a>(subject: &'a Subject, runs: u32, units: &mut Vec<Cost>) -> Result<Figures<'a>> {
    eprintln!("build {}", subject.name);
    let (executable, cache) = (scratch().join("built"), scratch().join("fresh-cache"));
    let mut builds: Vec<Cost> = Vec::new();
    while builds.len() < runs as usize && builds.iter().map(|it| it.wall_ms).sum::<f64>() < ENOUGH_MS {
        units.push(hello_world()?);
        let _ = fs::remove_dir_all(&cache);
        for file in files_under(&primed_cache())? {
            let copy = cache.join(file.strip_prefix(primed_cache())?);
            fs::create_dir_all(copy.parent().unwrap_or(&cache))?;
            fs::copy(file, copy)?;
        }
        let mut build = effc();
        build.env("EFFC_CACHE_DIR", &cache).arg("build").args(subject.flags).arg(&subject.main);
        builds.push(measure(build.arg("-o").arg(&executable), "")?);
    }
    let mut program = Command::new(&executable);
    program.current_dir(subject.main.with_file_name("")).args(&subject.arguments);
    let runs =
        (0..runs).map(|_| measure(&mut program, subject.expected.trim())).collect::<Result<Vec<_>>>()?;
    let rust_lines = succeed(effc().arg("emit").args(subject.flags).arg(&subject.main))?.lines().count();
    Ok(Figures { subject, rust_lines, build: Cost::median(&builds), run: Cost::median(&runs) })
}

/// A cache that holds the runtime, but none of the programs. Each build gets a copy.
fn primed_cache() -> PathBuf {
    scratch().join("primed-cache")
}

fn prime_cache() -> Result<()> {
    let _ = fs::remove_dir_all(primed_cache());
    fs::create_dir_all(scratch())?;
    let empty = scratch().join("empty.eff");
    fs::write(&empty, "")?;
    succeed(effc().env("EFFC_CACHE_DIR", primed_cache()).arg("run").arg(empty)).map(drop)
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn files_under(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    Ok(entries(path)?.iter().map(|entry| files_under(entry)).collect::<Result<Vec<_>>>()?.concat())
}

fn is_eff(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "eff")
}

impl Subject {
    /// `path` is the program's one file, or a folder with a `main.eff`, whose `tests.eff` does not count.
    fn new(path: &Path, expected: String) -> Result<Subject> {
        let mut lines = 0;
        for file in files_under(path)?.iter().filter(|file| is_eff(file) && !file.ends_with("tests.eff")) {
            lines += fs::read_to_string(file)?.lines().count();
        }
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let main = if path.is_dir() { path.join("main.eff") } else { path.to_owned() };
        Ok(Subject { name, main, flags: &[], arguments: Vec::new(), expected, lines })
    }
}

fn applications() -> Result<Vec<Subject>> {
    let subject = |folder: &PathBuf| {
        let name = folder.file_name().unwrap_or_default().display();
        let sidecar = |extension| {
            fs::read_to_string(
                repository().join(format!("effc/tests/cases/applications/{name}.main.{extension}")),
            )
        };
        let arguments = sidecar("args").unwrap_or_default().split_whitespace().map(str::to_owned).collect();
        Ok(Subject { arguments, ..Subject::new(folder, sidecar("out")?)? })
    };
    entries(&repository().join("examples/applications"))?.iter().map(subject).collect()
}

/// The interpreter says what they must print.
fn generated(options: &Options) -> Result<Vec<Subject>> {
    let subject = |(name, depots): (&str, usize)| {
        let folder = scratch().join(name);
        application::write(&folder, if options.small { depots.min(2) } else { depots })?;
        Subject::new(&folder, succeed(effc().arg("eval").arg(folder.join("main.eff")))?)
    };
    GENERATED.into_iter().filter(|(name, _)| options.selects("generated", name)).map(subject).collect()
}

fn resources() -> Result<Vec<Subject>> {
    let subject = |path: &PathBuf| {
        let subject = Subject::new(path, fs::read_to_string(path.with_extension("out"))?)?;
        Ok(if subject.name == UNOPTIMISED { Subject { flags: &["--no-opt"], ..subject } } else { subject })
    };
    let paths = entries(&repository().join("effc/tests/cases/resources")).unwrap_or_default();
    paths.iter().filter(|path| is_eff(path)).map(subject).collect()
}
