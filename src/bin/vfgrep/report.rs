//! The sink: turns what the library finds into output, messages and an outcome.

use std::collections::{HashMap, HashSet};
use std::io;
use std::sync::Arc;

use vfgrep::{Binary, Collector, Error, Flow, Line, Notice, Origin, Part, Sink, Summary};

use crate::inputs::{FolderLoop, MemberLens};
use crate::message;
use crate::outcome::{Outcome, Totals};
use crate::output::{self, Output};
use crate::printer::{Name, Printer, Style};
use crate::settings::Mode;
use crate::shared::names::printable;
use crate::text;

/// A member that has begun and not ended.
struct Member {
    name: Option<Vec<u8>>,
    printer: Printer,
    /// Whether it is a folder, which has no text that could have been lost.
    is_folder: bool,
}

pub struct Report<'a> {
    style: Style,
    pub out: Output,
    pub outcome: Outcome,
    lens: &'a MemberLens,
    /// The input that calls are about, and its member that is under way.
    origin: Origin,
    member: Option<Box<Member>>,
    /// The members that are under way in other lanes.
    others: HashMap<usize, Box<Member>>,
    /// The lane of the last line that was printed.
    last_lane: usize,
    /// The notices that are given only once in a run.
    told: HashSet<String>,
}

impl<'a> Report<'a> {
    pub fn new(style: Style, lens: &'a MemberLens) -> Self {
        let out = Output::standard(&style.settings.group_separator, style.settings.line_buffered);
        let (outcome, origin, member, others, last_lane, told) = Default::default();
        Self { style, out, outcome, lens, origin, member, others, last_lane, told }
    }

    fn name(&self) -> Name<'_> {
        Name {
            input: &self.origin.label,
            member: self.member.as_ref().and_then(|it| it.name.as_deref()),
        }
    }

    fn tell(&mut self, text: &str) {
        self.out.flush();
        message::print(&message::line(&[&self.name().in_messages(), text.as_bytes()]));
    }

    /// Says something of the input, unless `-s` forbids it. The text may quote the input.
    fn warn(&mut self, text: &str) {
        if !self.style.settings.args.no_messages {
            self.tell(&printable(text.as_bytes()));
        }
    }

    /// The input could not be searched, in full or in part.
    pub fn fail(&mut self, error: Error) {
        let cause = match error {
            Error::Io(error) => {
                let is_folder = error.kind() == io::ErrorKind::IsADirectory;
                self.member.iter_mut().for_each(|member| member.is_folder = is_folder);
                message::cause(&error)
            }
            error => error.to_string(),
        };
        self.outcome.failed = true;
        self.warn(&cause);
    }

    /// The printer of the member under way, ready for its next line.
    #[inline]
    fn printer(&mut self) -> Option<(&mut Printer, &mut Output)> {
        let printer = &mut self.member.as_mut()?.printer;
        if std::mem::replace(&mut self.last_lane, self.origin.lane) != self.origin.lane
            && let Printer::Text(text) = printer
        {
            // Lines of another member have come between, so a new group starts.
            text.next_in_group = 0;
        }
        Some((printer, &mut self.out))
    }

    fn print_end(&mut self, summary: &Summary, totals: &mut Totals) {
        let settings = self.style.settings;
        let Some(member) = &mut self.member else { return };
        let mut is_held_back = summary.binary_match;
        match (&mut member.printer, settings.mode) {
            (Printer::Json(json), _) => json.end(&mut self.out, summary, totals),
            (Printer::Text(text), _) if summary.selected > 0 => {
                is_held_back |= text.withheld;
                self.out.note_group();
            }
            (_, Mode::Count) => {
                let prefix = self.name().as_prefix(settings);
                return text::print_count(
                    settings,
                    &mut self.out,
                    prefix.as_deref(),
                    summary.selected,
                );
            }
            // What could not be read to its end is not known to have no match.
            (_, Mode::List { matching })
                if matching == (summary.selected > 0)
                    && (matching || !summary.damaged || member.is_folder) =>
            {
                let name = self.name().in_output(settings);
                return text::print_name(settings, &mut self.out, &name);
            }
            _ => return,
        }
        if is_held_back && settings.search.binary == Binary::Detect {
            self.tell("binary file matches");
        }
    }
}

impl Sink for Report<'_> {
    fn switch(&mut self, origin: &Origin) {
        self.others.extend(self.member.take().map(|member| (self.origin.lane, member)));
        self.member = self.others.remove(&origin.lane);
        self.origin.input = origin.input;
        self.origin.lane = origin.lane;
        self.origin.label.clone_from(&origin.label);
    }

    fn collector(&mut self) -> Option<Arc<dyn Collector>> {
        // Only this sink knows the width of the numbers.
        (!self.style.settings.pads_numbers()).then(|| Arc::new(self.style) as _)
    }

    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        let name = Name { input: &self.origin.label, member };
        let printer = self.style.printer(name, self.lens.next(self.origin.input));
        self.member =
            Some(Box::new(Member { name: member.map(Vec::from), printer, is_folder: false }));
        Flow::Continue
    }

    #[inline]
    fn line(&mut self, line: &Line) -> Flow {
        if let Some(Err(error)) = self.printer().map(|(printer, out)| printer.line(out, line)) {
            self.fail(error);
        }
        Flow::Continue
    }

    fn part(&mut self, part: Part) -> Flow {
        if let Some(((printer, out), page)) = self.printer().zip(part.take()) {
            printer.page(out, page);
        }
        Flow::Continue
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        let (settings, selected) = (self.style.settings, summary.selected > 0);
        let mut totals = Totals {
            members: 1,
            members_matched: selected.into(),
            lines: summary.selected,
            bytes_searched: summary.searched,
            ..Totals::default()
        };
        self.print_end(summary, &mut totals);
        self.outcome.totals += totals;
        self.outcome.failed |= summary.damaged;
        if summary.has_timestamp == Some(true) {
            self.outcome.maybe_in_range.insert(self.origin.input);
        }
        if let Some(cause) = settings.hints.cause(summary).filter(|_| self.outcome.hint.is_none()) {
            let name = self.name().in_messages();
            self.outcome.hint = Some(message::line(&[&name, b"no match", cause.as_bytes()]));
        }
        self.member = None;
        if settings.args.quiet && selected { Flow::Stop } else { Flow::Continue }
    }

    fn damage(&mut self, error: Error) -> vfgrep::Result<()> {
        match error {
            Error::Io(error) if error.get_ref().is_some_and(|cause| cause.is::<FolderLoop>()) => {
                self.warning(&error.to_string());
            }
            error => self.fail(error),
        }
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        self.warn(&format!("warning: {message}"));
    }

    fn notice(&mut self, notice: &Notice) {
        match notice {
            Notice::NoTimestamp { .. } => self.warn(&notice.to_string()),
            &Notice::OutsideRange { first, last } => {
                self.outcome.note_outside(self.origin.input, first, last)
            }
            // It is about all the inputs together.
            Notice::NoKey { .. }
            | Notice::NoNumber { .. }
            | Notice::SpacedCells
            | Notice::LoneCarriageReturn
                if !self.style.settings.args.no_messages =>
            {
                self.out.flush();
                message::print(&message::line(&[
                    printable(notice.to_string().as_bytes()).as_bytes()
                ]));
            }
            Notice::AmbiguousZone { .. } if !self.told.insert(notice.to_string()) => {}
            _ => self.warning(&notice.to_string()),
        }
    }

    fn idle(&mut self) -> Flow {
        self.out.flush();
        if self.style.settings.args.follow {
            output::end_if_unread();
        }
        Flow::Continue
    }
}
