//! `vf` with no subcommand, which takes the command lines of gzip and zstd.

use std::path::{Path, PathBuf};

use vfgrep::files::{Destination, ExtractOptions};

use super::compress::{compress_as_one, compress_each};
use super::decompress::extract_each;
use super::list::list_each;
use super::verify::verify_each;
use crate::failure::{Failure, Result};
use crate::opened::Accepted;
use crate::operands::{self, STANDARD, is_standard};
use crate::reporter::Reporting;
use crate::settings::{Compression, Flushing, Placement};

#[derive(clap::Args)]
pub struct Args {
    /// Decompress
    #[arg(short, long, alias = "uncompress", overrides_with = "compress")]
    decompress: bool,
    /// Compress, as is the default
    #[arg(short = 'z', long, hide = true, overrides_with = "decompress")]
    compress: bool,
    /// Check each archive, or file of another tool
    #[arg(short, long)]
    test: bool,
    /// List each archive, or file of another tool
    #[arg(short, long)]
    list: bool,
    /// Take the files in each folder and below it, one by one
    #[arg(short, long)]
    recursive: bool,
    /// Callers that expect gzip pass these, and an archive of one text has no name to keep or drop.
    #[arg(short, long, short_alias = 'N', aliases = ["name", "rsyncable"], hide = true)]
    no_name: bool,
    #[command(flatten)]
    placement: Placement,
    #[command(flatten)]
    compression: Compression,
    #[command(flatten)]
    flushing: Flushing,
    /// FILE becomes FILE.vf, or with -d the reverse
    #[arg(value_name = "FILE", default_value = STANDARD, hide_default_value = true)]
    paths: Vec<PathBuf>,
}

impl Args {
    fn reads_archives(&self) -> bool {
        self.decompress || self.test || self.list
    }
}

pub fn run(mut args: Args) -> Result<()> {
    let is_filter = args.paths.iter().all(|path| is_standard(path));
    // A filter's standard error belongs to the program that runs it.
    args.placement.quiet |= is_filter;
    let Args { placement, compression, flushing, .. } = &args;
    let destination = placement.destination();
    if !args.reads_archives() && matches!(destination, Destination::Path(_)) {
        return compress_as_one(&args.paths, compression, flushing, placement);
    }
    let paths: Vec<_> = args.paths.iter().flat_map(|path| expand(&args, path)).collect();
    let threads = compression.threads.count;
    if args.list {
        list_each(&paths, false, false, Accepted::AllFormats)
    } else if args.test {
        let shown = Reporting { progress: !placement.quiet, files: placement.verbose };
        verify_each(&paths, threads, shown, Accepted::AllFormats);
        Ok(())
    } else if args.decompress {
        let mut options = ExtractOptions::default();
        options.decoder.threads = threads;
        options.decoder.shallow = true;
        // This is `zcat -f`. The filter has always taken `-f`, and still refuses plain text.
        options.decoder.plain = placement.force && destination == Destination::Stdout && !is_filter;
        extract_each(&paths, destination, &options, placement)
    } else {
        compress_each(&paths, compression, flushing, placement)
    }
}

/// The files that the operand `path` stands for.
fn expand(args: &Args, path: &Path) -> Vec<PathBuf> {
    if args.recursive && !is_standard(path) && path.is_dir() {
        let mut files = operands::files_under(path);
        files.retain(|path| operands::has_vf_suffix(path) == args.reads_archives());
        return files;
    }
    if args.reads_archives() {
        return vec![operands::or_its_archive(path)];
    }
    let Args { placement, .. } = args;
    if operands::has_vf_suffix(path)
        && path.is_file()
        && !placement.force
        && placement.destination() == Destination::Default
    {
        Failure::new("has the .vf suffix already; -f compresses it again").about(path).warn();
        return Vec::new();
    }
    vec![path.into()]
}
