//! The way in for searches that need more than [`Query::search`] gives.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Mutex;
use std::time::SystemTime;

use super::feed::skip::Selection;
use super::feed::{Feed, containers, plain, with_feed};
use super::join::Halt;
use super::last::LastLines;
use super::plan::Plan;
use super::query::Query;
use super::scan::Scratch;
use super::{SearchOptions, Sink, Stats};
use crate::archive::{Archive, Directory, Preloading, Source};
use crate::error::{Corruption, Result};
use crate::input::{Format, SNIFF_LEN, sniff};
use crate::parallel::Spares;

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
    pub(super) plan: Plan,
    totals: Mutex<Stats>,
    /// Threads' buffers, kept from one input to the next.
    spares: Spares<Scratch>,
    #[cfg(feature = "index")]
    lookup: crate::index::Lookup,
}

impl Searcher {
    /// A searcher that has done no work yet.
    pub fn new(query: &Query, options: &SearchOptions) -> Self {
        Self {
            plan: Plan::new(&query.0, options),
            totals: Mutex::default(),
            spares: Spares::default(),
            #[cfg(feature = "index")]
            lookup: Default::default(),
        }
    }

    /// Opens the file at `path` and searches it, whatever its format, as the `vfgrep` command does.
    /// With the feature `index`, an index that covers it is used.
    pub fn path(&self, path: impl AsRef<Path>, sink: &mut dyn Sink) -> Result<()> {
        let path = path.as_ref();
        let file = File::open(path)?;
        let is_empty = |metadata: std::fs::Metadata| metadata.is_file() && metadata.len() == 0;
        if path.extension().is_some_and(|suffix| suffix == "vf") && is_empty(file.metadata()?) {
            // Even an archive of no text has an end frame, so this one's writer failed.
            return sink.damage(Corruption::Truncated.at(0));
        }
        #[cfg(feature = "index")]
        return self.indexed(&file, path, sink);
        #[cfg(not(feature = "index"))]
        self.named_file(&file, path, sink)
    }

    /// Searches an archive.
    pub fn archive(&self, archive: &Archive, sink: &mut dyn Sink) -> Result<()> {
        let source = archive.source();
        if let Some(directory) = self.directory(source) {
            return self.by_directory(
                source,
                &directory,
                b"",
                self.plan.default_mtime(),
                None,
                sink,
            );
        }
        self.run(sink, |feed| containers::archive(feed, archive.source()))
    }

    /// Searches a file from its current position, whatever its content shows it to be: an
    /// archive, plain text, or with the feature `formats` other compressed data, tar or zip.
    pub fn file(&self, file: &File, sink: &mut dyn Sink) -> Result<()> {
        self.named_file(file, "", sink)
    }

    /// As [`file`](Self::file), for a file called `name`. Only the name can tell brotli.
    pub fn named_file(
        &self,
        file: &File,
        name: impl AsRef<Path>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let name = bytes_of(name.as_ref());
        if self.plan.wants_directory()
            && let Some(searched) = self.part_of_file(file, name, sink)
        {
            return searched;
        }
        let file = Preloading::new(file);
        self.run(sink, |feed| containers::file(feed, &file, name))
    }

    /// Searches only the part of a file that the range of times or the option `last` leaves.
    /// `None` if all of it has to be read.
    fn part_of_file(
        &self,
        mut file: &File,
        name: &[u8],
        sink: &mut dyn Sink,
    ) -> Option<Result<()>> {
        let metadata = file.metadata().ok().filter(|metadata| metadata.is_file())?;
        file.stream_position().ok().filter(|&position| position == 0)?;
        let source = Source { bytes: file, len: metadata.len() };
        let mtime = self.mtime_of(file);
        let searched = match self.directory(source) {
            Some(directory) => self.by_directory(source, &directory, name, mtime, None, sink),
            None => {
                let start = self.late_start(source, name, mtime, self.plan.goes_backwards()?)?;
                self.run(sink, |feed| {
                    feed.mtime = mtime;
                    plain::part(feed, source, start, source.len)
                })
            }
        };
        // As a full search would leave it.
        let _ = file.seek(SeekFrom::Start(source.len));
        Some(searched)
    }

    fn mtime_of(&self, file: &File) -> SystemTime {
        let mtime = file.metadata().and_then(|metadata| metadata.modified());
        mtime.unwrap_or_else(|_| self.plan.default_mtime())
    }

