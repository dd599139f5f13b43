//! `vf compress`.

use std::path::PathBuf;

use vfgrep::files::{Cause, Destination, Input};

use crate::failure::{Failure, Result};
use crate::operands::{self, STANDARD, is_standard};
use crate::process;
use crate::settings::{Compression, Flushing, Placement};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    compression: Compression,
    #[command(flatten)]
    flushing: Flushing,
    #[command(flatten)]
    placement: Placement,
    /// With -o or -c, a folder or several paths become one archive of named members
    #[arg(value_name = "PATH", default_value = STANDARD)]
    paths: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let Args { compression, flushing, placement, paths } = args;
    if placement.destination() == Destination::Default {
        return compress_each(paths, compression, flushing, placement);
    }
    compress_as_one(paths, compression, flushing, placement)
}

/// Makes an archive of each of `paths`.
pub fn compress_each(
    paths: &[PathBuf],
    compression: &Compression,
    flushing: &Flushing,
    placement: &Placement,
) -> Result<()> {
    let options = compression.options()?;
    let batch = placement.batch();
    operands::protect(&batch, paths);
    operands::each(paths, |input| {
        refuse_folder(input)?;
        let destination = placement.destination();
        let outcome = match flushing.interval {
            Some(interval) => batch.compress_live(input, destination, &options, interval),
            None => batch.compress(input, destination, &options),
        };
        let Some(signal) = process::interrupted_by() else { return Ok(outcome?) };
        if let Some(error) =
            outcome.err().filter(|error| !matches!(error.cause(), Cause::Cancelled))
        {
            Failure::from(error).report();
        }
        crate::terminal::hide_progress();
        process::die_of(signal)
    });
    Ok(())
}

/// Makes one archive: of unnamed text from one file, and of named members from anything more.
pub fn compress_as_one(
    paths: &[PathBuf],
    compression: &Compression,
    flushing: &Flushing,
    placement: &Placement,
) -> Result<()> {
    let paths = match paths {
        // A lone link to a folder stands for the folder, as one to a file does for the file.
        [folder] if !is_standard(folder) && folder.is_dir() => &[folder.join("")],
        [_] => return compress_each(paths, compression, flushing, placement),
        _ => paths,
    };
    let options = compression.options()?;
    if flushing.interval.is_some() {
        return Err(Failure::new(
            "--flush takes one file or stream, not a folder or several files",
        ));
    }
    if paths.iter().any(|path| is_standard(path)) {
        return Err(Failure::new("has no name to be a member under").about("standard input"));
    }
    Ok(placement.batch().pack(paths, placement.destination(), &options)?)
}

fn refuse_folder(input: &Input) -> Result<()> {
    let advice = "is a folder; `vf compress -o OUT` stores one as a single archive";
    if input.metadata().is_dir() { Err(Failure::new(advice)) } else { Ok(()) }
}
