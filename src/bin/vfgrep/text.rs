//! Lines, counts and names in grep's format.

use std::ops::ControlFlow;

use vfgrep::{Line, Lines, Query, Result};

use crate::output::{LONG_LEN, Output};
use crate::settings::Settings;
use crate::{append, locale, spans};

/// What surrounds the numbers before a line, with its colours already applied.
#[derive(Default)]
struct Head {
    start: Vec<u8>,
    after_number: Vec<u8>,
    after_offset: Vec<u8>,
}

/// Prints the lines of one member.
pub struct TextPrinter<'a> {
    settings: &'a Settings,
    query: &'a Query,
    /// For context, and for selected lines.
    heads: [Head; 2],
    /// Whether a tab follows the head.
    tab: bool,
    /// The least number of columns for a number.
    width: usize,
    terminator: u8,
    /// Whether the options allow [`append::line`].
    plain: bool,
    /// The number of a line that would continue the current group.
    pub next_in_group: u64,
    /// Whether something was held back because it is not UTF-8.
    pub withheld: bool,
}

/// Appends `bytes`, which are seldom more than one.
#[inline(always)]
fn put_short(text: &mut Vec<u8>, bytes: &[u8]) {
    match *bytes {
        [] => {}
        [byte] => text.push(byte),
        _ => text.extend_from_slice(bytes),
    }
}

#[inline(always)]
fn put_number(text: &mut Vec<u8>, number: u64, width: usize) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(number).as_bytes();
    if width > digits.len() {
        text.resize(text.len() + width - digits.len(), b' ');
    }
    text.extend_from_slice(digits);
}

/// Appends a member's name, and then `separator` or the NUL of `-Z`.
fn put_name(settings: &Settings, text: &mut Vec<u8>, name: &[u8], separator: u8) {
    let colors = &settings.colors;
    text.extend(colors.name.start.iter().chain(name).chain(&colors.name.end));
    match separator {
        _ if settings.args.null => text.push(0),
        b'\n' => text.push(b'\n'),
        _ => text
            .extend(colors.separator.start.iter().chain(&[separator]).chain(&colors.separator.end)),
    }
}

/// Prints the line of `-l` or `-L`.
pub fn print_name(settings: &Settings, out: &mut Output, name: &[u8]) {
    put_name(settings, out.text(), name, b'\n');
    out.end_record();
}

/// Prints the line of `-c`.
pub fn print_count(settings: &Settings, out: &mut Output, name: Option<&[u8]>, count: u64) {
    if let Some(name) = name {
        put_name(settings, out.text(), name, b':');
    }
    put_number(out.text(), count, 0);
    out.text().push(b'\n');
    out.end_record();
}

impl<'a> TextPrinter<'a> {
    /// `name` goes before each line. `len` is the length of the member's text, if that is known.
    pub fn new(
        settings: &'a Settings,
        query: &'a Query,
        name: Option<&[u8]>,
        len: Option<u64>,
    ) -> Self {
        let Settings { args, colors, .. } = settings;
        let paints = colors.matches.iter().chain(&colors.lines);
        let painted =
            paints.chain([&colors.number, &colors.separator]).any(|paint| !paint.is_none());
        let heads = (*b"-:").map(|separator| {
            let mut head = Head::default();
            let painted = colors.separator.apply(&[separator]);
            head.after_number = [&colors.number.end[..], &painted].concat();
            head.after_offset = [&colors.offset.end[..], &painted].concat();
            if let Some(name) = name {
                put_name(settings, &mut head.start, name, separator);
            }
            if args.line_number {
                head.start.extend_from_slice(&colors.number.start);
            }
            if args.byte_offset {
                let before =
                    if args.line_number { &mut head.after_number } else { &mut head.start };
                before.extend_from_slice(&colors.offset.start);
            }
            head
        });
        let largest = len.map_or(i64::MAX as u64, |len| len + u64::from(args.line_number));
        Self {
            settings,
            query,
            heads,
            tab: args.initial_tab && (name.is_some() || args.line_number || args.byte_offset),
            width: if args.initial_tab { itoa::Buffer::new().format(largest).len() } else { 0 },
            terminator: if args.query.null_data { 0 } else { b'\n' },
            plain: !(painted || args.only_matching || args.byte_offset || args.initial_tab),
            next_in_group: 0,
            withheld: false,
        }
    }

    /// Starts a group, unless the line with this `number` goes on with the last.
    #[inline]
    pub fn go_to(&mut self, out: &mut Output, number: u64) {
        if self.settings.grouped && number != self.next_in_group {
            out.start_group();
        }
        self.next_in_group = number + 1;
    }

