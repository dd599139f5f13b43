//! The sink: turns what the library finds in one input after another into output and an outcome.

use std::{io, mem, vec};

use vfgrep::internals::Batch;
use vfgrep::{Binary, Error, Flow, Line, Query, Sink, Summary};

use crate::json::JsonPrinter;
use crate::message;
use crate::outcome::{Outcome, Tally};
use crate::output::Channel;
use crate::settings::{Mode, Settings};
use crate::shared::names::{escape_where, printable};
use crate::text::{self, TextPrinter};

pub struct Report<'a> {
    settings: &'a Settings,
    pub channel: Channel<'a>,
    text: TextPrinter<'a>,
    json: JsonPrinter<'a>,
    /// The input's name, as it was typed.
    input: Vec<u8>,
    /// Whether that name is printed even before lines of unnamed text.
    named: bool,
    /// The name of the member under way, if it has one.
    member: Option<Vec<u8>>,
    /// For `-T`, the lengths of the members to come, if they are known.
    pub lens: vec::IntoIter<u64>,
    /// Where the last line that `-m` allows ends, once it has been seen.
    pub stopped_at: Option<u64>,
    /// Whether the input is a folder, which has no text that could have been lost.
    folder: bool,
    /// Whether any member of the input so far has a timestamp, if that is known of any.
    pub has_timestamp: Option<bool>,
    outcome: Outcome,
}

impl<'a> Report<'a> {
    pub fn new(settings: &'a Settings, query: &'a Query, channel: Channel<'a>) -> Self {
        Self {
            settings,
            channel,
            text: TextPrinter::new(settings, query),
            json: JsonPrinter::new(query, &settings.args),
            input: Vec::new(),
            named: false,
            member: None,
            lens: vec::IntoIter::default(),
            stopped_at: None,
            folder: false,
            has_timestamp: None,
            outcome: Outcome::default(),
        }
    }

    /// Starts on input `number`.
    pub fn start(&mut self, number: usize, name: &[u8], named: bool) {
        self.channel.start(number);
        name.clone_into(&mut self.input);
        self.named = named;
        self.stopped_at = None;
        self.folder = false;
        self.lens = vec::IntoIter::default();
    }

    /// Starts on the input of `other`, to report on one of its members.
    pub fn start_beside(&mut self, other: &Self) {
        self.start(0, &other.input, other.named);
    }

    /// Ends the input. Returns `true` if that settles the run.
    pub fn finish(&mut self) -> bool {
        let outcome = self.conclude();
        self.channel.finish(outcome)
    }

    /// Says what is left to say of the input, and gives its outcome.
    pub fn conclude(&mut self) -> Outcome {
        self.member = None;
        if self.has_timestamp.take() == Some(false) && self.settings.args.needs_timestamps() {
            self.warn("no timestamp found; give the form of its timestamps with --time-format");
        }
        mem::take(&mut self.outcome)
    }

    /// Notes that lines of other inputs have been printed since the last line of this one.
    pub fn follow_others(&mut self) {
        self.text.end_group();
        self.channel.note_group();
    }

    /// `input`, or `input:MEMBER` with the member's name as `render` has it.
    fn full_name<T: AsRef<[u8]>>(&self, input: &[u8], render: impl Fn(&[u8]) -> T) -> Vec<u8> {
        match &self.member {
            Some(member) => [input, &b":"[..], render(member).as_ref()].concat(),
            None => input.to_vec(),
        }
    }

    /// The name for standard output.
    fn name(&self) -> Vec<u8> {
        let input = &self.input[..];
        match self.settings.mode {
            _ if self.settings.on_terminal => {
                self.full_name(printable(input).as_bytes(), printable)
            }
            _ if self.settings.colored => self.full_name(input, printable),
            Mode::Json => self.full_name(input, |member| escape_where(member, |_| false)),
            _ => self.full_name(input, <[u8]>::to_vec),
        }
    }

    /// The name for standard error.
    fn name_in_messages(&self) -> Vec<u8> {
        self.full_name(&message::file_name(&self.input), printable)
    }

    /// The name that goes before lines and counts, if any does.
    fn prefix(&self) -> Option<Vec<u8>> {
        self.settings.args.names.unwrap_or(self.named || self.member.is_some()).then(|| self.name())
    }

    fn tell(&mut self, text: &str) {
        let name = self.name_in_messages();
        self.channel.message(&[&name, text.as_bytes()]);
    }

