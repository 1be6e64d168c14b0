//! The command line's contract: flags, exit statuses, and what it says when the world is against it.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use libtest_mimic::Trial;

use crate::support::{Outcome, Sandbox, assert_contains, assert_same, read, trials};

pub fn trials() -> Vec<Trial> {
    trials!["commands":
        wrong_usage_has_status_2,
        an_unreadable_file_gets_one_sentence,
        a_missing_rustc_gets_one_sentence,
        a_wrong_setting_gets_one_sentence,
        a_failing_linker_is_not_an_internal_error,
        a_trial_run_names_its_budget,
        a_wrong_program_never_reaches_rustc,
        the_program_may_be_standard_input,
        arguments_and_the_exit_status_pass_through,
        paths_may_hold_spaces_and_any_letters,
        a_failed_build_leaves_the_output_whole,
        build_does_not_overwrite_its_source,
        echo_prints_each_phrase,
        unhandled_operations_may_be_allowed,
        a_program_whose_only_run_is_safe_may_run,
        a_closed_pipe_ends_a_program_quietly,
        diagnostics_may_be_json_or_coloured,
        a_trace_is_limited,
        emit_narrows_each_stage,
        an_emitted_crate_builds_offline,
        emit_overwrites_only_what_it_wrote,
        help_has_examples_and_shells_have_completions,
    ]
}

const RUNNERS: [&str; 2] = ["eval", "run"];

fn wrong_usage_has_status_2() {
    for line in ["run", "compile main.eff", "emit main.eff --stage asm", "eval main.eff stray"] {
        assert_eq!(Sandbox::with("1").effc(line).status, Some(2), "{line}");
    }
}

fn an_unreadable_file_gets_one_sentence() {
    for command in ["run", "build", "check", "types", "emit", "explain", "eval"] {
        let complaint = Sandbox::new().effc(&format!("{command} absent.eff")).failure();
        assert!(complaint.starts_with("error: cannot read absent.eff: ") && complaint.lines().count() == 1);
    }
}

fn without_rustc(sandbox: &Sandbox, command: &str) -> Outcome {
    Outcome::of(sandbox.command(&[command, "main.eff"]).env("PATH", "").env_remove("RUSTC"), "")
}

fn a_missing_rustc_gets_one_sentence() {
    let sandbox = Sandbox::with("6 * 7");
    let complaint = "error: cannot find rustc on PATH: install Rust, set RUSTC, or use `effc eval`\n";
    assert_same(complaint, &without_rustc(&sandbox, "run").failure());
    assert_same("42\n", &without_rustc(&sandbox, "eval").success());
}

fn a_wrong_setting_gets_one_sentence() {
    let sandbox = Sandbox::with("6 * 7");
    for (runner, variable, value) in [
        ("run", "EFFC_RUSTFLAGS", "-Cspeed=11"),
        ("run", "EFFC_CACHE_MB", "1G"),
        ("run", "EFFC_STACK", "large"),
        ("eval", "EFFC_STACK", "large"),
    ] {
        let complaint =
            Outcome::of(sandbox.command(&[runner, "main.eff"]).env(variable, value), "").failure();
        assert!(complaint.contains(variable) && complaint.lines().count() == 1, "{complaint}");
    }
}

fn a_failing_linker_is_not_an_internal_error() {
    let sandbox = Sandbox::with("6 * 7");
    let mut command = sandbox.command(&["run", "main.eff"]);
    command.env("EFFC_RUSTFLAGS", "-Clink-arg=-lmissing_library");
    let complaint = Outcome::of(&mut command, "").failure();
    assert!(complaint.starts_with("error: rustc cannot link: "), "{complaint}");
    assert_contains(&complaint, "missing_library");
}

fn a_trial_run_names_its_budget() {
    let program = "effect Ask : int let rec spin n = if n < 0 then perform Ask else spin n ;; spin 0";
    assert_contains(&Sandbox::with(program).effc("eval main.eff").failure(), "its budget of 1000000 steps");
}

fn a_wrong_program_never_reaches_rustc() {
    assert_contains(&without_rustc(&Sandbox::with("1 + true"), "run").failure(), "--> main.eff:1:");
}

