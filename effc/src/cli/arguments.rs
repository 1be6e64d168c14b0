//! The commands and flags of `effc`, with their help and what they mean to the compiler.

use std::ffi::{OsStr, OsString};
use std::hash::Hash;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::{Args, ColorChoice, Parser, Subcommand, ValueEnum, ValueHint};

use super::{Failure, Outcome};
use crate::Optimisation;
use crate::driver::Allocator;
use crate::infer::Unhandled;

/// A compiler from Eff, an ML with algebraic effects and handlers, to Rust and native code
#[derive(Parser)]
#[command(
    name = "effc",
    version,
    after_help = "\
Examples:
  effc run queens.eff -- 8      Compile a program and run it, with an argument
  effc build queens.eff         Write the executable ./queens
  effc explain queens.eff       See how its handlers were compiled
  echo '6 * 7' | effc eval -    Interpret standard input

Environment:
  RUSTC            The Rust compiler [default: rustc on PATH]
  EFFC_RUSTFLAGS   More flags for it
  EFFC_STACK       How much stack a program may use [default: 2G]
  EFFC_CACHE_DIR   Where built programs are kept [default: effc in your cache folder]
  EFFC_CACHE_MB    How large that may grow [default: 256]"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Shared options")]
pub struct Shared {
    /// Only warn of an operation that may reach the top level; it is an error if it does
    #[arg(long, global = true)]
    allow_unhandled: bool,
    /// Skip effc's optimiser
    #[arg(long, global = true)]
    no_opt: bool,
    /// When to colour diagnostics
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    color: ColorChoice,
}

impl Shared {
    pub fn unhandled(&self) -> Unhandled {
        if self.allow_unhandled { Unhandled::Warn } else { Unhandled::Deny }
    }

    pub fn optimisation(&self) -> Optimisation {
        if self.no_opt { Optimisation::Off } else { Optimisation::On }
    }

    /// Changes whenever these options would make another executable, or other warnings.
    pub fn fingerprint(&self) -> impl Hash + use<> {
        (self.allow_unhandled, self.no_opt, self.uses_colour())
    }

    pub fn uses_colour(&self) -> bool {
        let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
        match self.color {
            ColorChoice::Auto => std::io::stderr().is_terminal() && !is_refused,
            choice => choice == ColorChoice::Always,
        }
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Compile a program to native code and run it; an unchanged one comes from a cache
    #[command(after_help = "Examples:\n  effc run queens.eff -- 8\n  effc run --echo notes.eff")]
    Run {
        #[command(flatten)]
        run: Run,
        #[command(flatten)]
        native: Native,
    },
    /// Write a native executable, which needs neither effc nor Rust to run
    #[command(after_help = "Examples:\n  effc build queens.eff\n  effc build queens.eff -o bin/solver")]
    Build {
        #[command(flatten)]
        input: Input,
        /// Where to write it [default: the file's name without its extension, in this folder]
        #[arg(short, long, value_name = "OUT")]
        output: Option<PathBuf>,
        #[command(flatten)]
        native: Native,
    },
    /// Report a program's errors and warnings, and do nothing else
    #[command(
        after_help = "Examples:\n  effc check queens.eff\n  effc check --message-format json queens.eff"
    )]
    Check {
        #[command(flatten)]
        input: Input,
        /// How to write the diagnostics
        #[arg(long, value_name = "FORMAT", default_value = "human")]
        message_format: MessageFormat,
    },
    /// Print the type of each top-level value
    #[command(after_help = "Example:\n  effc types queens.eff")]
    Types(Input),
    /// Print a stage of the compiled program, or write it as a Cargo project
    #[command(after_help = "\
