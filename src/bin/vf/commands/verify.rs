//! `vf verify`.

use std::path::PathBuf;

use crate::failure::{About, Result, report_if_failed};
use crate::files::{Input, STANDARD};
use crate::settings::Threads;
use crate::terminal::Progress;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    threads: Threads,
    /// Show no progress bar
    #[arg(short, long)]
    quiet: bool,
    /// Each damaged archive gets one line, about its first fault
    #[arg(value_name = "ARCHIVE", default_value = STANDARD)]
    archives: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    for path in &args.archives {
        report_if_failed(
            Input::new(path).and_then(|input| verify(args, &input).about(input.name())),
        );
    }
    Ok(())
}

fn verify(args: &Args, input: &Input) -> Result<()> {
    let reader = input.open_compressed()?;
    let _progress = Progress::start("verifying", input.name(), input.len(), args.quiet);
    Ok(match reader.into_archive()? {
        Ok(archive) => archive.verify(args.threads.count),
        Err(stream) => vfgrep::verify(stream, args.threads.count),
    }?)
}
