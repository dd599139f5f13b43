//! What `vfgrep.count` does, without Python, for `scripts/bench_python.py` to compare it with.
//!
//! Each line of input is an archive's path, a tab and a basic pattern. The answer is a line with
//! the count and the seconds taken to compile the pattern, open the archive and count.

use std::io;
use std::time::Instant;

use vfgrep::{Archive, Query, QueryOptions};

fn main() -> vfgrep::Result<()> {
    // `cargo bench` on its own has nothing to ask.
    if !std::env::args().any(|argument| argument == "--serve") {
        return Ok(());
    }
    for line in io::stdin().lines() {
        let line = line?;
        let (path, pattern) = line.split_once('\t').ok_or(io::Error::other("no tab"))?;
        let start = Instant::now();
        let count = Query::new(pattern, &QueryOptions::default())?.count(&Archive::open(path)?)?;
        println!("{count} {}", start.elapsed().as_secs_f64());
    }
    Ok(())
}