fn the_program_may_be_standard_input() {
    for runner in RUNNERS {
        assert_same("42\n", &Outcome::of(&mut Sandbox::new().command(&[runner, "-"]), "6 * 7").success());
    }
    assert_contains(&Outcome::of(&mut Sandbox::new().command(&["check", "-"]), "x").failure(), "<stdin>:1:1");
}

fn arguments_and_the_exit_status_pass_through() {
    let sandbox = Sandbox::with("args () ;; exit 7 ;; 1");
    for runner in RUNNERS {
        let outcome = Outcome::of(&mut sandbox.command(&[runner, "main.eff", "--", "--echo", "é b", ""]), "");
        assert_eq!((outcome.status, &*outcome.stdout), (Some(7), "[\"--echo\"; \"é b\"; \"\"]\n"));
    }
}

fn paths_may_hold_spaces_and_any_letters() {
    let sandbox = Sandbox::new();
    sandbox.write("mes leçons/第 1 课.eff", "#use \"ein Stück.eff\";;\nanswer;;\nhd []");
    sandbox.write("mes leçons/ein Stück.eff", "let answer = 42");
    let mut build = sandbox.command(&["build", "mes leçons/第 1 课.eff"]);
    Outcome::of(build.env("EFFC_CACHE_DIR", sandbox.path("caché ici")), "").success();
    let built = Outcome::of(&mut Command::new(sandbox.path("第 1 课")), "");
    assert_eq!(built, Outcome::of(&mut sandbox.command(&["eval", "mes leçons/第 1 课.eff"]), ""));
    assert_same("42\n", &built.stdout);
    assert_contains(&built.failure(), " --> mes leçons/第 1 课.eff:3:1\n");
}

fn a_failed_build_leaves_the_output_whole() {
    let sandbox = Sandbox::with("1 +");
    let output = sandbox.write("out", "precious");
    sandbox.effc("build main.eff -o out").failure();
    assert_same("precious", &read(&output));

    sandbox.write("main.eff", "6 * 7");
    let complaint = sandbox.effc("build main.eff -o absent/out").failure();
    assert!(complaint.starts_with("error: cannot write absent/out: ") && complaint.lines().count() == 1);
    sandbox.effc("build main.eff -o out").success();
    assert_same("42\n", &Outcome::of(Command::new(output).env_clear(), "").success());
}

fn build_does_not_overwrite_its_source() {
    let sandbox = Sandbox::new();
    let source = sandbox.write("script", "6 * 7");
    assert_contains(&sandbox.effc("build script").failure(), "would overwrite the program itself");
    assert_same("6 * 7", &read(&source));
}

fn echo_prints_each_phrase() {
    let sandbox = Sandbox::with("let (x, y) = (1, \"a\") let (+++) a b = [a; b] ;; x + 1 ;; print_endline y");
    let expected = "val x : int = 1\nval y : string = \"a\"\nval (+++) : 'a -> 'a -> 'a list = <fun>\n\
                    - : int = 2\na\n- : unit = ()\n";
    for runner in RUNNERS {
        assert_same(expected, &sandbox.effc(&format!("{runner} --echo main.eff")).success());
    }
}

fn unhandled_operations_may_be_allowed() {
    let sandbox = Sandbox::with("effect Ask : int\n;; 1\n;; perform Ask");
    for runner in RUNNERS {
        let refused = sandbox.effc(&format!("{runner} main.eff"));
        assert_same("", &refused.stdout);
        assert_contains(&refused.failure(), "error: `Ask` may reach the top level");
        let outcome = sandbox.effc(&format!("{runner} --allow-unhandled main.eff"));
        assert_same("1\n", &outcome.stdout);
        assert!(outcome.stderr.starts_with("warning"));
        assert_contains(&outcome.failure(), "error: unhandled operation Ask\n --> main.eff:3:4\n");
    }
}

fn a_program_whose_only_run_is_safe_may_run() {
    let program =
        |condition| Sandbox::with(&format!("effect Ask : int ;; if {condition} then 1 else perform Ask"));
    let closed = program("1 < 2");
    let outcome = closed.effc("eval main.eff");
    assert_same("1\n", &outcome.stdout);
    assert!(outcome.stderr.starts_with("warning") && outcome.stderr.contains("only one run"));
    closed.effc("check main.eff").failure();
    for doubtful in
        ["args () = []", "read_line () = None", "perform (RandomInt 1) = 0", "let rec f x = f x in f 0"]
    {
        assert!(program(doubtful).effc("eval main.eff").failure().starts_with("error: `Ask` may reach"));
    }
}

