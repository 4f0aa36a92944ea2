//! The `olbsq` command line: arguments in, results out, and an exit code.

mod arguments;
mod cli;
mod commands;
mod failure;
mod output;
mod progress;
mod runtime;
mod trace_file;
mod values;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::Parser;
use tracing_subscriber::EnvFilter;

fn main() -> ExitCode {
    olbsq_import::silence_caught_panics();
    let cli = cli::Cli::parse();
    // libp2p warns of every peer's misstep, which would let one fill the log.
    let default_filter = |_| EnvFilter::new("off,olbsq=warn");
    tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_from_default_env().unwrap_or_else(default_filter))
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none())
        .with_target(std::env::var_os("RUST_LOG").is_some())
        .log_internal_errors(false)
        .init();
    cli.run().map_or_else(report, |()| ExitCode::SUCCESS)
}

fn report(failure: failure::Failure) -> ExitCode {
    output::note(format_args!("error: {}", failure.message));
    if let Some(hint) = failure.hint {
        output::note(format_args!("hint: {hint}"));
    }
    ExitCode::from(failure.code)
}