    /// Prints what goes before `text`, a line or a match. If `text` is not fit to print, does
    /// nothing and returns `false`.
    #[inline(always)]
    fn head(&mut self, out: &mut Output, line: &Line, text: &[u8], start: usize) -> bool {
        if self.settings.checks_encoding && !locale::is_well_formed(text) {
            self.withheld = true;
            return false;
        }
        let (head, out) = (&self.heads[usize::from(line.selected)], out.text());
        put_short(out, &head.start);
        if self.settings.args.line_number {
            put_number(out, line.number, self.width);
            put_short(out, &head.after_number);
        }
        if self.settings.args.byte_offset {
            put_number(out, line.offset + start as u64, self.width);
            put_short(out, &head.after_offset);
        }
        if self.tab && !text.is_empty() {
            out.push(b'\t');
        }
        true
    }

    /// Fails if the search for the matches in `line` hits a limit.
    #[inline]
    pub fn line(&mut self, out: &mut Output, line: &Line) -> Result<()> {
        self.go_to(out, line.number);
        if self.plain && line.number <= append::MAX_NUMBER && line.text.len() < LONG_LEN {
            self.plain_line(out.text(), line);
        } else {
            self.any_line(out, line)?;
        }
        out.end_record();
        Ok(())
    }

    /// Prints the first `lines`, as many as need nothing but copying and about fit in `enough` bytes.
    pub fn plain_lines(&mut self, out: &mut Output, lines: &mut Lines, enough: usize) {
        if !self.plain || self.settings.grouped {
            return;
        }
        let (start, untouched) = (out.text().len(), lines.clone());
        let numbered = self.settings.args.line_number;
        append::lines(out.text(), &self.heads[1].start, numbered, lines, self.terminator, enough);
        if self.settings.checks_encoding && !locale::is_well_formed(&out.text()[start..]) {
            out.text().truncate(start);
            *lines = untouched;
        }
    }

    #[inline(always)]
    fn plain_line(&mut self, out: &mut Vec<u8>, line: &Line) {
        let (start, prefix) = (out.len(), &self.heads[usize::from(line.selected)].start);
        let separator = if line.selected { b':' } else { b'-' };
        let number = self.settings.args.line_number.then_some((line.number, separator));
        let ascii = append::line(out, prefix, number, line.text, self.terminator);
        if !ascii && self.settings.checks_encoding && !locale::is_well_formed(line.text) {
            out.truncate(start);
            self.withheld = true;
        }
    }

    /// Prints a line, or its matches alone, under any options.
    #[inline(never)]
    fn any_line(&mut self, out: &mut Output, line: &Line) -> Result<()> {
        let Settings { args, colors, .. } = self.settings;
        let match_paint = &colors.matches[usize::from(line.selected)];
        let line_paint = &colors.lines[usize::from(line.selected)];
        // Context after the last line that -m allows may match, but is not shown to.
        let shows_matches = line.selected != args.query.invert;
        let put_match = |out: &mut Output, text| {
            put_short(out.text(), &match_paint.start);
            out.put(text);
            put_short(out.text(), &match_paint.end);
        };
        if args.only_matching && !shows_matches {
            return Ok(());
        }
        if args.only_matching {
            return spans::for_each(self.query, line, |span| {
                if !self.head(out, line, &line.text[span.clone()], span.start) {
                    return ControlFlow::Break(());
                }
                put_match(out, &line.text[span]);
                out.text().push(self.terminator);
                out.end_record();
                ControlFlow::Continue(())
            });
        }
        if !self.head(out, line, line.text, 0) {
            return Ok(());
        }
        let mut done = 0;
        let mut painted = Ok(());
        if (shows_matches || line.selected) && !match_paint.is_none() {
            painted = spans::for_each(self.query, line, |span| {
                put_short(out.text(), &line_paint.start);
                out.put(&line.text[done..span.start]);
                done = span.end;
                put_match(out, &line.text[span]);
                out.continue_record();
                ControlFlow::Continue(())
            });
        }
        let rest = &line.text[done..];
        let tail = rest.strip_suffix(b"\r").unwrap_or(rest);
        if !tail.is_empty() {
            put_short(out.text(), &line_paint.start);
            out.put(tail);
            put_short(out.text(), &line_paint.end);
        }
        put_short(out.text(), &rest[tail.len()..]);
        out.text().push(self.terminator);
        painted
    }
}
