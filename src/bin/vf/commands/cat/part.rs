//! The part of a text that `vf cat` prints, cut from an archive's directory or from a stream.

use std::collections::VecDeque;
use std::io::Write;
use std::ops::Bound;

use vfgrep::Text;

use crate::failure::{Failure, Result};

/// Two numbers around a colon, either of which may be left out.
#[derive(Clone, Copy)]
pub struct Range(Option<u64>, Option<u64>);

impl Range {
    fn bounds(self, end: fn(u64) -> Bound<u64>) -> (Bound<u64>, Bound<u64>) {
        (self.0.map_or(Bound::Unbounded, Bound::Included), self.1.map_or(Bound::Unbounded, end))
    }
}

pub fn parse_range(text: &str) -> Result<Range, String> {
    let (start, end) = text.split_once(':').ok_or("a range is two numbers around a colon")?;
    let side = |side: &str| match side {
        "" => Ok(None),
        _ => side.parse().map(Some).map_err(|_| format!("{side:?} is not a whole number")),
    };
    match Range(side(start)?, side(end)?) {
        Range(Some(start), Some(end)) if start > end => Err("it ends before it starts".into()),
        range => Ok(range),
    }
}

pub fn parse_lines(text: &str) -> Result<Range, String> {
    match parse_range(text)? {
        Range(Some(0), _) | Range(_, Some(0)) => Err("lines are counted from 1".into()),
        range => Ok(range),
    }
}

#[derive(Clone, Copy)]
pub enum Part {
    All,
    Bytes(Range),
    Lines(Range),
    Head(u64),
    Tail(u64),
}

impl Part {
    /// This part of an archive's text. Nothing outside it is decoded.
    pub fn of(self, text: Text) -> vfgrep::Result<Text> {
        match self {
            Self::All => Ok(text),
            Self::Bytes(bytes) => text.byte_range(bytes.bounds(Bound::Excluded)),
            Self::Lines(lines) => text.line_range(lines.bounds(Bound::Included)),
            Self::Head(0) => text.byte_range(..0),
            Self::Head(count) if count >= text.line_count()? => Ok(text),
            Self::Head(count) => text.line_range(..=count),
            Self::Tail(count) => text.tail(count),
        }
    }
}

/// Prints a part of a text that arrives in order.
pub struct Cutter<W> {
    pub part: Part,
    pub out: W,
    /// How many bytes have arrived.
    bytes: u64,
    /// How many newlines have arrived. Only the parts that are made of lines count them.
    newlines: u64,
    /// The latest line has no newline yet.
    in_line: bool,
    /// For a tail: the latest pieces of text, each with the count of the newlines before it.
    held: VecDeque<(u64, Vec<u8>)>,
}

/// What follows the first `count` newlines of `text`, which is nothing if it has fewer.
fn after_lines(text: &[u8], count: u64) -> &[u8] {
    let Some(index) = count.checked_sub(1) else { return text };
    let index = usize::try_from(index).unwrap_or(usize::MAX);
    memchr::memchr_iter(b'\n', text).nth(index).map_or(&[], |at| &text[at + 1..])
}

impl<W: Write> Cutter<W> {
    pub fn new(part: Part, out: W) -> Self {
        Self { part, out, bytes: 0, newlines: 0, in_line: false, held: VecDeque::new() }
    }

    /// Whether the part has been printed, so that no more text is needed.
    pub fn is_done(&self) -> bool {
        match self.part {
            Part::Bytes(Range(_, Some(end))) => self.bytes >= end,
            Part::Lines(Range(_, Some(last))) | Part::Head(last) => self.newlines >= last,
            _ => false,
        }
    }

    pub fn put(&mut self, text: &[u8]) -> Result<()> {
        let lines = |first: u64, last: u64| {
            let rest = after_lines(text, last.saturating_sub(self.newlines));
            after_lines(&text[..text.len() - rest.len()], (first - 1).saturating_sub(self.newlines))
        };
        let wanted = match self.part {
            Part::All => text,
            Part::Bytes(Range(start, end)) => {
                let at = |offset: u64| offset.saturating_sub(self.bytes).min(text.len() as u64);
                &text[at(start.unwrap_or(0)) as usize..at(end.unwrap_or(u64::MAX)) as usize]
            }
            Part::Lines(Range(first, last)) => lines(first.unwrap_or(1), last.unwrap_or(u64::MAX)),
            Part::Head(count) => lines(1, count),
            Part::Tail(count) => {
                self.hold(text, count);
                &[]
            }
        };
        self.out.write_all(wanted)?;
        self.bytes += text.len() as u64;
        if !matches!(self.part, Part::All | Part::Bytes(_)) {
            self.newlines += memchr::memchr_iter(b'\n', text).count() as u64;
            self.in_line = text.last().map_or(self.in_line, |&byte| byte != b'\n');
        }
        Ok(())
    }

    /// Keeps `text`, and lets go of the pieces that end before the last `count` lines can start.
    fn hold(&mut self, text: &[u8], count: u64) {
        self.held.push_back((self.newlines, text.into()));
        while self.held.get(1).is_some_and(|&(before, _)| self.newlines - before > count) {
            self.held.pop_front();
        }
    }

    /// Prints a tail, or fails if the text has ended before a range did.
    pub fn finish(mut self) -> Result<()> {
        let lines = self.newlines + u64::from(self.in_line);
        let check = |reach: Option<u64>, len, unit| match reach.is_some_and(|reach| reach > len) {
            true => Err(Failure::new(format!(
                "the range is not within the text, which has {len} {unit}"
            ))),
            false => Ok(()),
        };
        match self.part {
            Part::Bytes(Range(start, end)) => check(end.or(start), self.bytes, "bytes"),
            Part::Lines(Range(first, last)) => {
                check(last.or(first.filter(|&first| first > 1)), lines, "lines")
            }
            Part::Tail(count) => self.held.iter().try_for_each(|(before, text)| {
                let skipped = lines.saturating_sub(count).saturating_sub(*before);
                Ok(self.out.write_all(after_lines(text, skipped))?)
            }),
            Part::All | Part::Head(_) => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use vfgrep::{Archive, Writer};

    use super::*;

    #[test]
    fn a_stream_is_cut_as_an_archive_is_however_it_arrives() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..60 {
            let text: Vec<u8> = (0..rng.usize(..20)).map(|_| b"ab\n"[rng.usize(..3)]).collect();
            let mut writer = Writer::new(Vec::new(), &Default::default()).unwrap();
            writer.write_all(&text).unwrap();
            let archive = Archive::from_bytes(writer.finish().unwrap()).unwrap();
            for _ in 0..100 {
                let low = rng.u64(..8);
                let high = low + rng.u64(..8);
                let (has_low, has_high) = (rng.bool(), rng.bool());
                let range = |by| Range(has_low.then_some(low + by), has_high.then_some(high + by));
                let parts = [
                    Part::Bytes(range(0)),
                    Part::Lines(range(1)),
                    Part::Head(low),
                    Part::Tail(low),
                ];
                let part = parts[rng.usize(..4)];
                let expected = part.of(archive.text().unwrap()).and_then(|text| text.to_vec());

                let mut printed = Vec::new();
                let mut cutter = Cutter::new(part, &mut printed);
                for piece in text.chunks(rng.usize(1..6)) {
                    if !cutter.is_done() {
                        cutter.put(piece).unwrap();
                    }
                }
                let cut = cutter.finish().map(|()| printed).map_err(|error| error.to_string());
                assert_eq!(cut, expected.map_err(|error| error.to_string()));
            }
        }
    }
}
