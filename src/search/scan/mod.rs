//! The third stage: the jobs that threads share, in which each piece of text is searched alone.
//!
//! A piece is searched on its `codewords` or as `text`, as the plan says. Either way the result is
//! what was `found`: the lines that lie wholly in the piece, and the parts of those that do not.

mod choice;
mod codewords;
mod event;
mod fields;
mod found;
mod hits;
mod picking;
mod pieces;
mod records;
mod recover;
mod ruler;
mod steering;
#[cfg(test)]
mod tests;
mod text;
mod text_records;
mod timing;
mod whole;

use std::ops::Range;

use super::stats::Stats;
use crate::archive::{Source, read_up_to};
use crate::error::Result;
use crate::input::looks_like_utf16;
pub(super) use event::Event;
pub(super) use found::{Edge, Found, Fragment, Spell, Times};
pub(super) use pieces::{Pieces, known_or, mtime_of};
use text::note_hints;
pub(super) use timing::Timing;
pub(super) use whole::Outlook;
use whole::Shape;

/// Hints are looked for in this much of a plain text.
const HINT_LEN: u64 = 512 << 10;

/// A unit of work for any thread.
pub(super) enum Job<'a> {
    Pieces(Pieces<'a>),
    /// Plain text, and where it starts in its member.
    Text(Vec<u8>, u64),
    /// Plain text that is still in its file, and where it starts in its member.
    Unread(Source<'a>, Range<u64>, u64),
}

/// What came of a job.
#[derive(Default)]
pub(super) struct Outcome<'a> {
    pub events: Vec<Event<'a>>,
    pub stats: Stats,
}

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    text: Vec<u8>,
    pieces: pieces::Scratch,
}

impl<'a> Job<'a> {
    pub fn run(self, mut outlook: Outlook<'a>, scratch: &mut Scratch) -> Outcome<'a> {
        let plan = outlook.plan;
        let mut stats = Stats::default();
        let mut ends = false;
        let found = match self {
            Self::Pieces(pieces) => return pieces.run(outlook, &mut scratch.pieces),
            Self::Text(mut text, start) => {
                outlook.begin(&text, start == 0);
                let copy = if plan.has_premises() { text.clone() } else { Vec::new() };
                let found = search_plain(&outlook, &mut text, start, &mut stats);
                plan.buffers.give_back(text);
                outlook.note(found, move |outlook| {
                    search_plain(&outlook, &mut { copy }, start, &mut Stats::default())
                })
            }
            Self::Unread(source, range, start) => {
                let text = &mut scratch.text;
                let read = read_range(source, range.clone(), text);
                // The file has shrunk or failed, so its text ends here whatever later jobs find.
                ends = read.is_err() || text.len() as u64 != range.end - range.start;
                outlook.begin(text, start == 0);
                let found = read.and_then(|()| search_plain(&outlook, text, start, &mut stats));
                outlook.note(found, move |outlook| {
                    let mut text = Vec::new();
                    read_range(source, range, &mut text)?;
                    search_plain(&outlook, &mut text, start, &mut Stats::default())
                })
            }
        };
        let mut events = vec![Event::of_piece(found)];
        events.extend(ends.then_some(Event::End));
        Outcome { events, stats }
    }
}

/// Replaces `text` with as much of `range` as `source` still has.
fn read_range(source: Source, range: Range<u64>, text: &mut Vec<u8>) -> Result<()> {
    text.resize((range.end - range.start) as usize, 0);
    let len = read_up_to(source.bytes, text, range.start)?;
    text.truncate(len);
    Ok(())
}

/// Searches plain `text` that begins at byte `start` of its member.
fn search_plain<'a>(
    outlook: &Outlook,
    text: &mut Vec<u8>,
    start: u64,
    stats: &mut Stats,
) -> Result<Found<'a>> {
    let mut found =
        Found { unmarked_utf16: start == 0 && looks_like_utf16(text), ..Found::default() };
    if start < HINT_LEN {
        note_hints(outlook.plan, text, &mut found);
    }
    stats.text_bytes += text.len() as u64;
    outlook.search_text(
        text,
        Shape { open_start: true, is_first: start == 0, uses_table: false },
        &mut found,
        stats,
    )?;
    Ok(found)
}
