//! Runs whole programs in all three modes: interpreted, native, and native without effc's optimiser.
//!
//! Beside `NAME.eff`, `NAME.out` is what it prints. If they exist, `NAME.err` is its standard error,
//! `NAME.status` its exit status, `NAME.in` its input, `NAME.args` its arguments, and `NAME.megabytes`
//! the most memory that it may use.
//!
//! An unoptimised interpreter would take minutes over the longest. If there is a `NAME.scaled`, it runs
//! the program with every number that ends in five zeros divided by 100, which must print that. Under
//! `cargo test --release` it runs them at their full size.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, LazyLock};

use effc::Optimisation;
use effc::interpreter::MemoryHost;
use libtest_mimic::{Arguments, Trial};

use crate::batch::{Batch, Effort};
use crate::memory::metered;
use crate::stages::{Accepted, accept_in};
use crate::support::{
    EFFC, Outcome, Sandbox, assert_same, benchmarks, files, isolated, projects, read, repository, stem,
    workload,
};

/// How many programs share a call of rustc.
const BATCH_SIZE: usize = 24;

#[derive(Clone)]
pub struct Program {
    pub name: String,
    pub path: PathBuf,
    arguments: Vec<String>,
    input: String,
    stdout: String,
    stderr: Option<String>,
    status: Option<i32>,
    megabytes: Option<u64>,
    effort: Effort,
}

impl Program {
    /// `sidecar` is the path of any of the files that describe it.
    fn new(group: &str, path: PathBuf, sidecar: &Path) -> Program {
        let optional = |extension| std::fs::read_to_string(sidecar.with_extension(extension)).ok();
        Program {
            name: format!("{group}/{}", stem(&path)),
            arguments: optional("args").unwrap_or_default().split_whitespace().map(str::to_owned).collect(),
            input: optional("in").unwrap_or_default(),
            stdout: optional("out").unwrap_or_default(),
            stderr: optional("err"),
            status: optional("status").map(|text| text.trim().parse().unwrap()),
            megabytes: optional("megabytes").map(|text| text.trim().parse().unwrap()),
            effort: Effort::None,
            path,
        }
    }

    pub fn file_name(&self) -> &str {
        self.path.file_name().and_then(|name| name.to_str()).unwrap()
    }

    /// The program at a hundredth of its size, if it has a `NAME.scaled`.
    fn scaled(&self, sandbox: &Sandbox) -> Option<Program> {
        let stdout = std::fs::read_to_string(self.path.with_extension("scaled")).ok()?;
        let text = read(&self.path);
        let words = text.split_inclusive(|c: char| !c.is_ascii_digit());
        let shrink = |word: &str| match word.rfind("00000") {
            Some(zeros) => [&word[..zeros], &word[zeros + 2..]].concat(),
            None => word.to_owned(),
        };
        let path = sandbox.write(self.file_name(), words.map(shrink).collect::<String>());
        Some(Program { path, stdout, ..self.clone() })
    }

    fn launch(&self, executable: &Path) -> Command {
        isolated(self.megabytes.map_or_else(|| Command::new(executable), |limit| metered(executable, limit)))
    }

    /// What `command` does with the program's arguments and input.
    pub fn outcome(&self, command: &mut Command) -> Outcome {
        Outcome::of(command.current_dir(self.path.parent().unwrap()).args(&self.arguments), &self.input)
    }

    /// The program's arguments, the files that they name and its input, for the interpreter.
    pub fn host(&self) -> MemoryHost {
        let file =
            |name: &String| Some((name.clone().into(), std::fs::read(self.path.with_file_name(name)).ok()?));
        MemoryHost {
            arguments: self.arguments.iter().map(|argument| argument.clone().into()).collect(),
            files: self.arguments.iter().filter_map(file).collect(),
            input: self.input.split_inclusive('\n').map(Vec::from).collect(),
            ..MemoryHost::default()
        }
    }

    fn rust(&self, optimisation: Optimisation) -> Result<String, String> {
        self.accept(std::fs::read(&self.path).unwrap())?.rust(optimisation)
    }

    /// `text`, in the place of this program's.
    pub fn accept(&self, text: impl Into<Vec<u8>>) -> Result<Accepted, String> {
        // `#use` starts from the file's name, which is otherwise kept short for the messages.
        let is_application = self.name.starts_with("applications/");
        let name = if is_application { self.path.to_str().unwrap() } else { self.file_name() };
        accept_in(self.path.parent().unwrap(), name, text)
    }