    /// Says something of the input, unless `-s` forbids it.
    pub fn warn(&mut self, text: &str) {
        if !self.settings.args.no_messages {
            self.tell(text);
        }
    }

    /// The input could not be searched, in full or in part.
    pub fn fail(&mut self, cause: &str) {
        self.outcome.failed = true;
        self.warn(cause);
    }

    pub fn fail_with(&mut self, error: Error) {
        let cause = match error {
            Error::Io(error) => {
                self.folder = error.kind() == io::ErrorKind::IsADirectory;
                message::cause(&error)
            }
            error => error.to_string(),
        };
        // The cause may quote the input.
        self.fail(&printable(cause.as_bytes()));
    }

    fn print_end(&mut self, summary: &Summary, tally: &mut Tally) {
        let settings = self.settings;
        match settings.mode {
            Mode::Count => {
                let prefix = self.prefix();
                text::print_count(settings, &mut self.channel, prefix.as_deref(), summary.selected);
            }
            Mode::List { matching } => {
                // What could not be read to its end is not known to have no match.
                let known = matching || !summary.damaged || self.folder;
                if known && matching == (summary.selected > 0) {
                    let name = self.name();
                    text::print_name(settings, &mut self.channel, &name);
                }
            }
            Mode::Lines | Mode::Json => {
                if settings.mode == Mode::Json {
                    self.json.end(&mut self.channel, summary, tally);
                } else if summary.selected > 0 {
                    self.channel.note_group();
                }
                let held_back = summary.binary_match || self.text.withheld;
                if held_back && settings.search.binary == Binary::Detect {
                    self.tell("binary file matches");
                }
            }
            Mode::Silent => {}
        }
    }

    /// As `begin`, for a second search of the same text, whose lines may join the last group.
    pub fn resume(&mut self, member: Option<&[u8]>) -> Flow {
        let next_in_group = self.text.next_in_group;
        let flow = self.begin(member);
        self.text.next_in_group = next_in_group;
        flow
    }
}

impl Sink for Report<'_> {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        self.channel.pass_messages();
        self.member = member.map(<[u8]>::to_vec);
        match self.settings.mode {
            Mode::Lines => self.text.begin(self.prefix().as_deref(), self.lens.next()),
            Mode::Json => self.json.begin(&self.name()),
            Mode::Count | Mode::List { .. } | Mode::Silent => {}
        }
        Flow::Continue
    }

    #[inline]
    fn line(&mut self, line: &Line) -> Flow {
        let printed = match self.settings.mode {
            Mode::Lines => self.text.line(&mut self.channel, line),
            Mode::Json => self.json.line(&mut self.channel, line),
            Mode::Count | Mode::List { .. } | Mode::Silent => Ok(()),
        };
        if let Err(error) = printed {
            self.fail_with(error);
            self.channel.pass_messages();
        }
        Flow::Continue
    }

    fn __batch(&mut self, batch: &mut Batch) -> Flow {
        let mut copies = self.settings.mode == Mode::Lines;
        loop {
            copies = copies && self.text.plain_lines(&mut self.channel, batch);
            let Some(line) = batch.next() else { return Flow::Continue };
            self.line(&line);
        }
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        let (args, selected) = (&self.settings.args, summary.selected > 0);
        let mut tally = Tally {
            members: 1,
            members_matched: selected.into(),
            lines: summary.selected,
            bytes_searched: summary.searched,
            ..Tally::default()
        };
        self.print_end(summary, &mut tally);
        self.outcome.tally += tally;
        self.outcome.failed |= summary.damaged;
        self.has_timestamp = self.has_timestamp.max(summary.has_timestamp);
        if args.max_count == Some(summary.selected) {
            self.stopped_at = Some(summary.selected_end);
        }
        if let Some(cause) = self.settings.hints.cause(summary)
            && self.outcome.hint.is_none()
        {
            let name = self.name_in_messages();
            self.outcome.hint = Some(message::line(&[&name, b"no match", cause.as_bytes()]));
        }
        self.member = None;
        if args.quiet && selected { Flow::Stop } else { Flow::Continue }
    }

    fn damage(&mut self, error: Error) -> vfgrep::Result<()> {
        self.fail_with(error);
        self.channel.pass_messages();
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        self.warn(&format!("warning: {}", printable(message.as_bytes())));
        self.channel.pass_messages();
    }
}
