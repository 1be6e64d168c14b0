//! The `effc` command.

fn main() -> std::process::ExitCode {
    effc::cli::main()
}
