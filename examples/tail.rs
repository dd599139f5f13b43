//! Prints the last ten lines of an archive, and decodes nothing before them.
//!
//!     cargo run --example tail -- data/sample.log.vf

use std::io::{self, Write};

use vfgrep::Archive;

/// Writes the last `lines` lines of the archive at `path` to `out`.
pub fn tail(path: &str, lines: u64, out: &mut impl Write) -> io::Result<()> {
    let mut end = Archive::open(path)?.text()?.tail(lines)?;
    io::copy(&mut end, out)?;
    Ok(())
}

fn main() -> io::Result<()> {
    match &std::env::args().collect::<Vec<_>>()[..] {
        [_, path] => tail(path, 10, &mut io::stdout()),
        _ => Err(io::Error::other("usage: tail ARCHIVE")),
    }
}
