//! The way in for searches that need more than [`Query::search`] gives.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::Mutex;

use super::context::Context;
use super::feed::{Feed, with_feed};
use super::report::Halt;
use super::{Query, SearchOptions, Sink, Stats};
use crate::archive::Archive;
use crate::error::Result;
use crate::input::{Format, SNIFF_LEN, sniff};

/// Searches inputs of any format for one query. It may be used from many threads at once.
///
/// ```
/// use vfgrep::{Flow, Line, Query, QueryOptions, SearchOptions, Searcher, Sink};
///
/// struct Numbers(Vec<u64>);
///
/// impl Sink for Numbers {
///     fn line(&mut self, line: &Line) -> Flow {
///         self.0.push(line.number);
///         Flow::Continue
///     }
/// }
///
/// let query = Query::new("three", &QueryOptions::default())?;
/// let mut options = SearchOptions::default();
/// options.before = 1;
/// let mut numbers = Numbers(Vec::new());
/// Searcher::new(&query, &options).reader(&b"one\ntwo\nthree\nfour\n"[..], &mut numbers)?;
/// assert_eq!(numbers.0, [2, 3]);
/// # Ok::<(), vfgrep::Error>(())
/// ```
#[derive(Debug)]
pub struct Searcher {
    pub(super) context: Context,
    totals: Mutex<Stats>,
}

impl Searcher {
    /// A searcher that has done no work yet.
    pub fn new(query: &Query, options: &SearchOptions) -> Self {
        Self { context: Context::new(query, options), totals: Mutex::default() }
    }

    /// Searches an archive.
    pub fn archive(&self, archive: &Archive, sink: &mut dyn Sink) -> Result<()> {
        self.run(sink, |feed| feed.archive(archive.source()))
    }

    /// Searches a file from its current position, whatever its content shows it to be: an
    /// archive, plain text, or with the feature `formats` other compressed data or tar.
    pub fn file(&self, file: &File, sink: &mut dyn Sink) -> Result<()> {
        self.run(sink, |feed| feed.file(file))
    }

    /// Searches a stream in any format that [`file`](Self::file) reads. Lines of plain text are
    /// handed out as they arrive.
    pub fn reader(&self, mut reader: impl Read, sink: &mut dyn Sink) -> Result<()> {
        self.run(sink, |feed| feed.stream(&mut reader))
    }

    /// Whether a file, from its current position, would be searched as the bytes that it holds,
    /// with nothing to unpack or convert, so that offsets in the text are offsets in the file.
    /// The file must be able to seek, and is left where it was.
    pub fn reads_as_is(&self, mut file: &File) -> Result<bool> {
        let position = file.stream_position()?;
        let mut start = Vec::with_capacity(SNIFF_LEN);
        file.take(SNIFF_LEN as u64).read_to_end(&mut start)?;
        file.seek(SeekFrom::Start(position))?;
        Ok(sniff(&start) == Format::Plain && self.context.options.encoding.of(&start).is_none())
    }

    /// The work done by all the searches that have ended.
    pub fn stats(&self) -> Stats {
        self.totals.lock().map(|totals| *totals).unwrap_or_default()
    }

    pub(super) fn run<'a>(
        &'a self,
        sink: &mut dyn Sink,
        produce: impl FnOnce(&mut Feed<'a, '_, '_>) -> Result<(), Halt>,
    ) -> Result<()> {
        match with_feed(&self.context, &self.totals, sink, produce) {
            Ok(()) | Err(Halt::Stopped) => Ok(()),
            Err(Halt::Failed(error)) => Err(error),
        }
    }
}
