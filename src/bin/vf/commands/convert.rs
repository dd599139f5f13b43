//! `vf convert`.

use std::path::{Path, PathBuf};
use std::slice;

use indicatif::DecimalBytes;
use vfgrep::convert::strip_suffixes;
use vfgrep::files::Destination;

use crate::failure::{Failure, Result};
use crate::operands::{self, STANDARD};
use crate::settings::{Compression, Placement};
use crate::terminal;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    compression: Compression,
    #[command(flatten)]
    placement: Placement,
    /// Convert the files under each folder that are named as compressed, and leave the others
    #[arg(short, long, conflicts_with_all = ["output", "stdout", "append"])]
    recursive: bool,
    /// app.log.gz becomes app.log.vf and src.tar.xz src.vf; with -o or -c, several files become
    /// one archive of named members; with -f, an archive is repacked in place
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
    let expand = |path: &PathBuf| match args.recursive && path.is_dir() {
        true => operands::files_under(path).into_iter().filter(|it| is_compressed(it)).collect(),
        false => vec![path.clone()],
    };
    let paths: Vec<_> = args.paths.iter().flat_map(expand).collect();
    operands::protect(&batch, &paths);
    let mut total = Total::default();
    operands::each(&paths, |input| {
        if input.metadata().is_dir() {
            return Err(Failure::new("is a folder; -r converts the compressed files under it"));
        }
        if args.recursive {
            terminal::number_progress(total.seen + 1, paths.len());
        }
        total.seen += 1;
        batch.convert(slice::from_ref(input), destination, &options)?;
        let archive = strip_suffixes(input.name()).with_added_extension("vf");
        total.converted += 1;
        total.old_len += input.metadata().len();
        total.new_len += archive.metadata().map_or(0, |metadata| metadata.len());
        Ok(())
    });
    if args.recursive && !args.placement.quiet && args.paths.iter().any(|path| path.is_dir()) {
        terminal::print_message(&total.report(args.placement.remove));
    }
    Ok(())
}

/// Goes by the suffix, since documents, programs and the objects of git are zip or zlib files too.
fn is_compressed(path: &Path) -> bool {
    let is_tar = path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("tar"));
    strip_suffixes(path) != path && !is_tar && !operands::has_vf_suffix(path)
}

#[derive(Default)]
struct Total {
    seen: usize,
    converted: usize,
    /// The bytes of the files that were converted, and of their archives.
    old_len: u64,
    new_len: u64,
}

impl Total {
    fn report(&self, are_removed: bool) -> String {
        let Self { converted, old_len, new_len, .. } = *self;
        if converted == 0 {
            return "converted no files\n".into();
        }
        let [old, new, change] = [old_len, new_len, old_len.abs_diff(new_len)].map(DecimalBytes);
        let files = if converted == 1 { "file" } else { "files" };
        let outcome = match (new_len <= old_len, are_removed) {
            (true, true) => "saved",
            (true, false) => "less; --rm removes the originals",
            (false, _) => "more",
        };
        format!("converted {converted} {files} from {old} to {new}: {change} {outcome}\n")
    }
}
