//! Whole searches in one call, for those who need no [`Searcher`] of their own.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::path::Path;

use super::{Counter, EachLine, Flow, Line, Query, SearchOptions, Searcher};
use crate::archive::Archive;
use crate::error::{Error, Result};

impl Query {
    /// How many lines of `archive` are selected, in all its members.
    pub fn count(&self, archive: &Archive) -> Result<u64> {
        self.count_with(|searcher, counter| searcher.archive(archive, counter))
    }

    /// How many lines are selected in the file at `path`, whatever its format.
    pub fn count_path(&self, path: impl AsRef<Path>) -> Result<u64> {
        self.count_with(|searcher, counter| searcher.path(path, counter))
    }

    fn count_with(
        &self,
        search: impl FnOnce(&Searcher, &mut Counter) -> Result<()>,
    ) -> Result<u64> {
        let options = SearchOptions { lines: false, ..SearchOptions::default() };
        let mut counter = Counter::default();
        search(&Searcher::new(self, &options), &mut counter)?;
        Ok(counter.selected)
    }

    /// Calls `receive` with each selected line of `archive`, in order, until it breaks.
    ///
    /// Damage ends the search with an error. For more control, use a [`Searcher`].
    pub fn search(
        &self,
        archive: &Archive,
        mut receive: impl FnMut(&Line) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut sink = EachLine::new(|line| {
            Ok::<_, Infallible>(if receive(line).is_break() { Flow::Stop } else { Flow::Continue })
        });
        Searcher::new(self, &SearchOptions::default()).archive(archive, &mut sink)
    }

    /// Calls `receive` with each selected line of the file at `path`, whatever its format, until it
    /// stops the search or fails. Damage ends the search with an error too.
    ///
    /// ```
    /// use std::io::{self, Write};
    /// use vfgrep::{Flow, Query};
    ///
    /// let query = Query::new("FATAL", &Default::default())?;
    /// let mut out = Vec::new();
    /// query.search_path("data/sample.log.vf", |line| -> io::Result<Flow> {
    ///     out.write_all(line.text)?;
    ///     out.write_all(b"\n")?;
    ///     Ok(Flow::Continue)
    /// })?;
    /// let lines = out.iter().filter(|&&byte| byte == b'\n').count();
    /// assert_eq!(lines as u64, query.count_path("data/sample.log")?);
    /// # assert!(lines > 0);
    /// # Ok::<(), io::Error>(())
    /// ```
    pub fn search_path<E: From<Error>>(
        &self,
        path: impl AsRef<Path>,
        receive: impl FnMut(&Line) -> Result<Flow, E>,
    ) -> Result<(), E> {
        let mut sink = EachLine::new(receive);
        let searched = Searcher::new(self, &SearchOptions::default()).path(path, &mut sink);
        sink.finish()?;
        Ok(searched?)
    }
}
