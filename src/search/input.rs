//! Something to search.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::call::{Call, Outlet};
use super::collect::Origin;
use super::feed::{containers, with_feed};
use super::open::{self, bytes_of};
use super::plan::Plan;
use super::run::Run;
use super::sink::Flow;
use crate::archive::{Archive, ReadAt, Split};
use crate::error::{Error, Result};
use crate::input::Patient;

/// A file this long may be worth all the threads, even while other files are being searched.
const LARGE_FILE_LEN: u64 = 2 << 20;

/// Something for a [`Searcher`](crate::Searcher) to read, in any format. Nothing is opened or read
/// until its search begins.
#[must_use]
pub struct SearchInput {
    pub(super) kind: Kind,
    /// Some formats are told by its suffix.
    pub(super) name: PathBuf,
    label: Option<Vec<u8>>,
    pub(super) member: Option<Vec<u8>>,
    mtime: Option<SystemTime>,
    uses_index: bool,
    waits_for_turn: bool,
}

pub(super) enum Kind {
    /// The file that has the input's name.
    Path,
    File(File),
    Reader(Box<dyn Read + Send>),
    Source(Archive),
    Split(Archive, Split),
    Failed(Error),
}

impl fmt::Debug for SearchInput {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("SearchInput").field("name", &self.name).finish_non_exhaustive()
    }
}

impl SearchInput {
    fn new(kind: Kind) -> Self {
        let (name, label, member, mtime, waits_for_turn) = Default::default();
        Self { kind, name, label, member, mtime, uses_index: true, waits_for_turn }
    }

    /// The file at `path`. With the feature `index`, an index that covers it is used. This is the
    /// one kind of input that can be followed.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self { name: path.into(), ..Self::new(Kind::Path) }
    }

    /// An open file or pipe, from its current position.
    ///
    /// It is left where grep leaves its standard input. That is after the last selected line if
    /// `max_count` was reached, offsets are wanted and the text is plain; otherwise at its end.
    pub fn file(file: File) -> Self {
        Self { waits_for_turn: true, ..Self::new(Kind::File(file)) }
    }

    /// A stream, whose lines are handed out as they arrive.
    ///
    /// Work is held back, to be shared among threads, only while the reader keeps up. It is taken
    /// to have fallen behind when a read does not fill its buffer or fails with
    /// [`Interrupted`](std::io::ErrorKind::Interrupted). Then all the lines so far are handed out
    /// before it is read again.
    ///
    /// Once unnamed text needs no more, the search ends, even if named members would follow.
    pub fn reader(reader: impl Read + Send + 'static) -> Self {
        Self::new(Kind::Reader(Box::new(reader)))
    }

    /// Anything that can be read by position, such as an object in a store.
    pub fn source(source: impl ReadAt + 'static) -> Self {
        Self::new(Archive::from_source(source).map_or_else(Kind::Failed, Kind::Source))
    }

    /// An archive that is open.
    pub fn archive(archive: &Archive) -> Self {
        Self::new(Kind::Source(archive.clone()))
    }

    /// One split of an archive; see [`Searcher::split`](crate::Searcher::split).
    pub fn split(archive: &Archive, split: Split) -> Self {
        Self::new(Kind::Split(archive.clone(), split))
    }

    /// An input that could not be had. The `error` is reported in its place among the others.
    pub fn failed(error: impl Into<Error>) -> Self {
        Self::new(Kind::Failed(error.into()))
    }

    /// Sets the file name of an input that is not a path. Brotli is recognised only by its suffix.
    pub fn name(self, name: impl Into<PathBuf>) -> Self {
        if matches!(self.kind, Kind::Path) { self } else { Self { name: name.into(), ..self } }
    }

    /// Gives what its [`Origin`] calls it. The default is its path or name.
    pub fn label(self, label: impl Into<Vec<u8>>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// Searches only the member with this name, as a sink is given it. If there is no such member,
    /// that is reported as damage.
    pub fn member(self, name: impl Into<Vec<u8>>) -> Self {
        Self { member: Some(name.into()), ..self }
    }

    /// Gives the mtime of an input that is no file, for timestamps that lack a year.
    pub fn mtime(self, mtime: SystemTime) -> Self {
        Self { mtime: Some(mtime), ..self }
    }

    /// Searches every block, even where there is an index.
    pub fn without_index(self) -> Self {
        Self { uses_index: false, ..self }
    }

    /// Opens it only once the inputs before it have been searched. That suits a named pipe or a
    /// device, whose opening may block or be noticed.
    pub fn in_turn(self) -> Self {
        Self { waits_for_turn: true, ..self }
    }

    /// Its origin, when so many inputs come before it.
    pub(super) fn origin(&self, input: usize) -> Origin {
        let label = self.label.clone().unwrap_or_else(|| bytes_of(&self.name).into());
        Origin { input, label, lane: input }
    }

    /// Opens and searches it.
    pub(super) fn search(mut self, run: Run, outlet: Outlet) -> Result<()> {
        let run = Run { mtime: self.mtime.or(run.mtime), ..run };
        let Some(name) = self.member.take() else { return self.search_all(run, outlet) };
        let mut options = run.plan.options.clone();
        options.members.only = Some(name.clone());
        options.every_member = true;
        let plan = &run.plan.with_options(&options);
        let mut is_unnamed = false;
        let mut is_missing = true;
        self.search_all(Run { plan, ..run }, &mut |call| {
            if let Call::Begin(member) = &call {
                is_unnamed = member.is_none();
            }
            match call {
                Call::Begin(None) => Ok(Flow::NextMember),
                Call::Lines(_) | Call::Part(..) | Call::End { .. } if is_unnamed => {
                    Ok(Flow::Continue)
                }
                call => {
                    is_missing &= !matches!(call, Call::Begin(_) | Call::Damage(_));
                    outlet(call)
                }
            }
        })?;
        if is_missing {
            outlet(Call::Damage(Error::NoSuchMember { name })).map(drop)
        } else {
            Ok(())
        }
    }

    fn search_all(self, run: Run, outlet: Outlet) -> Result<()> {
        let name = &self.name;
        if self.waits_for_turn && outlet(Call::Idle)? == Flow::Stop {
            return Ok(());
        }
        let is_path = matches!(self.kind, Kind::Path);
        let opened = match self.kind {
            Kind::Path => open_path(name),
            Kind::File(file) => Ok(file),
            Kind::Reader(mut reader) => {
                return with_feed(run, outlet, |feed| {
                    containers::stream(feed, &mut reader, bytes_of(name))
                });
            }
            Kind::Source(source) => return open::source(run, source.source(), name, outlet),
            Kind::Split(archive, split) => return open::split(run, &archive, &split, outlet),
            Kind::Failed(error) => return outlet(Call::Damage(error)).map(drop),
        };
        let (metadata, file) = match opened.and_then(|file| Ok((file.metadata()?, file))) {
            Ok(opened) => opened,
            Err(error) => return outlet(Call::Damage(error.into())).map(drop),
        };
        if !metadata.is_file() {
            return search_stream(run, &file, name, !is_path, outlet);
        }
        let run = Run { leads: run.leads.filter(|_| metadata.len() >= LARGE_FILE_LEN), ..run };
        match is_path {
            true if metadata.len() == 0 => open::path(run, &file, name, false, outlet),
            true => open::file(run, &file, name, self.uses_index, outlet),
            false => search_shared(run, &file, name, outlet),
        }
    }
}

