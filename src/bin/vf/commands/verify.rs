//! `vf verify`.

use std::path::PathBuf;

use vfgrep::files::Options;

use crate::failure::Result;
use crate::opened::{Accepted, Opened, open};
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
    verify_each(&args.archives, args.threads.count, shown, Accepted::Archives);
    Ok(())
}

pub fn verify_each(archives: &[PathBuf], threads: usize, shown: Reporting, accepted: Accepted) {
    let batch = shown.batch(Options::default());
    operands::each(archives, |input| {
        if shown.progress {
            terminal::show_progress("verifying", input.name(), operands::len(input));
        }
        match open(&batch, input, accepted)? {
            Opened::Archive(archive) => archive.verify(threads)?,
            Opened::Stream(stream) => vfgrep::verify(stream, threads)?,
            Opened::Foreign(foreign) => drop(foreign.list()?),
        }
        if shown.files {
            terminal::print_message(&format!("{}: OK\n", escape_path(input.name())));
        }
        Ok(())
    });
}
