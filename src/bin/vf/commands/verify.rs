//! `vf verify`.

use std::path::PathBuf;

use vfgrep::files::{Batch, Input, Options};

use crate::failure::Result;
use crate::operands::{self, STANDARD};
use crate::reporter::Reporting;
use crate::settings::Threads;
use crate::terminal::{self, escape_path};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    threads: Threads,
    /// Show no progress bar
    #[arg(short, long)]
    quiet: bool,
    /// Print a line about each sound archive to standard error
    #[arg(short, long)]
    verbose: bool,
    /// Each damaged archive gets one line, about its first fault
    #[arg(value_name = "ARCHIVE", default_value = STANDARD)]
    archives: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let shown = Reporting { progress: !args.quiet, files: args.verbose };
    verify_each(&args.archives, args.threads.count, shown);
    Ok(())
}

pub fn verify_each(archives: &[PathBuf], threads: usize, shown: Reporting) {
    let batch = shown.batch(Options::default());
    operands::each(archives, |input| {
        if shown.progress {
            terminal::show_progress("verifying", input.name(), operands::len(input));
        }
        verify(&batch, input, threads)?;
        if shown.files {
            terminal::print_message(&format!("{}: OK\n", escape_path(input.name())));
        }
        Ok(())
    });
}

fn verify(batch: &Batch, input: &Input, threads: usize) -> Result<()> {
    Ok(match batch.open(input)?.into_archive()? {
        Ok(archive) => archive.verify(threads),
        Err(stream) => vfgrep::verify(stream, threads),
    }?)
}
