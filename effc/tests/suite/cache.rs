//! The cache of executables, seen through a rustc that counts how often it is run.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};

use libtest_mimic::Trial;

use crate::support::{EFFC, Outcome, Sandbox, assert_contains, assert_same, read, trials};

pub fn trials() -> Vec<Trial> {
    trials!["cache":
        only_a_change_calls_rustc,
        a_module_that_changes_or_is_shadowed_is_noticed,
        a_damaged_entry_is_built_again,
        a_large_program_is_built_though_llvm_lacks_a_pass,
        a_new_rustc_or_effc_is_noticed,
        a_new_toolchain_file_is_noticed,
        parallel_runs_agree,
        an_interrupted_build_leaves_nothing_that_counts,
        a_home_that_cannot_be_written_is_no_obstacle,
        old_entries_make_room,
        entries_from_the_future_make_room_too,
        rejected_code_is_kept,
        an_llvm_without_the_options_for_tuning_is_no_obstacle,
    ]
}

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

struct Machine(Sandbox);

impl Machine {
    fn new(program: &str) -> Machine {
        let machine = Machine(Sandbox::with(program));
        machine.install_rustc("");
        machine
    }

    /// Installs a rustc that runs these lines of shell first, and is quick since it does not optimise.
    fn install_rustc(&self, lines: &str) {
        let real = std::env::var("RUSTC").unwrap_or("rustc".to_owned());
        let script = self.0.write(
            "rustc",
            format!("#!/bin/sh\necho \"$*\" >> calls\n{lines}\nexec '{real}' \"$@\" -Copt-level=0\n"),
        );
        fs::set_permissions(script, fs::Permissions::from_mode(0o755)).unwrap();
    }

    fn prepare(&self, mut command: Command) -> Command {
        command.current_dir(self.0.path("")).args(["run", "main.eff"]);
        command.env("RUSTC", self.0.path("rustc")).env("EFFC_CACHE_DIR", self.0.path("cache"));
        command
    }

    fn command(&self) -> Command {
        self.prepare(self.0.command(&[]))
    }

    fn run(&self) -> Outcome {
        Outcome::of(&mut self.command(), "")
    }

    /// The calls of rustc since this was last asked.
    fn calls(&self) -> Vec<String> {
        let calls = fs::read_to_string(self.0.path("calls")).unwrap_or_default();
        self.0.write("calls", "");
        calls.lines().map(str::to_owned).collect()
    }

    fn compilations(&self) -> usize {
        self.calls().iter().filter(|call| call.contains(" -o ")).count()
    }

