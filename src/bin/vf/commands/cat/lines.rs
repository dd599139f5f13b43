//! Printing the lines in a range of times, or as they arrive. A search for the empty pattern finds them.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use vfgrep::files::{Input, Output};
use vfgrep::time::{TimeFormat, TimeOptions, Zone};
use vfgrep::{
    Encoding, Error, Flow, Line, MemberFilter, Notice, Origin, Query, SearchInput, SearchOptions,
    Searcher, Sink,
};

use super::part::{Cutter, Part};
use crate::failure::{Failure, Result};
use crate::operands::is_standard;
use crate::shared::streams;

#[derive(Clone, clap::Args)]
#[group(skip)]
#[command(group = clap::ArgGroup::new("times").multiple(true).conflicts_with_all(["bytes", "lines"]))]
pub struct Times {
    /// Print only the lines from TIME on, such as '2026-03-01 10:00' or -2h
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, group = "times")]
    since: Option<String>,
    /// Print only the lines from before TIME
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, group = "times")]
    until: Option<String>,
    /// Timestamps that name no zone are in ZONE, such as UTC or Europe/Paris
    #[arg(long, value_name = "ZONE", value_parser = Zone::new, requires = "times")]
    log_zone: Option<Zone>,
    /// Timestamps that name no year are in YEAR
    #[arg(long, value_parser = clap::value_parser!(i16).range(1000..=9998), requires = "times")]
    year: Option<i16>,
    /// Also read timestamps in this strftime form
    #[arg(long, value_name = "FORMAT", value_parser = TimeFormat::new, requires = "times")]
    time_format: Option<TimeFormat>,
}

impl Times {
    /// The range, if one is given. A value that is no time ends the process, as any misuse does.
    pub fn range(&self) -> Option<TimeOptions> {
        let mut time = TimeOptions::default();
        time.format = self.time_format.clone();
        time.zone = self.log_zone.clone().unwrap_or_default();
        time.year = self.year;
        let now = SystemTime::now();
        let misuse = |error| {
            clap::Error::raw(clap::error::ErrorKind::InvalidValue, format!("{error}\n")).exit()
        };
        [time.since, time.until] = [&self.since, &self.until].map(|end| {
            Some(time.parse_time(end.as_ref()?, &Zone::default(), now).unwrap_or_else(misuse))
        });
        if time.until.is_some() && time.until < time.since {
            Failure::new("the range of times ends before it starts").warn();
        }
        time.since.or(time.until).map(|_| time)
    }
}

/// A searcher for the `last` lines in the `range`, or all of them, in these `members`.
fn searcher(
    range: Option<&TimeOptions>,
    last: Option<u64>,
    members: MemberFilter,
) -> Result<Searcher> {
    let mut options = SearchOptions::default();
    options.time = range.cloned();
    options.members = members;
    options.last = last;
    options.line_numbers = false;
    options.line_times = false;
    options.offsets = false;
    // Text is printed as it is, unless its timestamps have to be read.
    options.encoding = if range.is_some() { Encoding::AUTO } else { Encoding::NONE };
    Ok(Searcher::new(&Query::new("", &Default::default())?, &options))
}

struct Printer<'a> {
    cutter: Cutter<&'a mut Output>,
    name: PathBuf,
    /// Whether only named members are wanted.
    needs_name: bool,
    any_wanted: bool,
    follows: bool,
    failure: Option<Failure>,
}

impl<'a> Printer<'a> {
    fn new(cutter: Cutter<&'a mut Output>) -> Self {
        let (name, needs_name, any_wanted, follows, failure) = Default::default();
        Self { cutter, name, needs_name, any_wanted, follows, failure }
    }

    fn go_on(&mut self, printed: Result<()>) -> Flow {
        self.failure = printed.err();
        if self.failure.is_some() || self.cutter.is_done() { Flow::Stop } else { Flow::Continue }
    }
}

impl Sink for Printer<'_> {
    fn switch(&mut self, origin: &Origin) {
        self.name = OsStr::from_bytes(&origin.label).into();
    }

    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        let is_wanted = member.is_some() || !self.needs_name;
        self.any_wanted |= is_wanted;
        if is_wanted { Flow::Continue } else { Flow::NextMember }
    }

    fn line(&mut self, line: &Line) -> Flow {
        let newline = &b"\n"[..line.terminated.into()];
        let printed = self.cutter.put(line.text).and_then(|()| self.cutter.put(newline));
        self.go_on(printed)
    }

    fn damage(&mut self, error: Error) -> vfgrep::Result<()> {
        if !self.follows {
            return Err(error);
        }
        Failure::from(error).about(&self.name).report();
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        Failure::new(message).about(&self.name).warn();
    }

    fn idle(&mut self) -> Flow {
        let has_reader =
            if streams::has_lost_reader() { Err(ErrorKind::BrokenPipe.into()) } else { Ok(()) };
        let flushed = self.cutter.out.flush().and(has_reader);
        self.go_on(flushed.map_err(Failure::from))
    }
}

/// Prints the lines of `input` that are in the range, or the first or last of them. `member` is the
/// name that the `members` were chosen by.
pub fn print(
    range: &TimeOptions,
    members: MemberFilter,
    member: Option<&OsStr>,
    input: &Input,
    cutter: Cutter<&mut Output>,
) -> Result<()> {
    let last = if let Part::Tail(count) = cutter.part { Some(count) } else { None };
    let mut printer = Printer { needs_name: member.is_some(), ..Printer::new(cutter) };
    let source = match input.path() {
        Some(path) => SearchInput::path(path),
        None => SearchInput::file(streams::stdin()?).label(input.name().as_os_str().as_bytes()),
    };
    searcher(Some(range), last, members)?.search(source, &mut printer)?;
    match (printer.failure, member) {
        (Some(failure), _) => Err(failure),
        (None, Some(name)) if !printer.any_wanted => {
            Err(Failure::new(format!("no member is named {name:?}")))
        }
        _ => printer.cutter.finish(),
    }
}

/// Whether `path` is a file that can be followed, or may become one. Anything else is printed once,
/// and a file of members gets a warning.
pub fn can_follow(path: &Path) -> bool {
    match path.metadata() {
        _ if is_standard(path) => false,
        Ok(metadata) if metadata.is_file() => {
            let is_fit =
                File::open(path).ok().and_then(|file| vfgrep::follow::can_follow(&file, path).ok());
            if is_fit == Some(false) {
                Failure::new(Notice::NotFollowed).about(path).warn();
            }
            is_fit == Some(true)
        }
        found => found.is_err_and(|error| error.kind() == ErrorKind::NotFound),
    }
}

/// Prints the `last` lines in the range that each of `paths` holds, or all of them, and then those
/// that arrive. Returns only if printing fails.
pub fn follow(
    range: Option<&TimeOptions>,
    last: Option<u64>,
    paths: Vec<PathBuf>,
    output: &mut Output,
) -> Result<()> {
    streams::allow_many_files();
    let mut printer = Printer { follows: true, ..Printer::new(Cutter::new(Part::All, output)) };
    let searcher = searcher(range, last, MemberFilter::default())?;
    searcher.follow(paths.into_iter().map(SearchInput::path), &mut printer)?;
    printer.failure.map_or(Ok(()), Err)
}
