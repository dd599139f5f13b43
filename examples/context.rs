//! Prints the lines that match, each after the line before it.
//!
//!     cargo run --example context -- 'fatal|panic' data/sample.log.vf

use std::io::{self, Write};

use vfgrep::{EachLine, Flow, Query, QueryOptions, SearchOptions, Searcher, Syntax};

/// Searches as `vfgrep -Ein -B1 --no-group-separator` does.
pub fn search(pattern: &str, path: &str, out: &mut impl Write) -> io::Result<()> {
    let mut what = QueryOptions::default();
    what.syntax = Syntax::Extended;
    what.ignore_case = true;
    let mut how = SearchOptions::default();
    how.before = 1;

    let mut sink = EachLine::new(|line| {
        let separator = if line.selected { ':' } else { '-' };
        writeln!(out, "{}{separator}{}", line.number, String::from_utf8_lossy(line.text))?;
        Ok(Flow::Continue)
    });
    Searcher::new(&Query::new(pattern, &what)?, &how).path(path, &mut sink)?;
    sink.finish()
}

fn main() -> io::Result<()> {
    match &std::env::args().collect::<Vec<_>>()[..] {
        [_, pattern, path] => search(pattern, path, &mut io::stdout()),
        _ => Err(io::Error::other("usage: context PATTERN FILE")),
    }
}
