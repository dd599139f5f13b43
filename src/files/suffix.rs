//! The names that outputs get from their inputs.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// The suffixes of compressed files.
const COMPRESSED: [&str; 14] =
    ["gz", "gzip", "z", "zst", "zstd", "xz", "bz2", "bz", "lz4", "lzma", "lz", "sz", "br", "zip"];
/// The suffixes that stand for `.tar` and one of the above.
const COMPRESSED_TAR: [&str; 8] = ["tgz", "taz", "tzst", "txz", "tbz", "tbz2", "tlz4", "tlz"];

fn has_one_of(path: &Path, suffixes: &[&str]) -> bool {
    let is_listed =
        |found: &OsStr| suffixes.iter().any(|suffix| found.eq_ignore_ascii_case(suffix));
    path.extension().is_some_and(is_listed)
}

pub(super) fn is_vf(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix == "vf")
}

/// The name of the text in the compressed file `path`, if its suffix is one that we know.
pub(super) fn decompressed(path: &Path) -> Option<PathBuf> {
    if is_vf(path) || has_one_of(path, &COMPRESSED) {
        Some(path.with_extension(""))
    } else {
        has_one_of(path, &COMPRESSED_TAR).then(|| path.with_extension("tar"))
    }
}

/// The name of what converting `path` stores, which is the members if the text is a tar file.
pub(super) fn converted(path: &Path) -> PathBuf {
    let text = decompressed(path).unwrap_or_else(|| path.into());
    // An archive's text stays as it is, so that of x.tar.vf is still a tar file.
    if !is_vf(path) && has_one_of(&text, &["tar"]) { text.with_extension("") } else { text }
}
