//! `vf`: makes, reads and checks `.vf` archives.

mod commands;
mod failure;
mod json;
mod opened;
mod operands;
mod process;
mod reporter;
mod settings;
#[path = "../shared/mod.rs"]
mod shared;
mod terminal;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use commands::{
    bench, cat, compress, convert, decompress, generate, gzip_style, index, list, verify,
};
use failure::{About, Result};

/// What a new user reads first, in the help and in the manual page.
const INTRODUCTION: &str = "  \
  vf app.log                                 makes app.log.vf
  vf -d app.log.vf                           restores app.log
  vf cat --tail 20 app.log.vf                prints its last lines
  vf convert -r --rm logs                    turns a folder's .gz and other files into archives
  service | vf --flush 1 --append -o app.vf  keeps a live log

With no command, vf takes the arguments of gzip and zstd, and keeps each FILE unless --rm is
given. With no FILE either, it is a silent filter from standard input to standard output, for
logrotate and `tar -I vf`.";

const HELP_TEMPLATE: &str =
    "{about}\n\n{before-help}{usage-heading} {usage}\n\n{all-args}{after-help}";

/// Make and read .vf archives, which vfgrep searches without decompressing them
#[derive(Parser)]
#[command(name = "vf", version, args_conflicts_with_subcommands = true, args_override_self = true)]
#[command(help_template = HELP_TEMPLATE, before_help = INTRODUCTION)]
#[command(after_help = "The exit status is 0 on success, 1 on any failure and 2 on misuse.")]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    gzip_style: gzip_style::Args,
    /// Print the manual page or a shell's completions
    #[arg(long, value_name = "KIND", exclusive = true)]
    generate: Option<generate::Kind>,
}

#[derive(Subcommand)]
enum Command {
    /// Compress each FILE to FILE.vf, or files and folders to one archive
    Compress(compress::Args),
    /// Restore the text of each archive, or extract the members of .vf, tar and zip files
    Decompress(decompress::Args),
    /// Print the text of files in any format, or members or ranges of it
    Cat(cat::Args),
    /// Show each archive's members, sizes, lines and times
    List(list::Args),
    /// Decode each archive and check all of it, writing nothing
    Verify(verify::Args),
    /// Turn gzip, zstd, xz, zip, tar and other compressed files into archives
    Convert(convert::Args),
    /// Build or update the index that lets vfgrep skip blocks of the archives under a folder
    Index(index::Args),
    /// Measure size and speed on your own text, by method and level, beside gzip and zstd
    Bench(bench::Args),
}

fn main() -> ExitCode {
    process::prepare();
    let outcome = match Cli::try_parse() {
        Ok(cli) => run(cli),
        Err(misuse) if misuse.use_stderr() => misuse.exit(),
        // The help and the version are output like any other, which may fail to be written.
        Err(text) => text.print().and_then(|()| io::stdout().flush()).about("standard output"),
    };
    terminal::hide_progress();
    failure::report_if_failed(outcome);
    failure::finish()
}

fn run(cli: Cli) -> Result<()> {
    match (cli.command, cli.generate) {
        (Some(Command::Compress(args)), _) => compress::run(&args),
        (Some(Command::Decompress(args)), _) => decompress::run(&args),
        (Some(Command::Cat(args)), _) => cat::run(&args),
        (Some(Command::List(args)), _) => list::run(&args),
        (Some(Command::Verify(args)), _) => verify::run(&args),
        (Some(Command::Convert(args)), _) => convert::run(&args),
        (Some(Command::Index(args)), _) => index::run(&args),
        (Some(Command::Bench(args)), _) => bench::run(&args),
        (None, Some(kind)) => generate::run(kind),
        (None, None) => gzip_style::run(cli.gzip_style),
    }
}
