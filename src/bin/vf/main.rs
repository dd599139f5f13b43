//! `vf`: makes, reads and checks `.vf` archives.

mod commands;
mod failure;
mod files;
mod pack;
mod settings;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use commands::{compress, convert, decompress, filter, generate};

/// Make and read .vf archives, which vfgrep searches without decompressing them
///
/// With no command, vf is a silent filter from standard input to standard output, for logrotate
/// and `tar -I vf`.
#[derive(Parser)]
#[command(name = "vf", version, args_conflicts_with_subcommands = true, args_override_self = true)]
#[command(after_long_help = "The exit status is 0 on success, 1 on any failure and 2 on misuse.")]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    filter: filter::Args,
    /// Print the manual page or a shell's completions
    #[arg(long, value_name = "KIND", exclusive = true)]
    generate: Option<generate::Kind>,
}

#[derive(Subcommand)]
enum Command {
    /// Compress each FILE to FILE.vf, or files and folders to one archive
    Compress(compress::Args),
    /// Restore the text of each archive, or extract its members
    Decompress(decompress::Args),
    /// Turn gzip, zstd, xz, bzip2, lz4, compress and tar files into archives
    Convert(convert::Args),
}

fn main() -> ExitCode {
    files::prepare_process();
    let cli = Cli::parse();
    let outcome = match (cli.command, cli.generate) {
        (Some(Command::Compress(args)), _) => compress::run(&args),
        (Some(Command::Decompress(args)), _) => decompress::run(&args),
        (Some(Command::Convert(args)), _) => convert::run(&args),
        (None, Some(kind)) => generate::run(kind),
        (None, None) => filter::run(&cli.filter),
    };
    failure::report_if_failed(outcome);
    failure::exit_code()
}