Examples:
  effc emit queens.eff
  effc emit queens.eff --stage core --only place
  effc emit queens.eff --crate queens-project")]
    Emit(Emit),
    /// Say how each handler and function was compiled, and why
    #[command(
        after_help = "Examples:\n  effc explain queens.eff\n  effc explain queens.eff --html queens.html"
    )]
    Explain {
        #[command(flatten)]
        input: Input,
        /// Write a page that shows the source, core, CPS and Rust side by side
        #[arg(long, value_name = "OUT")]
        html: Option<PathBuf>,
    },
    /// Run a program in the reference interpreter, which needs no Rust toolchain
    #[command(
        after_help = "Examples:\n  effc eval queens.eff -- 6\n  effc eval --trace --max-steps 50 queens.eff"
    )]
    Eval(Eval),
    /// Start an interactive top level on the interpreter
    #[command(after_help = "End each phrase with `;;`. `#help` lists the directives.")]
    Repl(Search),
    /// Start a language server for an editor, on standard input and output
    #[command(after_help = "An editor starts this by itself. It never runs the program.")]
    Lsp {
        #[command(flatten)]
        search: Search,
        /// Has no effect; some editors pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a script that completes effc's commands in a shell
    #[command(after_help = "Example:\n  source <(effc completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Input {
    /// The program, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args, Clone, Default, Hash)]
pub struct Search {
    /// Also look for modules in this folder
    #[arg(short = 'I', long = "include", value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub folders: Vec<String>,
}

impl Input {
    pub fn is_standard_input(&self) -> bool {
        self.file == Path::new("-")
    }

    /// What to call something that is made from the program.
    pub fn stem(&self) -> &OsStr {
        self.file.file_stem().filter(|_| !self.is_standard_input()).unwrap_or("main".as_ref())
    }

    /// Fails if writing to `output` would destroy the program.
    pub fn protect_from(&self, output: &Path) -> Outcome {
        match (self.file.canonicalize(), output.canonicalize()) {
            (Ok(source), Ok(target)) if source == target => Err(Failure::Message(format!(
                "writing {} would overwrite the program itself: name another output",
                output.display()
            ))),
            _ => Ok(()),
        }
    }
}

#[derive(Args)]
#[group(skip)]
pub struct Run {
    #[command(flatten)]
    pub input: Input,
    /// Print every phrase's type and value, as a top level does
    #[arg(long)]
    pub echo: bool,
    /// What the program gets from `args ()`
    #[arg(last = true)]
    pub args: Vec<OsString>,
}

#[derive(Args, Clone, Copy)]
pub struct Native {
    /// Allocate with the system's allocator, which tools such as valgrind can watch
    #[arg(long)]
    system_allocator: bool,
}

impl Native {
    pub fn allocator(self) -> Allocator {
        if self.system_allocator { Allocator::System } else { Allocator::Pool }
    }
}

#[derive(Args)]
pub struct Emit {
    #[command(flatten)]
    pub input: Input,
    /// Which stage to print
    #[arg(long, default_value = "rust")]
    pub stage: Stage,
    /// Print only the definition with this name, and what was made from it
    #[arg(long, value_name = "NAME")]
    pub only: Option<String>,
    /// Print the prelude's definitions too; the Rust always has those that it calls
    #[arg(long)]
    pub prelude: bool,
    /// Write a Cargo project that builds offline
    #[arg(long = "crate", value_name = "DIR", value_hint = ValueHint::DirPath, conflicts_with_all = ["stage", "only"])]
    pub project: Option<PathBuf>,
}

#[derive(Args)]
pub struct Eval {
    #[command(flatten)]
    pub run: Run,
    /// Show each small step on standard error, with its rule and its redex
    #[arg(long)]
    pub trace: bool,
    /// Stop with an error after this many steps [default: 10000 with --trace, otherwise no limit]
    #[arg(long, value_name = "N")]
    pub max_steps: Option<u64>,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq)]
pub enum MessageFormat {
    /// In rustc's layout, on standard error
    Human,
    /// One JSON object a line, on standard output
    Json,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// The explicitly typed core
    Core,
    /// The first-order program after optimisation
    Opt,
    /// That program with continuations where they are needed, and no handlers
    Cps,
    /// The Rust that rustc is given
    Rust,
}
