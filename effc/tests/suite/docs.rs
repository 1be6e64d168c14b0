//! Runs the examples in the README and the manual. A fenced block's label says what it is:
//!
//! - `eff`: a program, which must be accepted unless an `error` block follows. `eff continued` adds to
//!   the program before it, and `eff file=NAME` also saves it under that name.
//! - `output`, `types`, `error`: what the program before it prints, its types, or its complaint.
//! - `console`: shell commands after `$ `, each followed by what it prints.
//! - `rust`: only in `macro.md` and `threads.md`, whose blocks are doctests of `ui-tests`.
//! - `lua`: only in `editors.md`, whose block configures the Neovim of `lsp/neovim.rs`.
//! - `sh`, `toml`, `text`: not run. Any other label is an error, so that a slip cannot hide an example.

use std::path::Path;
use std::process::Command;

use libtest_mimic::Trial;

use crate::support::{EFFC, Outcome, Sandbox, assert_snapshot, files, isolated, pages, read, stem};

pub fn trials() -> Vec<Trial> {
    let trial = |page: std::path::PathBuf| {
        Trial::test(format!("docs/{}", stem(&page)), move || {
            assert_snapshot(&page, &Reader::new(stem(&page)).rewrite(&read(&page))?);
            Ok(())
        })
    };
    pages().into_iter().map(trial).collect()
}

/// Follows a page from top to bottom, in a folder that has the examples.
struct Reader {
    page: String,
    sandbox: Sandbox,
    program: String,
    /// The file that holds the program.
    file: String,
    /// Whether nothing has yet shown that the program is right, or meant to be wrong.
    is_unchecked: bool,
}

impl Reader {
    fn new(page: &str) -> Reader {
        let sandbox = Sandbox::new();
        for folder in ["examples", "examples/benchmarks"] {
            for path in files(folder, "eff") {
                sandbox.write(&format!("{folder}/{}.eff", stem(&path)), read(&path));
            }
        }
        Reader {
            page: page.to_owned(),
            sandbox,
            program: String::new(),
            file: String::new(),
            is_unchecked: false,
        }
    }

    /// The page, with what its examples really give.
    fn rewrite(mut self, page: &str) -> Result<String, String> {
        let mut rewritten = String::new();
        let mut lines = page.split_inclusive('\n');
        while let Some(line) = lines.next() {
            rewritten += line;
            if let Some(label) = line.strip_prefix("```") {
                let body: String = lines.by_ref().take_while(|line| line.trim_end() != "```").collect();
                let mut body = self.block(&label.split_whitespace().collect::<Vec<_>>(), body)?;
                body.extend((!body.is_empty() && !body.ends_with('\n')).then_some('\n'));
                rewritten += &(body + "```\n");
            }
        }
        self.finish_program().map(|()| rewritten)
    }

    fn block(&mut self, label: &[&str], body: String) -> Result<String, String> {
        match label {
            ["eff", options @ ..] => {
                self.finish_program()?;
                if !options.contains(&"continued") {
                    self.program.clear();
                }
                self.program += &body;
                self.file = options
                    .iter()
                    .find_map(|it| it.strip_prefix("file="))
                    .unwrap_or("example.eff")
                    .to_owned();
                self.sandbox.write(&self.file, &self.program);
                self.is_unchecked = true;
                Ok(body)
            }
            ["output"] => self.output_of(self.runner()),
            ["types"] => self.output_of("types"),
            ["error"] => {
                self.is_unchecked = false;
                let report = self.effc(self.runner()).stderr;
                if report.is_empty() {
                    Err(format!("no complaint about:\n{}", self.program))
                } else {
                    Ok(report.trim_end().to_owned())
                }
            }
            ["console"] => {
                let commands = body.lines().filter_map(|line| line.strip_prefix("$ "));
                Ok(commands.map(|command| format!("$ {command}\n{}", self.shell(command))).collect())
            }
            ["rust"] if ["macro", "threads"].contains(&&*self.page) => Ok(body),
            ["lua"] if self.page == "editors" => Ok(body),
            ["sh" | "toml" | "text"] => Ok(body),
            _ => Err(format!("no test runs a block with the label `{}`:\n{body}", label.join(" "))),
        }
    }

    fn runner(&self) -> &'static str {
        if self.program.lines().any(|line| line.starts_with("extern ")) { "run" } else { "eval" }
    }

    fn effc(&self, command: &str) -> Outcome {
        Outcome::of(&mut self.sandbox.command(&[command, &self.file]), "")
    }

    /// What `command` prints for the program, if it succeeds.
    fn output_of(&self, command: &str) -> Result<String, String> {
        match self.effc(command) {
            Outcome { status: Some(0), stdout, .. } => Ok(stdout),
            Outcome { stderr, .. } => Err(format!("{}\n{stderr}", self.program)),
        }
    }

    fn finish_program(&mut self) -> Result<(), String> {
        if std::mem::take(&mut self.is_unchecked) { self.output_of("check").map(drop) } else { Ok(()) }
    }

    fn shell(&self, line: &str) -> String {
        let folders = std::env::var_os("PATH").unwrap_or_default();
        let folders =
            Path::new(EFFC).parent().map(Path::to_owned).into_iter().chain(std::env::split_paths(&folders));
        let mut shell = isolated(Command::new("sh"));
        shell.current_dir(self.sandbox.path("")).env("PATH", std::env::join_paths(folders).unwrap());
        let output = Outcome::of(shell.arg("-c").arg(format!("exec 2>&1; {line}")), "").stdout;
        output.trim_end().lines().map(|line| format!("{line}\n")).collect()
    }
}