    fn entries(&self) -> Vec<PathBuf> {
        let folder = fs::read_dir(self.0.path("cache")).unwrap().next().unwrap().unwrap().path();
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    fn date_entries(&self, time: SystemTime) {
        for entry in self.entries() {
            File::open(entry).unwrap().set_modified(time).unwrap();
        }
    }
}

fn only_a_change_calls_rustc() {
    let machine = Machine::new("#use \"part.eff\";;\nmatch n with 1 -> 10 | 2 -> 20");
    machine.0.write("part.eff", "let n = 1");
    let first = machine.run();
    assert_eq!((&*first.stdout, machine.compilations()), ("10\n", 2));
    assert_contains(&first.stderr, "warning");
    assert_eq!((machine.run(), machine.calls()), (first, Vec::new()));

    machine.0.write("part.eff", "let n = 2");
    assert_eq!((&*machine.run().stdout, machine.compilations()), ("20\n", 1));
    fs::remove_file(machine.0.path("part.eff")).unwrap();
    assert_contains(&machine.run().failure(), "part.eff");
}

fn a_module_that_changes_or_is_shadowed_is_noticed() {
    let machine = Machine::new("import Part\n;; Part.n");
    let run = |folder: &str| Outcome::of(machine.command().args(["-I", folder]), "").success();
    machine.0.write("first/part.eff", "pub let n = 1");
    machine.0.write("second/part.eff", "pub let n = 2");
    assert_eq!([run("first"), run("second")], ["1\n", "2\n"]);
    machine.0.write("second/part.eff", "pub let n = 3");
    assert_eq!(run("second"), "3\n");
    machine.0.write("part.eff", "pub let n = 4");
    assert_eq!(run("second"), "4\n");
}

fn a_large_program_is_built_though_llvm_lacks_a_pass() {
    let calls = (0..700).map(|n| format!("print_int (n * {n}); ")).collect::<String>();
    let machine = Machine::new(&format!("let n = length (args ()) in {calls}()"));
    let refusal = "echo 'error: failed to run LLVM passes: unknown pass name' >&2; exit 1";
    machine.install_rustc(&format!("case \"$*\" in *-Cpasses=*) {refusal};; esac"));
    assert_eq!((machine.run().success(), machine.compilations()), ("0".repeat(700), 3));
}

fn a_damaged_entry_is_built_again() {
    let machine = Machine::new("6 * 7");
    machine.run().success();
    let flip_a_bit = |path: &PathBuf| {
        let mut bytes = fs::read(path).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        fs::write(path, bytes).unwrap();
    };
    let forbid_running =
        |path: &PathBuf| fs::set_permissions(path, fs::Permissions::from_mode(0o644)).unwrap();
    let cut_short = |path: &PathBuf| File::options().write(true).open(path).unwrap().set_len(40).unwrap();
    let damages: [fn(&PathBuf); 3] = [flip_a_bit, forbid_running, cut_short];
    for damage in damages {
        machine.calls();
        machine.entries().iter().for_each(damage);
        assert_same("42\n", &machine.run().success());
        assert!(machine.compilations() > 0);
    }
}

fn a_new_rustc_or_effc_is_noticed() {
    let machine = Machine::new("6 * 7");
    machine.run().success();
    machine.calls();
    machine.install_rustc("[ \"$1\" = -vV ] && echo 'patched: yes'");
    assert_eq!((&*machine.run().success(), machine.compilations()), ("42\n", 2));

    // A child makes the copy, since a file that this process had open to write might not run.
    assert!(Command::new("cp").arg(EFFC).arg(machine.0.path("effc")).status().unwrap().success());
    assert_same(
        "42\n",
        &Outcome::of(&mut machine.prepare(Command::new(machine.0.path("effc"))), "").success(),
    );
    assert!(!machine.calls().is_empty());

    machine.install_rustc("echo 'release: 1.60.0'; exit");
    assert_contains(&machine.run().failure(), "or later");
}

/// The `rustc` of rustup stays the same file, whichever compiler it stands for.
fn a_new_toolchain_file_is_noticed() {
    let machine = Machine::new("6 * 7");
    // The real rustc may be rustup's, and must not see the file.
    machine.install_rustc("[ \"$1\" = -vV ] && [ -e rust-toolchain.toml ] && echo 'patched: yes'; cd /");
    machine.run().success();
    machine.calls();
    machine.0.write("rust-toolchain.toml", "");
    assert_eq!((&*machine.run().success(), machine.compilations()), ("42\n", 2));
}

fn parallel_runs_agree() {
    let machine = Machine::new("6 * 7");
    let children = [(); 4].map(|()| machine.command().stdout(Stdio::piped()).spawn());
    for child in children {
        let output = child.unwrap().wait_with_output().unwrap();
        assert_eq!((output.status.code(), &*output.stdout), (Some(0), &b"42\n"[..]));
    }
    machine.calls();
    assert_eq!((&*machine.run().success(), machine.compilations()), ("42\n", 0));
}

fn an_interrupted_build_leaves_nothing_that_counts() {
    let machine = Machine::new("6 * 7");
    machine.install_rustc("case \"$*\" in *main.rs*) kill -9 $PPID; exit;; esac");
    assert_eq!(machine.run().status, None);
    assert!(machine.entries().iter().any(|entry| entry.is_dir()));
    machine.date_entries(SystemTime::now() - DAY);
    machine.install_rustc("");
    assert_same("42\n", &machine.run().success());
    assert!(!machine.entries().iter().any(|entry| entry.is_dir()));
}

fn a_home_that_cannot_be_written_is_no_obstacle() {
    let machine = Machine::new("6 * 7");
    // Not even the superuser can make a folder inside a file.
    let (home, real_home) = (machine.0.write("home", ""), std::env::var("HOME").unwrap_or_default());
    machine.install_rustc(&format!("export HOME='{real_home}'"));
    let mut command = machine.command();
    command
        .env_remove("EFFC_CACHE_DIR")
        .env_remove("XDG_CACHE_HOME")
        .env("HOME", home)
        .env("TMPDIR", machine.0.path(""));
    for compilations in [2, 0] {
        assert_eq!(
            (&*Outcome::of(&mut command, "").success(), machine.compilations()),
            ("42\n", compilations)
        );
    }
}

/// With no room at all, only the last program's entries are left.
fn entries_make_room(time: SystemTime) {
    let machine = Machine::new("1");
    let counts = ["1", "2", "3"].map(|program| {
        machine.0.write("main.eff", program);
        assert_same(program, Outcome::of(machine.command().env("EFFC_CACHE_MB", "0"), "").success().trim());
        machine.date_entries(time);
        machine.entries().len()
    });
    // The runtime and the executable, with a record each, and the stamp.
    assert!(counts.iter().all(|count| *count <= 5), "{counts:?}");
}

fn old_entries_make_room() {
    entries_make_room(SystemTime::now() - DAY);
}

fn entries_from_the_future_make_room_too() {
    entries_make_room(SystemTime::now() + DAY);
}

fn rejected_code_is_kept() {
    let machine = Machine::new("6 * 7");
    machine
        .install_rustc("case \"$*\" in *main.rs*) echo 'error[E0308]: mismatched types' >&2; exit 1;; esac");
    let complaint = Outcome::of(machine.command().env("TMPDIR", machine.0.path("")), "").failure();
    assert_contains(&complaint, "internal error");
    let kept = complaint.lines().next().and_then(|line| line.split("kept in ").nth(1)).unwrap();
    assert_contains(&read(kept.as_ref()), "fn main()");
}

fn an_llvm_without_the_options_for_tuning_is_no_obstacle() {
    let machine = Machine::new("6 * 7");
    machine.install_rustc("case \"$*\" in *-regalloc-*) set -- \"$@\" -Cllvm-args=-no-such-option;; esac");
    assert_same("42\n", &machine.run().success());
}
