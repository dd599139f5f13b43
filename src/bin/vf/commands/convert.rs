//! `vf convert`.

use std::path::PathBuf;
use std::slice;

use vfgrep::files::Destination;

use super::compress::refuse_folder;
use crate::failure::Result;
use crate::operands::{self, STANDARD};
use crate::settings::{Compression, Placement};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    compression: Compression,
    #[command(flatten)]
    placement: Placement,
    /// app.log.gz becomes app.log.vf and src.tar.xz src.vf; with -o or -c, several files become
    /// one archive of named members
    #[arg(value_name = "FILE", default_value = STANDARD)]
    paths: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let options = args.compression.options()?;
    let destination = args.placement.destination();
    let batch = args.placement.batch();
    if destination != Destination::Default && args.paths.len() > 1 {
        let inputs = args.paths.iter().map(|path| operands::input(path));
        return Ok(batch.convert(&inputs.collect::<Result<Vec<_>>>()?, destination, &options)?);
    }
    operands::protect(&batch, &args.paths);
    operands::each(&args.paths, |input| {
        refuse_folder(input)?;
        Ok(batch.convert(slice::from_ref(input), destination, &options)?)
    });
    Ok(())
}
