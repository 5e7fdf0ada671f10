//! The `permea` program. It lives in a library, so that the Python package can install it too.

mod allocator;

#[global_allocator]
static ALLOCATOR: allocator::Telling = allocator::Telling;

fn main() -> std::process::ExitCode {
    permea_cli::run(std::env::args_os()).into()
}
