//! `--follow`: searching each file as it grows, on a thread of its own.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};
use std::{process, thread};

use vfgrep::follow::{Follower, can_follow};
use vfgrep::{Error, Flow, Line, Query, SearchOptions, Searcher, Sink, Summary};

use crate::inputs::{self, Input, Inputs};
use crate::message::{self, Fatal};
use crate::outcome::Outcome;
use crate::output::{self, Channel, Output};
use crate::report::Report;
use crate::search::Search;
use crate::settings::Settings;

/// A timestamp without a year is taken to be no later than its file's mtime. For lines yet to come,
/// that is put this far ahead, which leaves a month for a line that is late.
const YEAR_AHEAD: Duration = Duration::from_secs(334 * 86_400);

/// The search of new lines starts this far back in the old ones, so that the first of them have
/// their context, and the time of the line before.
const OVERLAP_LEN: usize = 64 << 10;

/// Held while a thread prints, so that the lines of different files do not run into each other.
static PRINTING: Mutex<()> = Mutex::new(());

/// Searches what cannot be followed once, and then follows the rest. Exits if every search ends.
pub fn run(query: &Query, settings: &Settings) -> Result<i32, Fatal> {
    let args = &settings.args;
    if args.count || args.list == Some(false) || args.stats || args.merge {
        return Err(Fatal::new("--follow cannot be used with -c, -L, --merge or --stats"));
    }
    let mut outcome = Outcome::default();
    let mut followed = Vec::new();
    let search = Search::new(query, settings, None);
    for input in Inputs::new(&args.operands, &args.selection, false) {
        match Followed::new(&input, settings) {
            Some(file) => followed.push(file),
            None => outcome
                .absorb(with_report(query, settings, |report| search.input(0, input, report))),
        }
    }
    let follow = |file: &Followed| {
        with_report(query, settings, |report| file.search(query, settings, report))
    };
    thread::scope(|scope| {
        let start = |file| {
            thread::Builder::new().spawn_scoped(scope, move || follow(file)).unwrap_or_else(
                |error| {
                    message::print(&message::line(&[
                        b"cannot follow",
                        message::cause(&error).as_bytes(),
                    ]));
                    process::exit(2)
                },
            )
        };
        let threads: Vec<_> = followed.iter().map(start).collect();
        threads.into_iter().flat_map(|thread| thread.join()).for_each(|done| outcome.absorb(done));
    });
    output::close();
    Ok(outcome.status(args.quiet))
}

/// Does `search` with an output of its own, so that it never waits for its turn.
fn with_report(query: &Query, settings: &Settings, search: impl FnOnce(&mut Report)) -> Outcome {
    let output =
        Output::new(settings.group_separator(), settings.line_buffered, settings.args.quiet);
    let mut report = Report::new(settings, query, Channel::new(&output));
    search(&mut report);
    let _printing = PRINTING.lock();
    if report.finish() {
        process::exit(0);
    }
    output.finish()
}

/// A name to follow.
struct Followed {
    path: PathBuf,
    /// What is printed for it, and whether that goes before each line.
    name: PathBuf,
    named: bool,
    exists: bool,
}

impl Followed {
    /// `None` for a stream, and for a file in a format that does not grow.
    fn new(input: &Input, settings: &Settings) -> Option<Self> {
        let several = settings.args.operands.len() > 1;
        match input {
            Input::File { path: name, suffix, found, regular: true } => {
                let path = inputs::with_suffix(name.clone(), suffix);
                let file = File::open(&path).ok()?;
                let is_fit =
                    can_follow(&file, &path).ok()? && !settings.is_output(&file.metadata().ok()?);
                is_fit.then(|| Self {
                    path,
                    name: name.clone(),
                    named: several || *found,
                    exists: true,
                })
            }
            Input::Unreadable(path, error) if error.kind() == ErrorKind::NotFound => {
                Some(Self { path: path.clone(), name: path.clone(), named: several, exists: false })
            }
            _ => None,
        }
    }

    fn search(&self, query: &Query, settings: &Settings, report: &mut Report) {
        report.start(0, self.name.as_os_str().as_bytes(), self.named);
        if !self.exists {
            report.warn("warning: no such file yet; waiting for it");
        }
        let shared = Shared(RefCell::new(report));
        let terminator = if settings.args.query.null_data { 0 } else { b'\n' };
        let mut arrivals = Arrivals::new(&self.path, terminator, &shared);
        let mut printer = Printer {
            shared: &shared,
            lines_before: 0,
            bytes_before: 0,
            searched_lines: 0,
            selected: 0,
            stopped: false,
        };
        let mut options = settings.search.clone();
        let search = |options: &SearchOptions, arrivals: &mut Arrivals, printer: &mut Printer| {
            if let Err(error) = Searcher::new(query, options).reader(arrivals, printer) {
                shared.with(|report| report.fail_with(error));
            }
        };
        // The last lines are known, and the years of timestamps are, only of text that has an end.
        if options.last.is_some() || options.time.is_some() {
            search(&options, &mut arrivals, &mut printer);
            options.max_count =
                options.max_count.map(|count| count.saturating_sub(printer.selected));
            if printer.stopped || options.max_count == Some(0) {
                return;
            }
            arrivals.skip_rest();
            printer.searched_lines = arrivals.lines;
            // A limit would count the old lines again, and so would a listing that stops at one.
            if options.max_count.is_none() && options.lines {
                options.line_numbers = true;
                arrivals.go_back();
            }
            printer.lines_before = arrivals.lines;
            printer.bytes_before = arrivals.bytes;
            options.last = None;
            options
                .time
                .iter_mut()
                .for_each(|time| time.mtime = Some(SystemTime::now() + YEAR_AHEAD));
        }
        arrivals.waits = true;
        search(&options, &mut arrivals, &mut printer);
    }
}

