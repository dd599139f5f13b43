//! `vf decompress`.

use std::path::PathBuf;

use vfgrep::files::{Destination, ExtractOptions};

use crate::failure::{Failure, Result};
use crate::operands::{self, STANDARD};
use crate::settings::{Members, Placement, Threads};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    placement: Placement,
    /// Write into DIR, which is made if it is missing
    #[arg(short = 'C', long, value_name = "DIR", conflicts_with_all = ["output", "stdout"])]
    directory: Option<PathBuf>,
    #[command(flatten)]
    members: Members,
    /// Recover every intact block of a damaged archive, and list what is lost
    #[arg(long, conflicts_with = "remove")]
    salvage: bool,
    #[command(flatten)]
    threads: Threads,
    /// FILE.vf becomes FILE; named members go into the current folder, DIR or OUT
    #[arg(value_name = "ARCHIVE", default_value = STANDARD)]
    archives: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let mut options = ExtractOptions::default();
    options.decoder.threads = args.threads.count;
    options.decoder.members = args.members.0.clone();
    options.salvage = args.salvage;
    let folder = args.directory.as_deref().map(Destination::Folder);
    let destination = folder.unwrap_or(args.placement.destination());
    extract_each(&args.archives, destination, &options, &args.placement)
}

pub fn extract_each(
    archives: &[PathBuf],
    destination: Destination,
    options: &ExtractOptions,
    placement: &Placement,
) -> Result<()> {
    if let (Destination::Path(output), [_, _, ..]) = (destination, archives) {
        return Err(Failure::new("-o takes one archive; -c and -C take several").about(output));
    }
    if placement.append {
        return Err(Failure::new(
            "--append adds to an archive, so it cannot be used to decompress",
        ));
    }
    let batch = placement.batch();
    operands::protect(&batch, archives);
    operands::each(archives, |input| Ok(batch.extract(input, destination, options)?));
    Ok(())
}
