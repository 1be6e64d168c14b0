//! Finds rustc, and runs it.

use std::cell::OnceCell;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use super::{Error, reason};

const OLDEST_VERSION: &str = env!("CARGO_PKG_RUST_VERSION");

/// What has been measured to pay on x86-64.
const TUNING: &[&str] = &[
    // Copy values a word at a time. Most are copied just after they are built, and a load of 16 bytes has to wait for
    // two stores: that was a third of the time of `tokenizer`. rustc passes this hint on to LLVM with a warning. The
    // processors that imply it would also lose the quick division of small numbers.
    "-Ctarget-feature=+slow-unaligned-mem-16",
    // A copy of nine words would then be a slow `rep movs`.
    "-Cllvm-args=-max-store-memcpy=16",
    // Save registers around the rare call that refills the pool, and not on entering each function that allocates.
    // The unit is 1/16384 of the times that it is entered.
    "-Cllvm-args=-regalloc-csr-first-time-cost=12000",
    // Repeat the first tests of a match in the arms that loop back to it: a tenth of the time of `closure_compiler`.
    "-Cllvm-args=-tail-dup-size=6",
];
/// The first that is known to have those options.
const LLVM_FOR_TUNING: u32 = 22;

pub struct Rustc {
    path: PathBuf,
    version: OnceCell<String>,
}

