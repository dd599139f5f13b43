//! From the paths on a command line to the library's inputs.

use std::path::{Path, PathBuf};

use vfgrep::Index;
use vfgrep::files::{Batch, Input};
use walkdir::{DirEntry, WalkDir};

use crate::failure::{About, Failure, Result, report_if_failed};
use crate::terminal;

/// The operand that stands for standard input or output.
pub const STANDARD: &str = "-";

pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == STANDARD
}

pub fn input(path: &Path) -> Result<Input> {
    Ok(if is_standard(path) { Input::stdin() } else { Input::new(path) }?)
}

/// How many bytes `input` has, unless it is a stream.
pub fn len(input: &Input) -> Option<u64> {
    input.metadata().is_file().then(|| input.metadata().len())
}

/// Does `work` on each of `paths`. A failure is reported, and the others go on.
pub fn each(paths: &[PathBuf], mut work: impl FnMut(&Input) -> Result<()>) {
    for path in paths {
        let outcome = input(path).and_then(|input| work(&input).about(input.name()));
        terminal::hide_progress();
        report_if_failed(outcome);
    }
}

/// Keeps what `batch` makes of one operand from replacing another.
pub fn protect(batch: &Batch, paths: &[PathBuf]) {
    paths.iter().flat_map(|path| input(path)).for_each(|input| batch.protect(&input));
}

/// The regular files in `folder` and below it, in order of name. No link is followed.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    // An index, or a file that another `vf` is still writing.
    let is_ours = |entry: &DirEntry| {
        let name = entry.file_name().as_encoded_bytes();
        name == Index::FOLDER_NAME.as_bytes()
            || name.starts_with(b".vf-") && name.ends_with(b".tmp")
    };
    let entries = WalkDir::new(folder).sort_by_file_name().into_iter();
    let mut files = Vec::new();
    for entry in entries.filter_entry(|entry| !is_ours(entry)) {
        match entry {
            Ok(entry) if entry.file_type().is_file() => files.push(entry.into_path()),
            Ok(_) => {}
            Err(error) => {
                let path = error.path().unwrap_or(folder).to_owned();
                let failure =
                    error.into_io_error().map_or_else(|| Failure::new("is a loop"), Failure::from);
                failure.about(path).report();
            }
        }
    }
    files
}

pub fn has_vf_suffix(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix == "vf")
}

/// `path`, or `path.vf` if only that exists, as gunzip and zcat look for `path.gz`.
pub fn or_its_archive(path: &Path) -> PathBuf {
    let archive = path.with_added_extension("vf");
    let is_missing = !is_standard(path) && path.symlink_metadata().is_err();
    if is_missing && archive.exists() { archive } else { path.into() }
}
