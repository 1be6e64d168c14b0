//! Builds a workload with effc and with each peer.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::process::succeed;
use crate::{Result, workloads};

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
pub enum Peer {
    Ocaml,
    Effekt,
    Rust,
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

pub fn rustc() -> Command {
    Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
}

impl Peer {
    pub fn name(self) -> &'static str {
        match self {
            Peer::Ocaml => "OCaml",
            Peer::Effekt => "Effekt",
            Peer::Rust => "Rust",
        }
    }

    fn compiler(self) -> Command {
        match self {
            Peer::Ocaml => Command::new("ocamlopt"),
            Peer::Effekt => Command::new("effekt"),
            Peer::Rust => rustc(),
        }
    }

    /// Its version, if it is installed.
    pub fn version(self) -> Option<String> {
        let text = succeed(self.compiler().arg("--version")).ok()?;
        text.split_whitespace().find(|word| word.starts_with(|c: char| c.is_ascii_digit())).map(str::to_owned)
    }

    /// The path of one of its files in the repository.
    fn source(self, name: &str) -> PathBuf {
        let (folder, extension) = match self {
            Peer::Ocaml => ("ocaml", "ml"),
            Peer::Effekt => ("effekt", "effekt"),
            Peer::Rust => ("rust", "rs"),
        };
        workloads::folder().join(folder).join(name).with_extension(extension)
    }

    pub fn has(self, workload: &str) -> bool {
        self.source(workload).exists()
    }

    /// Builds in a folder named for the sources and the version, so that it is done only once.
    fn build(self, workload: &str, version: &str) -> Result<PathBuf> {
        let sources = [workload, "support"].map(|name| self.source(name));
        let mut hasher = DefaultHasher::new();
        (version, sources.each_ref().map(|path| fs::read(path).ok())).hash(&mut hasher);
        let folder = scratch().join(format!("{}-{workload}-{:x}", self.name(), hasher.finish()));
        let executable = folder.join(workload);
        if executable.exists() {
            return Ok(executable);
        }
        fs::create_dir_all(&folder)?;
        for source in sources.iter().filter(|source| source.exists()) {
            fs::copy(source, folder.join(source.file_name().unwrap_or_default()))?;
        }
        let flags: &[&str] = match self {
            Peer::Ocaml => &["-O3", "-inline", "200", "-w", "-a", "-o", workload],
            Peer::Effekt => &["--backend", "llvm", "--build", "--out", "."],
            Peer::Rust => &["--edition=2024", "-Copt-level=3", "-Ccodegen-units=1", "-Cpanic=abort"],
        };
        succeed(
            self.compiler().current_dir(&folder).args(flags).arg(sources[0].file_name().unwrap_or_default()),
        )?;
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

    pub fn build(&self, workload: &str) -> Result<PathBuf> {
        let source = match self {
            Contestant::Peer(peer, version) => return peer.build(workload, version),
            Contestant::Effc => format!("{workload}.eff"),
            Contestant::Phrasing(phrasing) => format!("phrasings/{workload}.{phrasing}.eff"),
        };
        let executable = scratch().join(source.replace(['/', '.'], "-"));
        fs::create_dir_all(scratch())?;
        succeed(effc().arg("build").arg(workloads::folder().join(source)).arg("-o").arg(&executable))?;
        Ok(executable)
    }
}
