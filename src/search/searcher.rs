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
    #[cfg(feature = "index")]
    lookup: crate::index::Lookup,
}

impl Searcher {
    /// A searcher that has done no work yet.
    pub fn new(query: &Query, options: &SearchOptions) -> Self {
        Self {
            context: Context::new(query, options),
            totals: Mutex::default(),
            #[cfg(feature = "index")]
            lookup: Default::default(),
        }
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

    /// Searches `file`, which was opened from `path`, with the same results as
    /// [`file`](Self::file). If it is an archive that an [`Index`](crate::Index) covers, only the
    /// blocks that can match are read.
    ///
    /// An index that is damaged is not used, and [`Sink::warning`] says so. Whether a folder has an
    /// index is remembered until a file in another folder is searched.
    #[cfg(feature = "index")]
    pub fn indexed(
        &self,
        mut file: &File,
        path: impl AsRef<std::path::Path>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let Context { query, options, .. } = &self.context;
        // An index tells which runs of lines may match, by the bytes that are stored.
        let converts = matches!(options.encoding.0, super::options::Decoding::Named(_));
        if query.0.options.invert || query.0.options.null_data || converts {
            return self.file(file, sink);
        }
        let context = (options.before, options.after);
        match self.lookup.candidates(&query.0.matcher, context, file, path.as_ref()) {
            Ok(Some(candidates)) => {
                // As a full search would leave it.
                let _ = file.seek(SeekFrom::End(0));
                return self.run(sink, |feed| feed.candidates(&candidates));
            }
            Ok(None) => {}
            Err(warning) => sink.warning(&warning),
        }
        self.file(file, sink)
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
