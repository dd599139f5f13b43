//! The lengths of members' texts, from which `-T` takes the width of their numbers.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::path::Path;

use vfgrep::{Error, Flow, Line, Query, Result, SearchOptions, Searcher, Sink, Summary, convert};

struct Lens(Vec<u64>);

impl Sink for Lens {
    fn line(&mut self, _: &Line) -> Flow {
        Flow::Continue
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.0.push(summary.searched);
        Flow::Continue
    }

    /// The search itself will meet the same damage, and report it.
    fn damage(&mut self, _: Error) -> Result<()> {
        Ok(())
    }
}

/// The length of each member that a search with these `options` finds in a regular file.
pub fn member_lens(mut file: &File, path: &Path, options: &SearchOptions) -> Result<Vec<u64>> {
    let mut counting = SearchOptions::default();
    counting.lines = false;
    counting.encoding = options.encoding;
    counting.members = options.members.clone();
    counting.threads = options.threads;
    let searcher = Searcher::new(&Query::new("", &Default::default())?, &counting);
    // Only its suffix shows that a file is brotli.
    if convert::strip_suffixes(path) == path && searcher.reads_as_is(file)? {
        return Ok(vec![file.metadata()?.len()]);
    }
    let start = file.stream_position()?;
    let mut lens = Lens(Vec::new());
    searcher.named_file(file, path, &mut lens)?;
    file.seek(SeekFrom::Start(start))?;
    Ok(lens.0)
}
