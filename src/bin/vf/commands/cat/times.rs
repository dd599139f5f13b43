//! Printing the lines in a range of times, which a search for the empty pattern finds.

use std::time::SystemTime;

use vfgrep::files::{Batch, Input, Output};
use vfgrep::time::{self, TimeFormat, TimeOptions, Zone};
use vfgrep::{Flow, Line, Query, SearchOptions, Searcher, Sink, Summary};

use super::part::Cutter;
use crate::failure::{Failure, Result};

#[derive(clap::Args)]
#[group(skip)]
#[command(group = clap::ArgGroup::new("times").multiple(true).conflicts_with_all(["bytes", "lines"]))]
pub struct Args {
    /// Print only the lines from TIME on, such as '2026-03-01 10:00' or -2h
    #[arg(long, value_name = "TIME", value_parser = parse, allow_hyphen_values = true, group = "times")]
    since: Option<SystemTime>,
    /// Print only the lines from before TIME
    #[arg(long, value_name = "TIME", value_parser = parse, allow_hyphen_values = true, group = "times")]
    until: Option<SystemTime>,
    /// Also read timestamps in this strftime form
    #[arg(long, value_name = "FORMAT", value_parser = TimeFormat::new, requires = "times")]
    time_format: Option<TimeFormat>,
}

impl Args {
    pub fn has_range(&self) -> bool {
        self.since.or(self.until).is_some()
    }

    /// The range, for an input that tells no mtime.
    pub fn options(&self) -> TimeOptions {
        let mut time = TimeOptions::default();
        time.since = self.since;
        time.until = self.until;
        time.format = self.time_format.clone();
        time
    }
}

fn parse(value: &str) -> vfgrep::Result<SystemTime> {
    time::parse(value, &Zone::default(), SystemTime::now())
}

struct Printer<'a> {
    cutter: Cutter<&'a mut Output>,
    input: &'a Input,
    /// Whether only named members are wanted.
    needs_name: bool,
    any_wanted: bool,
    has_timestamp: Option<bool>,
    failure: Option<Failure>,
}

impl Sink for Printer<'_> {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        let is_wanted = member.is_some() || !self.needs_name;
        self.any_wanted |= is_wanted;
        if is_wanted { Flow::Continue } else { Flow::NextMember }
    }

    fn line(&mut self, line: &Line) -> Flow {
        let newline = &b"\n"[..line.terminated.into()];
        self.failure = self.cutter.put(line.text).and_then(|()| self.cutter.put(newline)).err();
        if self.failure.is_some() || self.cutter.is_done() { Flow::Stop } else { Flow::Continue }
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.has_timestamp = self.has_timestamp.max(summary.has_timestamp);
        Flow::Continue
    }

    fn warning(&mut self, message: &str) {
        Failure::new(message).about(self.input.name()).warn();
    }
}

/// Prints the lines of `input` that are in the range, or the first or last of them.
pub fn print(args: &super::Args, batch: &Batch, input: &Input, output: &mut Output) -> Result<()> {
    let mut time = args.times.options();
    time.mtime = input.metadata().modified().ok().filter(|_| input.metadata().is_file());
    let mut options = SearchOptions::default();
    options.time = Some(time);
    options.members = args.members();
    options.last = args.tail;
    options.line_numbers = false;
    options.line_times = false;
    options.offsets = false;
    let searcher = Searcher::new(&Query::new("", &Default::default())?, &options);
    let mut printer = Printer {
        cutter: Cutter::new(args.part(), output),
        input,
        needs_name: args.member.is_some(),
        any_wanted: false,
        has_timestamp: None,
        failure: None,
    };
    match input.path() {
        Some(path) => searcher.path(path, &mut printer),
        None => searcher.reader(batch.open(input)?, &mut printer),
    }?;
    if printer.has_timestamp == Some(false) {
        printer.warning("no timestamp found; give the form of its timestamps with --time-format");
    }
    match (printer.failure, &args.member) {
        (Some(failure), _) => Err(failure),
        (None, Some(name)) if !printer.any_wanted => {
            Err(Failure::new(format!("no member is named {name:?}")))
        }
        _ => printer.cutter.finish(),
    }
}
