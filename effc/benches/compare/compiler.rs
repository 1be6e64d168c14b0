//! Times the compiler itself, by the clock on the wall.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::contestants::{effc, hello_world, scratch};
use crate::process::{Cost, measure, succeed};
use crate::workloads::Workload;
use crate::{Result, table};

/// Ten lines whose last definition uses the one of the block before, twice, under a handler.
const BLOCK: &str = "\
type shape_N = Dot_N | Line_N of int * shape_N
effect Ask_N : int -> int
let rec size_N = function
  | Dot_N -> perform (Ask_N 1)
  | Line_N (length, rest) -> length + size_N rest
let answer_N x = handler
  | effect (Ask_N y) k -> k (x + y)
  | result -> [result]
let step_N x = fold_left (+) 0 (with answer_N x handle
  size_N (Line_N (step_P x, Line_N (step_P (x + 1), Dot_N))))
";

/// The same with generic operations, and a scheduler whose dirt is recursive.
const GENERIC_BLOCK: &str = "\
effect 'a Yield_N : 'a -> unit
effect Fork_N : (unit -> unit) -> unit
let rec spawn_N task = handle task () with
  | effect (Fork_N child) k -> spawn_N child; k ()
  | _ -> ()
let rec tree_N n () = if n > 0 then perform (Fork_N (tree_N (n - 1))) else perform (Yield_N (step_P n))
let items_N producer = handle producer () with
  | effect (Yield_N x) k -> x :: k ()
  | _ -> []
let step_N x = fold_left (+) (step_P x) (items_N (fun () -> spawn_N (tree_N x)))
";

const FIVE_MODULES: &str = "\
let table = Hashtbl.create 16
let words = List.map String.uppercase_ascii (Stream.to_list (Stream.of_list [\"a\"]))
;; Printf.printf \"%d\" (Hashtbl.length table)
";

struct Program {
    name: String,
    path: PathBuf,
    text: String,
}

fn write(name: &str, text: &str) -> Result<PathBuf> {
    fs::create_dir_all(scratch())?;
    let path = scratch().join(name);
    fs::write(&path, text)?;
    Ok(path)
}

fn generated(block: &str, lines: usize) -> Result<PathBuf> {
    let block = |n: usize| block.replace("_N", &format!("_{n}")).replace("_P", &format!("_{}", n - 1));
    write(
        "generated.eff",
        &format!("let step_0 x = x + 1\n{}", (1..=lines / 10).map(block).collect::<String>()),
    )
}

fn median_ms(runs: u32, mut run: impl FnMut() -> Result<Cost>) -> Result<f64> {
    Ok(Cost::median(&(0..runs).map(|_| run()).collect::<Result<Vec<_>>>()?).wall_ms)
}

/// Builds `program` with a last phrase that no earlier build had, so that only the runtime is cached.
fn build_afresh(program: &str) -> Result<Cost> {
    let source = write("fresh.eff", &format!("{program}\n;; {}\n", fastrand::u32(..)))?;
    measure(effc().arg("build").arg(source).arg("-o").arg(scratch().join("fresh")), "")
}

/// `beside` compares the time with another, or is empty.
fn row(what: &str, lines: usize, ms: f64, beside: &str) -> Vec<String> {
    eprintln!("{what}");
    table::row(&[what, &lines.to_string(), &format!("{ms:.1}"), beside])
}

pub fn table(runs: u32) -> Result<String> {
    let mut programs = Vec::new();
    let is_whole = |workload: &Workload| workload.suite == "programs" || workload.is_bilingual();
    for workload in Workload::all()?.into_iter().filter(is_whole) {
        let path = workload.source();
        programs.push(Program { name: workload.name, text: fs::read_to_string(&path)?, path });
    }
    let mut rows = vec![table::row(&["compiler", "lines", "ms", "beside"])];
    rows.extend(checking(&programs, runs)?);
    rows.extend(building(&programs, runs)?);
    rows.push(running_unchanged(runs)?);
    Ok(table::markdown(&rows))
}

fn checking(programs: &[Program], runs: u32) -> Result<Vec<Vec<String>>> {
    let check = |path: &Path| median_ms(runs, || measure(effc().arg("check").arg(path), ""));
    let mut rows = Vec::new();
    for Program { name, path, text } in programs {
        rows.push(row(&format!("check {name}"), text.lines().count(), check(path)?, ""));
    }
    rows.push(row("check with five standard modules", 3, check(&write("five.eff", FIVE_MODULES)?)?, ""));
    for (what, block) in
        [("check a generated program", BLOCK), ("check one with generic effects", GENERIC_BLOCK)]
    {
        rows.extend(at_two_sizes(what, |lines| check(&generated(block, lines)?))?);
    }
    rows.extend(at_two_sizes("enter phrases in the REPL", |lines| {
        let phrases: String = (0..lines).map(|n| format!("let x_{n} = {n} + 1;;\n")).collect();
        let (input, mut shell) = (write("phrases.txt", &phrases)?, Command::new("sh"));
        shell.args(["-c", r#""$0" repl < "$1" > /dev/null"#]).arg(effc().get_program()).arg(input);
        median_ms(runs, || measure(&mut shell, ""))
    })?);
    Ok(rows)
}

fn at_two_sizes(what: &str, mut time: impl FnMut(usize) -> Result<f64>) -> Result<[Vec<String>; 2]> {
    let (short, long) = (time(1000)?, time(10_000)?);
    Ok([row(what, 1000, short, ""), row(what, 10_000, long, &format!("{:.1} × 1000 lines", long / short))])
}

fn building(programs: &[Program], runs: u32) -> Result<Vec<Vec<String>>> {
    let by_rustc = median_ms(runs, hello_world)?;
    // The first build also compiles the runtime.
    build_afresh("")?;
    let one_line = median_ms(runs, || build_afresh(""))?;
    let beside = format!("{:.1} × rustc -O on hello world", one_line / by_rustc);
    let mut rows = vec![row("build one line", 1, one_line, &beside)];
    for Program { name, text, .. } in programs {
        let ms = median_ms(runs, || build_afresh(text))?;
        rows.push(row(&format!("build {name}"), text.lines().count(), ms, ""));
    }
    Ok(rows)
}

fn running_unchanged(runs: u32) -> Result<Vec<String>> {
    let (source, executable) = (write("answer.eff", "6 * 7")?, scratch().join("answer"));
    succeed(effc().arg("build").arg(&source).arg("-o").arg(&executable))?;
    let alone = median_ms(runs, || measure(&mut Command::new(&executable), "42"))?;
    let cached = median_ms(runs, || measure(effc().arg("run").arg(&source), "42"))?;
    Ok(row("run, unchanged", 1, cached, &format!("{:.1} ms over the executable", cached - alone)))
}
