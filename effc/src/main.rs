//! The `effc` command.

/// The compiler makes many small, short-lived blocks, on which a system allocator can spend a third of its time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    effc::cli::main()
}