/// The report, shared between the search that fills it and the reader that flushes it.
struct Shared<'r, 's>(RefCell<&'r mut Report<'s>>);

impl Shared<'_, '_> {
    fn with<T>(&self, print: impl FnOnce(&mut Report) -> T) -> T {
        let _printing = PRINTING.lock().unwrap_or_else(PoisonError::into_inner);
        print(&mut self.0.borrow_mut())
    }
}

/// The text of a follower, as a stream to search.
struct Arrivals<'a, 'r, 's> {
    follower: Follower,
    terminator: u8,
    shared: &'a Shared<'r, 's>,
    unread: Cursor<Vec<u8>>,
    /// Whether more is waited for. If not, the text ends with what has arrived.
    waits: bool,
    /// Whether it has ended so, or has paused for the search to hand out what it holds.
    caught_up: bool,
    /// How much text has arrived.
    lines: u64,
    bytes: u64,
    /// The last lines that arrived before `waits` was set.
    overlap: Vec<u8>,
}

impl<'a, 'r, 's> Arrivals<'a, 'r, 's> {
    fn new(path: &Path, terminator: u8, shared: &'a Shared<'r, 's>) -> Self {
        let follower = Follower::new(path, terminator);
        let unread = Cursor::default();
        Self {
            follower,
            terminator,
            shared,
            unread,
            waits: false,
            caught_up: false,
            lines: 0,
            bytes: 0,
            overlap: Vec::new(),
        }
    }

    /// Passes over what a search that ended early has left of the text that had arrived.
    fn skip_rest(&mut self) {
        let _ = io::copy(self, &mut io::sink());
    }

    fn count_lines(&self, text: &[u8]) -> u64 {
        memchr::memchr_iter(self.terminator, text).count() as u64
    }

    /// Adds `lines` to the overlap, and drops whole lines from its start until it is short enough.
    fn remember(&mut self, lines: &[u8]) {
        self.overlap.extend_from_slice(lines);
        if let Some(excess) = self.overlap.len().checked_sub(OVERLAP_LEN) {
            let end = memchr::memchr(self.terminator, &self.overlap[excess..]);
            self.overlap.drain(..end.map_or(self.overlap.len(), |end| excess + end + 1));
        }
    }

    /// Has the overlap read once more.
    fn go_back(&mut self) {
        let overlap = std::mem::take(&mut self.overlap);
        self.lines -= self.count_lines(&overlap);
        self.bytes -= overlap.len() as u64;
        self.unread = Cursor::new(overlap);
        self.caught_up = false;
    }
}

impl Read for Arrivals<'_, '_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.position() == self.unread.get_ref().len() as u64 {
            if self.caught_up && !self.waits {
                return Ok(0);
            }
            match self.follower.next_lines() {
                Ok(Some(lines)) => {
                    self.lines += self.count_lines(&lines);
                    self.bytes += lines.len() as u64;
                    if !self.waits {
                        self.remember(&lines);
                    }
                    self.unread = Cursor::new(lines);
                    self.caught_up = false;
                }
                Ok(None) if self.caught_up => {
                    self.shared.with(|report| report.channel.flush());
                    self.follower.wait();
                }
                Ok(None) => {
                    self.caught_up = true;
                    if self.waits {
                        return Err(ErrorKind::Interrupted.into());
                    }
                }
                Err(error) => self.shared.with(|report| report.fail_with(error)),
            }
        }
        if self.waits {
            // A file that never stops growing must not hold back what has been found in it.
            self.shared.with(|report| report.channel.flush());
        }
        self.unread.read(buffer)
    }
}

/// Passes results on to the report, counting on from the text of an earlier search.
struct Printer<'a, 'r, 's> {
    shared: &'a Shared<'r, 's>,
    lines_before: u64,
    bytes_before: u64,
    /// The lines that the earlier search has dealt with, and that are not printed again.
    searched_lines: u64,
    selected: u64,
    /// Whether the report has asked for no more.
    stopped: bool,
}

impl Sink for Printer<'_, '_, '_> {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        let goes_on = self.searched_lines > 0;
        self.shared
            .with(|report| if goes_on { report.resume(member) } else { report.begin(member) })
    }

    fn line(&mut self, line: &Line) -> Flow {
        let mut line = *line;
        line.number += self.lines_before;
        line.offset += self.bytes_before;
        if (1..=self.searched_lines).contains(&line.number) {
            return Flow::Continue;
        }
        self.shared.with(|report| report.line(&line))
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        let flow = self.shared.with(|report| report.end(summary));
        self.selected += summary.selected;
        self.stopped = flow == Flow::Stop;
        flow
    }

    fn damage(&mut self, error: Error) -> vfgrep::Result<()> {
        self.shared.with(|report| report.damage(error))
    }

    fn warning(&mut self, message: &str) {
        self.shared.with(|report| report.warning(message));
    }
}