    fn run(&self, command: &mut Command) {
        let outcome = self.outcome(command);
        assert_eq!(outcome.status, self.status.or(Some(0)), "{}", outcome.stderr);
        assert_same(&self.stdout, &outcome.stdout);
        if let Some(expected) = &self.stderr {
            // The interpreter's begins with the warnings.
            let start = outcome.stderr.len().saturating_sub(expected.len());
            assert_same(expected, outcome.stderr.get(start..).unwrap_or(&outcome.stderr));
        }
    }
}

fn cases(group: &'static str) -> impl Iterator<Item = Program> {
    let paths = files(&format!("effc/tests/cases/{group}"), "eff");
    paths.into_iter().map(move |path| Program::new(group, path.clone(), &path))
}

pub fn all() -> Vec<Program> {
    let long = ["deep", "resources"].into_iter().flat_map(cases);
    let mut programs: Vec<_> = long.map(|case| Program { effort: Effort::Light, ..case }).collect();
    programs.extend(["run", "extended", "instances", "effects", "library"].into_iter().flat_map(cases));
    programs.extend(cases("failures").map(|case| Program { status: case.status.or(Some(1)), ..case }));
    for path in
        projects("effc/tests/cases/modules").into_iter().filter(|it| it.with_extension("out").exists())
    {
        let name = format!("modules/{}", stem(path.parent().unwrap()));
        programs.push(Program { name, ..Program::new("modules", path.clone(), &path) });
    }
    // `APPLICATION.FILE.out` is for `FILE.eff` in that application's folder.
    for sidecar in files("effc/tests/cases/applications", "out") {
        let name = sidecar.file_stem().unwrap().to_str().unwrap();
        let (application, file) = name.split_once('.').unwrap();
        let path = repository().join(format!("examples/applications/{application}/{file}.eff"));
        programs.push(Program {
            name: format!("applications/{name}"),
            ..Program::new("applications", path, &sidecar)
        });
    }
    for path in files("examples", "eff") {
        let sidecar = repository().join("effc/tests/cases/examples").join(path.file_name().unwrap());
        programs.push(Program::new("examples", path, &sidecar));
    }
    let workloads = read(&repository().join("examples/benchmarks/workloads.tsv"));
    for path in benchmarks() {
        let mut rows = workloads.lines().map(|line| line.split('\t').collect::<Vec<_>>());
        let row = rows.find(|row| row[1] == workload(&path)).expect("each has a row");
        let (arguments, stdout) = (vec![row[2].to_owned()], format!("{}\n", row[3]));
        programs.push(Program { arguments, stdout, ..Program::new("benchmarks", path.clone(), &path) });
    }
    programs
}

pub fn trials(arguments: &Arguments) -> Vec<Trial> {
    let programs = all();
    let is_selected = |name: &str| !arguments.is_filtered_out(&Trial::test(name, || Ok(())));
    // Each with its place in its batch. The first of a batch builds it, and those come first of all,
    // so that threads build different batches and do not wait for one another.
    let mut trials = Vec::new();
    for (mode, optimisation) in [("native", Optimisation::On), ("no-opt", Optimisation::Off)] {
        let name = |program: &Program| format!("{}/{mode}", program.name);
        // Without the optimiser, an application's tests would keep rustc busy for half a minute.
        let is_wanted =
            |program: &&Program| optimisation == Optimisation::On || !program.name.ends_with(".tests");
        let selected: Vec<_> =
            programs.iter().filter(is_wanted).filter(|it| is_selected(&name(it))).collect();
        for chunk in selected.chunk_by(|a, b| a.effort == b.effort).flat_map(|kind| kind.chunks(BATCH_SIZE)) {
            let members: Vec<Program> = chunk.iter().copied().cloned().collect();
            let batch = Arc::new(LazyLock::new(move || {
                Batch::build(members.iter().map(|it| it.rust(optimisation)).collect(), members[0].effort)
            }));
            for (index, program) in chunk.iter().enumerate() {
                let (program, batch) = ((*program).clone(), batch.clone());
                let trial = Trial::test(name(&program), move || {
                    program.run(&mut batch.launch(index, |executable| program.launch(executable))?);
                    Ok(())
                });
                trials.push((index, trial));
            }
        }
    }
    for program in programs {
        let trial = Trial::test(format!("{}/eval", program.name), move || {
            let sandbox = Sandbox::new();
            let program = program.scaled(&sandbox).filter(|_| cfg!(debug_assertions)).unwrap_or(program);
            program.run(program.launch(Path::new(EFFC)).args(["eval", program.file_name(), "--"]));
            Ok(())
        });
        trials.push((1, trial));
    }
    trials.sort_by_key(|(place, _)| *place);
    trials.into_iter().map(|(_, trial)| trial).collect()
}
