//! Counts the lines that match, in files of any format.
//!
//!     cargo run --example count -- FATAL data/sample.log data/sample.log.vf

use std::io::{self, Write};

use vfgrep::{Query, QueryOptions};

/// Writes a line to `out` for each of the files at `paths`.
pub fn count(pattern: &str, paths: &[String], out: &mut impl Write) -> io::Result<()> {
    let query = Query::new(pattern, &QueryOptions::default())?;
    for path in paths {
        writeln!(out, "{path}: {}", query.count_path(path)?)?;
    }
    Ok(())
}

fn main() -> io::Result<()> {
    match &std::env::args().collect::<Vec<_>>()[..] {
        [_, pattern, paths @ ..] => count(pattern, paths, &mut io::stdout()),
        _ => Err(io::Error::other("usage: count PATTERN FILE...")),
    }
}