    /// The directory of `source`, if it is an archive and the plan has a use for that. Whatever is
    /// wrong with a directory is reported by the search that goes without it.
    pub(super) fn directory(&self, source: Source) -> Option<Directory> {
        let directory = self.plan.wants_directory().then(|| Directory::read(source).ok())?;
        directory.filter(|directory| !directory.blocks.is_empty())
    }

    /// Searches a whole archive, or those of its blocks that an index has left `wanted`.
    fn by_directory(
        &self,
        source: Source,
        directory: &Directory,
        name: &[u8],
        mtime: SystemTime,
        wanted: Option<Vec<bool>>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let blocks = 0..directory.blocks.len();
        let wanted = &wanted.unwrap_or_else(|| vec![true; blocks.len()]);
        self.selected_blocks(&Selection { source, directory, name, mtime, blocks, wanted }, sink)
    }

    /// Searches `file`, which was opened from `path`, with the same results as
    /// [`named_file`](Self::named_file). If it is an archive that an [`Index`](crate::Index) covers, only the
    /// blocks that can match are read.
    ///
    /// An index that is damaged is not used, and [`Sink::warning`] says so. Whether a folder has an
    /// index is remembered until a file in another folder is searched.
    #[cfg(feature = "index")]
    pub fn indexed(
        &self,
        mut file: &File,
        path: impl AsRef<Path>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let Plan { query, options, .. } = &self.plan;
        // An index tells which runs of lines may match, by the bytes that are stored.
        if query.options.invert || !self.plan.reads_stored_lines() {
            return self.named_file(file, path, sink);
        }
        let context = (options.before, options.after);
        match self.lookup.candidates(&query.matcher, context, file, path.as_ref()) {
            Ok(Some(crate::index::Candidates { source, directory, wanted })) => {
                // As a full search would leave it.
                let _ = file.seek(SeekFrom::End(0));
                let name = bytes_of(path.as_ref());
                let mtime = self.mtime_of(file);
                return self.by_directory(source, &directory, name, mtime, Some(wanted), sink);
            }
            Ok(None) => {}
            Err(warning) => sink.warning(&warning),
        }
        self.named_file(file, path, sink)
    }

    /// Searches a stream in any format that [`file`](Self::file) reads, handing out lines as they
    /// arrive.
    ///
    /// Work is held back, to be shared among threads, only while the reader keeps up. It is taken
    /// to have fallen behind when a read does not fill its buffer or fails with
    /// [`Interrupted`](std::io::ErrorKind::Interrupted). Then all the lines so far are handed out
    /// before it is read again.
    ///
    /// Once unnamed text needs no more, the search ends, even if named members would follow.
    pub fn reader(&self, reader: impl Read, sink: &mut dyn Sink) -> Result<()> {
        self.named_reader(reader, "", sink)
    }

    /// As [`reader`](Self::reader), for a stream called `name`. Only the name can tell brotli.
    pub fn named_reader(
        &self,
        mut reader: impl Read,
        name: impl AsRef<Path>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        self.run(sink, |feed| containers::stream(feed, &mut reader, bytes_of(name.as_ref())))
    }

    /// Whether a file, from its current position, would be searched as the bytes that it holds,
    /// with nothing to unpack or convert, so that offsets in the text are offsets in the file.
    /// The file must be able to seek, and is left where it was.
    pub fn reads_as_is(&self, mut file: &File) -> Result<bool> {
        let position = file.stream_position()?;
        let mut start = Vec::with_capacity(SNIFF_LEN);
        file.take(SNIFF_LEN as u64).read_to_end(&mut start)?;
        file.seek(SeekFrom::Start(position))?;
        Ok(sniff(&start) == Format::Plain && self.plan.options.encoding.of(&start).is_none())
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
        match self.plan.options.last {
            Some(count) => {
                self.run_plan(&self.plan, &mut LastLines::new(&self.plan, count, sink), produce)
            }
            None => self.run_plan(&self.plan, sink, produce),
        }
    }

    /// Runs the row of stages with any plan, and adds the work to this searcher's.
    pub(super) fn run_plan<'a>(
        &'a self,
        plan: &'a Plan,
        sink: &mut dyn Sink,
        produce: impl FnOnce(&mut Feed<'a, '_, '_>) -> Result<(), Halt>,
    ) -> Result<()> {
        match with_feed(plan, &self.totals, &self.spares, sink, produce) {
            Ok(()) | Err(Halt::Stopped) => Ok(()),
            Err(Halt::Failed(error)) => Err(error),
        }
    }
}

fn bytes_of(name: &Path) -> &[u8] {
    name.as_os_str().as_encoded_bytes()
}
