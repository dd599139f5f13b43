//! `vf` with no subcommand: from standard input to standard output, in silence.

use super::{compress, decompress};
use crate::failure::Result;
use crate::files::STANDARD;
use crate::pack::Packer;
use crate::settings::{Compression, Placement};

#[derive(clap::Args)]
pub struct Args {
    /// Decompress
    #[arg(short, long)]
    decompress: bool,
    /// Write to standard output, as the filter always does
    #[arg(short = 'c', long)]
    stdout: bool,
    /// Callers that expect gzip pass these, and the filter has nothing to force or to quieten.
    #[arg(short, short_aliases = ['f', 'n'], hide = true)]
    quiet: bool,
    #[command(flatten)]
    compression: Compression,
}

pub fn run(args: &Args) -> Result<()> {
    if args.decompress {
        return decompress::run(&decompress::Args::filter(args.compression.threads.count));
    }
    let options = args.compression.options()?;
    let packer = Packer { options, placement: &Placement::SILENT_STDOUT, feed: compress::feed };
    packer.pack_each(&[STANDARD.into()], |path| path.into());
    Ok(())
}