fn open_path(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_NOCTTY);
    options.read(true).open(path)
}

/// Passes `call` on. If `max_count` or the sink ends the search, sets `stop` to the offset at which
/// to leave the input.
fn watch(plan: &Plan, call: Call, stop: &mut Option<u64>, outlet: Outlet) -> Result<Flow> {
    if let Call::End { summary, .. } = &call
        && summary.selected >= plan.max_count()
    {
        *stop = Some(summary.selected_end);
    }
    let flow = outlet(call)?;
    if flow == Flow::Stop {
        stop.get_or_insert(0);
    }
    Ok(flow)
}

/// Searches a regular file that another program may go on to read.
fn search_shared(run: Run, mut file: &File, name: &Path, outlet: Outlet) -> Result<()> {
    let is_exact = run.plan.options.offsets && open::reads_as_is(run.plan, file).unwrap_or(false);
    let start = file.stream_position().ok().filter(|_| is_exact);
    let mut stop = None;
    open::file(run, file, name, false, &mut |call| watch(run.plan, call, &mut stop, outlet))?;
    // Some files, such as those in `/proc`, cannot seek to their end.
    let _ = file.seek(
        start.zip(stop).map_or(SeekFrom::End(0), |(start, stop)| SeekFrom::Start(start + stop)),
    );
    Ok(())
}

/// Searches a pipe, a terminal or a device. If it `is_shared`, it is read to its end so that its
/// writer is not cut off, unless a stop was asked for or text was lost.
fn search_stream(
    run: Run,
    file: &File,
    name: &Path,
    is_shared: bool,
    outlet: Outlet,
) -> Result<()> {
    // What is read from a stream is gone, so it is not touched before its turn.
    if outlet(Call::Idle)? == Flow::Stop {
        return Ok(());
    }
    let mut reader = Patient::new(file);
    let mut stop = None;
    let mut is_damaged = false;
    let mut watching = |call| {
        is_damaged |= matches!(call, Call::Lost(_));
        watch(run.plan, call, &mut stop, outlet)
    };
    with_feed(run, &mut watching, |feed| containers::stream(feed, &mut reader, bytes_of(name)))?;
    if is_shared && stop.is_none() && !is_damaged && outlet(Call::Idle)? != Flow::Stop {
        let _ = io::copy(&mut reader, &mut io::sink());
    }
    Ok(())
}
