//! Printing the lines of one member: into memory on the thread that found them, or else straight out.

use vfgrep::{Collector, Line, Lines, Part, Query, Result};

use crate::json::JsonPrinter;
use crate::message;
use crate::output::Output;
use crate::settings::{Mode, Settings};
use crate::shared::names::{escape_where, printable};
use crate::spans::MAX_STORED;
use crate::text::TextPrinter;

/// A page grows to about this length at most. Lines that would make a longer one are printed as
/// they come, so that their output is never all in memory.
const MAX_PAGE_LEN: usize = 4 << 20;

/// An input, and any member of it.
#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub input: &'a [u8],
    pub member: Option<&'a [u8]>,
}

impl Name<'_> {
    /// `input`, or `input:MEMBER` with the member's name as `render` has it.
    fn join<T: AsRef<[u8]>>(self, input: &[u8], render: impl Fn(&[u8]) -> T) -> Vec<u8> {
        match self.member {
            Some(member) => [input, &b":"[..], render(member).as_ref()].concat(),
            None => input.to_vec(),
        }
    }

    pub fn in_output(self, settings: &Settings) -> Vec<u8> {
        match settings.mode {
            _ if settings.on_terminal => self.join(printable(self.input).as_bytes(), printable),
            _ if settings.colored => self.join(self.input, printable),
            Mode::Json => self.join(self.input, |member| escape_where(member, |_| false)),
            _ => self.join(self.input, <[u8]>::to_vec),
        }
    }

    pub fn in_messages(self) -> Vec<u8> {
        self.join(&message::file_name(self.input), printable)
    }

    /// What goes before lines and counts, if anything does.
    pub fn as_prefix(self, settings: &Settings) -> Option<Vec<u8>> {
        let is_shown = settings.args.names.unwrap_or(settings.has_several || self.member.is_some());
        is_shown.then(|| self.in_output(settings))
    }
}

/// Makes the printers of a run.
#[derive(Clone, Copy)]
pub struct Style {
    pub settings: &'static Settings,
    pub query: &'static Query,
}

/// The printer of one member.
pub enum Printer {
    Text(TextPrinter<'static>),
    Json(JsonPrinter<'static>),
    /// Lines are not printed.
    None,
}

/// Some lines of a member, printed into memory as if more of it had gone before.
pub struct Page {
    text: Vec<u8>,
    /// The number of its first line.
    first: u64,
    /// The printer, as those lines have left it.
    printer: Printer,
}

impl Style {
    /// `len` is the length of the member's text, if that is known.
    pub fn printer(self, name: Name, len: Option<u64>) -> Printer {
        let Self { settings, query } = self;
        match settings.mode {
            Mode::Lines => Printer::Text(TextPrinter::new(
                settings,
                query,
                name.as_prefix(settings).as_deref(),
                len,
            )),
            Mode::Json => {
                Printer::Json(JsonPrinter::new(query, &settings.args, &name.in_output(settings)))
            }
            _ => Printer::None,
        }
    }
}

impl Collector for Style {
    fn collect(&self, mut lines: Lines) -> Option<Part> {
        let first = lines.clone().next().filter(|_| lines.buffer().len() <= MAX_PAGE_LEN)?;
        let mut printer =
            self.printer(Name { input: &lines.origin().label, member: first.member }, None);
        let mut out = Output::in_memory(&self.settings.group_separator, lines.buffer().len());
        match &mut printer {
            Printer::Text(text) => {
                text.next_in_group = first.number;
                text.plain_lines(&mut out, &mut lines, MAX_PAGE_LEN);
            }
            Printer::Json(json) => json.begun = true,
            Printer::None => {}
        }
        for line in lines {
            if out.text().len() >= MAX_PAGE_LEN || line.spans.len() >= MAX_STORED {
                return None;
            }
            printer.line(&mut out, &line).ok()?;
        }
        let text = std::mem::take(out.text());
        let weight = text.capacity();
        Some(Part::new(Page { text, first: first.number, printer }, weight))
    }
}

impl Printer {
    /// Fails if the search for the matches in `line` hits a limit.
    #[inline]
    pub fn line(&mut self, out: &mut Output, line: &Line) -> Result<()> {
        match self {
            Self::Text(text) => text.line(out, line),
            Self::Json(json) => json.line(out, line),
            Self::None => Ok(()),
        }
    }

    /// Prints a `page` of the member's next lines.
    pub fn page(&mut self, out: &mut Output, page: Page) {
        match (self, page.printer) {
            (Self::Text(text), Self::Text(later)) => {
                text.go_to(out, page.first);
                text.next_in_group = later.next_in_group;
                text.withheld |= later.withheld;
            }
            (Self::Json(json), Self::Json(later)) => json.absorb(out, &later),
            _ => {}
        }
        out.put(&page.text);
        out.end_record();
    }
}
