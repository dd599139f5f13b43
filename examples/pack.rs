//! Packs a folder into one archive, which gets its name only once it is whole and on disk.
//!
//!     cargo run --example pack -- docs docs.vf

use std::error::Error;
use std::path::Path;

use vfgrep::CompressOptions;
use vfgrep::files::{Batch, Destination};

/// Writes the archive, unless a file of that name exists.
pub fn pack(folder: &Path, archive: &Path) -> Result<(), Box<dyn Error>> {
    let mut options = CompressOptions::default();
    options.level = 9;
    Batch::new(Default::default()).pack(&[folder], Destination::Path(archive), &options)?;
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    match &std::env::args_os().collect::<Vec<_>>()[..] {
        [_, folder, archive] => pack(folder.as_ref(), archive.as_ref()),
        _ => Err("usage: pack FOLDER ARCHIVE".into()),
    }
}
