//! The `permea` program. It lives in a library, so that the Python package can install it too.

fn main() -> std::process::ExitCode {
    permea_cli::run(std::env::args_os()).into()
}