impl Rustc {
    /// `$RUSTC`, or the `rustc` on `PATH`. It is not run yet, which would take longer than a whole
    /// cached `effc run` may.
    pub fn find() -> Result<Rustc, Error> {
        let chosen = std::env::var_os("RUSTC").filter(|name| !name.is_empty());
        let name = PathBuf::from(chosen.clone().unwrap_or("rustc".into()));
        let search_path = std::env::var_os("PATH").unwrap_or_default();
        let folders: Vec<_> = match name.components().count() {
            1 => std::env::split_paths(&search_path).collect(),
            _ => vec![PathBuf::new()],
        };
        let found = folders.iter().map(|folder| folder.join(&name)).find_map(|path| {
            let mut with_suffix = path.clone().into_os_string();
            with_suffix.push(std::env::consts::EXE_SUFFIX);
            [path, with_suffix.into()].into_iter().find(|path| path.is_file())
        });
        let path = found.ok_or_else(|| {
            Error::Environment(match chosen {
                Some(_) => format!("cannot find rustc at {}, where RUSTC says it is", name.display()),
                None => "cannot find rustc on PATH: install Rust, set RUSTC, or use `effc eval`".to_owned(),
            })
        })?;
        Ok(Rustc { path, version: OnceCell::new() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn cannot_run(&self, why: &str) -> Error {
        Error::Environment(format!("cannot run rustc ({}): {why}", self.path.display()))
    }

    fn output(&self, command: &mut Command) -> Result<Output, Error> {
        command.stdin(Stdio::null()).output().map_err(|error| self.cannot_run(&reason(&error)))
    }

    fn ask(&self, question: &str) -> Result<String, Error> {
        let output = self.output(Command::new(&self.path).arg(question))?;
        if !output.status.success() {
            let complaint = String::from_utf8_lossy(&output.stderr);
            return Err(self.cannot_run(complaint.lines().next().unwrap_or(&output.status.to_string())));
        }
        Ok(String::from_utf8_lossy(&output.stdout).trim_end().to_owned())
    }

    /// What `rustc -vV` says.
    pub fn version(&self) -> Result<&str, Error> {
        if let Some(version) = self.version.get() {
            return Ok(version);
        }
        let version = self.ask("-vV")?;
        let numbers = |text: &str| text.split('.').map_while(|part| part.parse().ok()).collect::<Vec<u32>>();
        match version.lines().find_map(|line| line.strip_prefix("release: ")) {
            None => Err(self.cannot_run("it does not say which version it is")),
            Some(release) if numbers(release) < numbers(OLDEST_VERSION) => Err(Error::Environment(format!(
                "effc needs rustc {OLDEST_VERSION} or later, and {} is {release}",
                self.path.display()
            ))),
            Some(_) => Ok(self.version.get_or_init(|| version)),
        }
    }

    /// The flags that suit this rustc's target, unless the user's `flags` choose a processor.
    pub(super) fn tuning(&self, flags: &[String]) -> Result<&'static [&'static str], Error> {
        Ok(tuning(self.version()?, flags))
    }

    /// Fails if rustc does not know the user's `flags`, so that the generated code is not blamed for them.
    pub(super) fn check_flags(&self, flags: &[String]) -> Result<(), Error> {
        if flags.is_empty() {
            return Ok(());
        }
        let output = self.output(Command::new(&self.path).args(flags).arg("--print=sysroot"))?;
        if output.status.success() {
            return Ok(());
        }
        let messages = String::from_utf8_lossy(&output.stderr);
        Err(Error::Environment(format!("rustc refuses EFFC_RUSTFLAGS: {}", first_error(&messages))))
    }

    /// The files that change when the compiler behind [`Rustc::path`] does, as it may under rustup.
    /// They need not exist yet.
    pub fn watched_files(&self) -> Vec<PathBuf> {
        let Ok(sysroot) = self.ask("--print=sysroot").map(PathBuf::from) else { return Vec::new() };
        let compiler = sysroot.join("bin/rustc").with_extension(std::env::consts::EXE_EXTENSION);
        let here = std::env::current_dir().unwrap_or_default();
        let overrides = here
            .ancestors()
            .flat_map(|folder| ["rust-toolchain", "rust-toolchain.toml"].map(|name| folder.join(name)));
        [compiler, sysroot.join("../../settings.toml")].into_iter().chain(overrides).collect()
    }

    pub(super) fn compile(&self, source: &Path, output: &Path) -> Command {
        // Without this, the name of a temporary folder would end up in the output.
        let mut remapping = OsString::from("--remap-path-prefix=");
        remapping.push(output.parent().unwrap_or(output));
        remapping.push("=.");
        let mut command = Command::new(&self.path);
        command.args(["--edition=2024", "-Cstrip=debuginfo"]).args(crate::emit::RUSTC_FLAGS);
        command.arg(remapping).arg(source).arg("-o").arg(output);
        command
    }

    /// Runs a command that compiles `source`. Neither LLVM nor rustc promises to go on taking the flags among
    /// its own that are `optional`, so if one is refused, it runs again without them.
    pub(super) fn run(&self, mut command: Command, optional: &[&str], source: &Path) -> Result<(), Error> {
        let output = self.output(&mut command)?;
        let messages = String::from_utf8_lossy(&output.stderr).into_owned();
        let first_error = first_error(&messages);
        let is_refused = messages.contains("Unknown command line argument")
            || ["target-feature", "LLVM passes"].iter().any(|words| first_error.contains(words));
        if is_refused && !optional.is_empty() {
            let mut plain = Command::new(&self.path);
            plain.args(command.get_args().filter(|argument| !optional.iter().any(|flag| argument == flag)));
            return self.run(plain, &[], source);
        }
        let starts_error = |start: &&str| first_error.starts_with(start);
        match output.status.code() {
            Some(0) => Ok(()),
            None => Err(self.cannot_run(&format!("it ended with {}", output.status))),
            _ if ["linker ", "linking with ", "could not exec the linker"].iter().any(starts_error) => Err(
                Error::Environment(format!("rustc cannot link: {first_error}{}", linker_output(&messages))),
            ),
            _ if first_error.contains("(os error") => {
                Err(Error::Environment(format!("rustc failed: {first_error}")))
            }
            _ => Err(Error::Rejected { kept: keep(source)?, messages }),
        }
    }
}

fn first_error(messages: &str) -> &str {
    messages.lines().find_map(|line| line.strip_prefix("error: ")).unwrap_or_default()
}

/// The last few lines that the linker wrote, each after a line break. rustc's first note is the command.
fn linker_output(messages: &str) -> String {
    let said = messages.rsplit_once("= note: ").map_or("", |(_, last)| last);
    let lines = said.lines().take_while(|line| !line.starts_with("error: aborting")).map(str::trim);
    let lines: Vec<_> =
        lines.filter(|line| !line.is_empty() && !line.starts_with("some arguments")).collect();
    lines[lines.len().saturating_sub(5)..].iter().map(|line| format!("\n  {line}")).collect()
}

/// Copies `source` out of its workspace, which is about to be removed.
fn keep(source: &Path) -> Result<PathBuf, Error> {
    let copy = || -> std::io::Result<PathBuf> {
        let (_, path) = tempfile::Builder::new().prefix("effc-rejected-").suffix(".rs").tempfile()?.keep()?;
        std::fs::copy(source, &path).map(|_| path)
    };
    copy().map_err(|error| Error::io("keep the code that rustc rejected in", &std::env::temp_dir(), &error))
}

/// One of rustc's errors.
pub struct Complaint<'a> {
    pub message: &'a str,
    pub line: usize,
    /// What stands beside the place, which may be nothing.
    pub label: &'a str,
}

impl<'a> Complaint<'a> {
    /// The errors among rustc's `messages` that point at a line of the program.
    pub fn all_in(messages: &'a str) -> impl Iterator<Item = Complaint<'a>> {
        messages.split("\n\n").filter_map(|report| {
            let mut lines = report.lines();
            let (_, message) = lines.next()?.strip_prefix("error")?.split_once(": ")?;
            let (_, place) = lines.find_map(|line| line.split_once("main.rs:"))?;
            let label = lines.find_map(|line| line.rsplit_once("^ ")).map_or("", |(_, label)| label);
            Some(Complaint { message, line: place.split(':').next()?.parse().ok()?, label })
        })
    }
}

fn tuning(version: &str, flags: &[String]) -> &'static [&'static str] {
    let field = |name| version.lines().find_map(|line| line.strip_prefix(name));
    let llvm = field("LLVM version: ").and_then(|text| text.split('.').next()?.parse().ok());
    let suits = field("host: ").is_some_and(|host| host.starts_with("x86_64-unknown-linux-"))
        && llvm >= Some(LLVM_FOR_TUNING);
    if suits && !flags.iter().any(|flag| flag.contains("target")) { TUNING } else { &[] }
}

#[cfg(test)]
mod tests {
    #[test]
    fn tuning_is_for_the_targets_that_know_it_and_yields_to_the_user() {
        let is_tuned = |host: &str, llvm: &str, flag: &str| {
            !super::tuning(&format!("host: {host}\nLLVM version: {llvm}"), &[flag.to_owned()]).is_empty()
        };
        assert!(is_tuned("x86_64-unknown-linux-gnu", "22.1.2", "-Copt-level=2"));
        assert!(!is_tuned("x86_64-unknown-linux-gnu", "22.1.2", "-Ctarget-cpu=native"));
        assert!(!is_tuned("x86_64-unknown-linux-gnu", "20.1.5", "-Copt-level=2"));
        assert!(!is_tuned("aarch64-unknown-linux-gnu", "22.1.2", "-Copt-level=2"));
    }
}
