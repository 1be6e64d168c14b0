//! Builds a workload with effc and with each peer.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Result;
use crate::process::{Cost, measure, succeed};
use crate::workloads::{self, Workload};

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
pub enum Peer {
    Ocaml,
    Effekt,
    Rust,
    /// Its current-thread runtime, which runs whenever Rust does.
    #[value(skip)]
    Tokio,
}

#[derive(Clone, PartialEq)]
pub enum Contestant {
    Effc,
    /// effc, on the workload as this phrasing writes it.
    Phrasing(String),
    /// With its version.
    Peer(Peer, String),
}

pub fn scratch() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("benchmarks")
}

pub fn effc() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_effc"));
    command.env("EFFC_CACHE_DIR", scratch().join("cache"));
    command
}

fn rustc() -> Command {
    Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
}

/// What it costs `rustc -O` to build hello world.
pub fn hello_world() -> Result<Cost> {
    let source = scratch().join("hello.rs");
    fs::write(&source, "fn main() { println!(\"hello\"); }")?;
    measure(rustc().arg("-O").arg(&source).arg("--out-dir").arg(scratch()), "")
}

fn tokio_package() -> PathBuf {
    workloads::folder().join("tokio")
}

/// A line `(* OCaml: … *)` of a bilingual program is for OCaml alone.
fn as_ocaml(text: &str) -> String {
    let uncovered = |line| str::strip_prefix(line, "(* OCaml: ")?.strip_suffix(" *)");
    text.lines().flat_map(|line| [uncovered(line).unwrap_or(line), "\n"]).collect()
}

impl Peer {
    pub fn name(self) -> &'static str {
        match self {
            Peer::Ocaml => "OCaml",
            Peer::Effekt => "Effekt",
            Peer::Rust => "Rust",
            Peer::Tokio => "tokio",
        }
    }

    fn compiler(self) -> Command {
        match self {
            Peer::Ocaml => Command::new("ocamlopt"),
            Peer::Effekt => Command::new("effekt"),
            Peer::Rust => rustc(),
            Peer::Tokio => Command::new(env!("CARGO")),
        }
    }

    /// Its version, if it is installed.
    pub fn version(self) -> Option<String> {
        if self == Peer::Tokio {
            let lock = fs::read_to_string(tokio_package().join("Cargo.lock")).ok()?;
            return lock.split_once("name = \"tokio\"\n")?.1.split('"').nth(1).map(str::to_owned);
        }
        let text = succeed(self.compiler().arg("--version")).ok()?;
        text.split_whitespace().find(|word| word.starts_with(|c: char| c.is_ascii_digit())).map(str::to_owned)
    }

    /// The path of one of its files in the repository.
    fn source(self, name: &str) -> PathBuf {
        let (folder, extension) = match self {
            Peer::Ocaml => ("ocaml", "ml"),
            Peer::Effekt => ("effekt", "effekt"),
            Peer::Rust => ("rust", "rs"),
            Peer::Tokio => ("tokio/src/bin", "rs"),
        };
        workloads::folder().join(folder).join(name).with_extension(extension)
    }

    pub fn has(self, workload: &Workload) -> bool {
        self.program(workload).is_some()
    }

    fn program(self, workload: &Workload) -> Option<String> {
        if self == Peer::Ocaml && workload.is_bilingual() {
            return fs::read_to_string(workload.source()).ok().map(|text| as_ocaml(&text));
        }
        fs::read_to_string(self.source(&workload.name)).ok()
    }

    /// Builds in a folder named for the sources and the version, so that it is done only once.
    fn build(self, workload: &Workload, version: &str) -> Result<PathBuf> {
        let name = workload.name.as_str();
        let flags: &[&str] = match self {
            Peer::Ocaml => &["-O3", "-inline", "200", "-w", "-a", "-o", name, "support.ml"],
            Peer::Effekt => &["--backend", "llvm", "--build", "--out", "."],
            Peer::Rust => &["--edition=2024", "-Copt-level=3", "-Ccodegen-units=1", "-Cpanic=abort"],
            Peer::Tokio => {
                let (target, mut cargo) = (scratch().join("tokio"), self.compiler());
                cargo.current_dir(tokio_package()).args(["build", "--release", "--locked", "--bin", name]);
                succeed(cargo.arg("--target-dir").arg(&target))?;
                return Ok(target.join("release").join(name));
            }
        };
        let program = self.program(workload).ok_or("it has no such program")?;
        let support = fs::read_to_string(self.source("support"))?;
        let mut hasher = DefaultHasher::new();
        (version, &program, &support).hash(&mut hasher);
        let folder = scratch().join(format!("{}-{name}-{:x}", self.name(), hasher.finish()));
        let executable = folder.join(name);
        if !executable.exists() {
            let file = |name| self.source(name).file_name().unwrap_or_default().to_owned();
            fs::create_dir_all(&folder)?;
            fs::write(folder.join(file(name)), program)?;
            fs::write(folder.join(file("support")), support)?;
            succeed(self.compiler().current_dir(&folder).args(flags).arg(file(name)))?;
        }
        Ok(executable)
    }
}

impl Contestant {
    pub fn name(&self) -> String {
        match self {
            Contestant::Effc => "effc".to_owned(),
            Contestant::Phrasing(phrasing) => format!("effc, {phrasing}"),
            Contestant::Peer(peer, version) => format!("{} {version}", peer.name()),
        }
    }

    pub fn build(&self, workload: &Workload) -> Result<PathBuf> {
        let source = match self {
            Contestant::Peer(peer, version) => return peer.build(workload, version),
            Contestant::Effc => format!("{}.eff", workload.name),
            Contestant::Phrasing(phrasing) => format!("phrasings/{}.{phrasing}.eff", workload.name),
        };
        let executable = scratch().join(source.replace(['/', '.'], "-"));
        fs::create_dir_all(scratch())?;
        succeed(effc().arg("build").arg(workloads::folder().join(source)).arg("-o").arg(&executable))?;
        Ok(executable)
    }
}