fn a_closed_pipe_ends_a_program_quietly() {
    let sandbox = Sandbox::with("let rec yes () = print_endline \"y\"; yes () ;; yes ()");
    for runner in RUNNERS {
        let mut command = sandbox.command(&[runner, "main.eff"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "y");
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty());
    }
}

fn diagnostics_may_be_json_or_coloured() {
    let sandbox = Sandbox::with("let a = one\nlet b = two");
    let outcome = sandbox.effc("check --message-format json main.eff");
    let objects = outcome.stdout.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let errors: Vec<_> =
        objects.map(|it| format!("{} {}:{}", it["severity"], it["line"], it["column"])).collect();
    assert_eq!(errors, ["\"error\" 1:9", "\"error\" 2:9"]);
    assert_same("", &outcome.failure());
    assert!(sandbox.effc("check --color always main.eff").failure().contains('\x1b'));
    assert!(!sandbox.effc("check main.eff").failure().contains('\x1b'));
}

fn a_trace_is_limited() {
    let sandbox = Sandbox::with("let rec spin n = spin (n + 1) ;; spin 0");
    let trace = sandbox.effc("eval --trace --max-steps 7 main.eff").failure();
    assert_eq!(trace.lines().take_while(|line| !line.starts_with("error")).count(), 7);
    assert_contains(&sandbox.effc("eval --trace main.eff").failure(), "the limit of 10000 steps");
}

const TWO_FUNCTIONS: &str = "let rec apples n = if n < 2 then 1 else apples (n - 1) + apples (n - 2)
let rec pears n = if n < 2 then 2 else pears (n - 1) * pears (n - 2)
;; let n = length (args ()) in apples n + pears n";

fn emit_narrows_each_stage() {
    let sandbox = Sandbox::with(TWO_FUNCTIONS);
    for stage in ["core", "opt", "cps", "rust"] {
        let narrowed = sandbox.effc(&format!("emit main.eff --stage {stage} --only apples")).success();
        assert!(narrowed.contains("apples") && !narrowed.contains("pears"), "{narrowed}");
        let complaint = sandbox.effc(&format!("emit main.eff --stage {stage} --only aples")).failure();
        assert_contains(&complaint, "`apples`");
    }
    assert!(!sandbox.effc("emit main.eff --stage core").success().contains("length_from"));
    assert_contains(&sandbox.effc("emit main.eff --stage core --prelude").success(), "length_from");
}

fn an_emitted_crate_builds_offline() {
    let sandbox = Sandbox::with(TWO_FUNCTIONS);
    sandbox.effc("emit main.eff --crate project").success();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(sandbox.path("project")).env_remove("CARGO_TARGET_DIR").args([
        "run",
        "--offline",
        "--quiet",
    ]);
    assert_same("3\n", &Outcome::of(&mut cargo, "").success());
}

fn emit_overwrites_only_what_it_wrote() {
    let sandbox = Sandbox::with("1");
    sandbox.effc("emit main.eff --crate project").success();
    sandbox.write("main.eff", TWO_FUNCTIONS);
    sandbox.effc("emit main.eff --crate project").success();
    assert_contains(&read(&sandbox.path("project/src/main.rs")), "apples");

    for path in ["project/src/main.rs", "other/Cargo.toml"] {
        let mine = sandbox.write(path, "mine");
        let folder = path.split('/').next().unwrap();
        assert_contains(
            &sandbox.effc(&format!("emit main.eff --crate {folder}")).failure(),
            "nothing was overwritten",
        );
        assert_same("mine", &read(&mine));
    }
    assert!(!sandbox.path("other/src").exists());
}

fn help_has_examples_and_shells_have_completions() {
    let sandbox = Sandbox::new();
    for command in ["", "run ", "build ", "check ", "types ", "emit ", "explain ", "eval "] {
        assert_contains(&sandbox.effc(&format!("{command}--help")).success(), "\nExample");
    }
    for shell in ["bash", "zsh", "fish"] {
        assert_contains(&sandbox.effc(&format!("completions {shell}")).success(), "allow-unhandled");
    }
}
