//! What the suffix of an input says, and the name that its text gets.

use std::path::{Path, PathBuf};

use crate::convert::strip_suffixes;

pub(super) fn is_vf(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix == "vf")
}

fn is_tar(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("tar"))
}

/// The name of the text in the compressed file `path`, if its suffix is one that we know.
pub(super) fn decompressed(path: &Path) -> Option<PathBuf> {
    let suffix = path.extension().filter(|_| !is_tar(path) && strip_suffixes(path) != path)?;
    // The other suffixes that start with a `t`, such as `tgz`, are short for `tar.gz` and the like.
    let is_of_tar = matches!(suffix.as_encoded_bytes(), [b't' | b'T', ..]);
    Some(path.with_extension(if is_of_tar { "tar" } else { "" }))
}

/// Whether `path` is named as a compressed copy of one file that is not a tar file.
pub(super) fn holds_one_file(path: &Path) -> bool {
    decompressed(path).is_some_and(|text| !is_tar(&text))
}
