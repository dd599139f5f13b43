//! The third stage: the jobs that threads share, in which each piece of text is searched alone.
//!
//! A piece is searched on its `codewords` or as `text`, as the plan says. Either way the result is
//! what was `found`: the lines that lie wholly in the piece, and the parts of those that do not.

mod codewords;
mod event;
mod fields;
mod found;
mod groups;
mod hits;
mod line_ends;
mod pieces;
mod recover;
mod ruler;
#[cfg(test)]
mod tests;
mod text;

use std::ops::Range;

use super::plan::Plan;
use super::stats::Stats;
use crate::archive::{Source, read_up_to};
use crate::error::Result;
use crate::input::looks_like_utf16;
pub(super) use event::Event;
pub(super) use found::{Found, Fragment, Times};
pub(super) use pieces::{Pieces, Timing, known_or, mtime_of};
use text::{TextPiece, note_hints};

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
    /// If it `surveys`, the timestamps of all the lines that it reads as text are listed.
    pub fn run(self, plan: &Plan, surveys: bool, scratch: &mut Scratch) -> Outcome<'a> {
        let piece = TextPiece { plan, open_start: true, table: None, surveys };
        let mut stats = Stats::default();
        let mut ends = false;
        let found = match self {
            Self::Pieces(pieces) => return pieces.run(plan, surveys, &mut scratch.pieces),
            Self::Text(mut text, start) => {
                let found = search_plain(piece, &mut text, start, &mut stats);
                plan.buffers.give_back(text);
                found
            }
            Self::Unread(source, range, start) => {
                let text = &mut scratch.text;
                let len = (range.end - range.start) as usize;
                text.resize(len, 0);
                let read = read_up_to(source.bytes, text, range.start);
                // The file has shrunk or failed, so its text ends here whatever later jobs find.
                ends = !read.as_ref().is_ok_and(|&read| read == len);
                read.map_err(Into::into).and_then(|len| {
                    text.truncate(len);
                    search_plain(piece, text, start, &mut stats)
                })
            }
        };
        let mut events = vec![Event::of_piece(found)];
        events.extend(ends.then_some(Event::End));
        Outcome { events, stats }
    }
}

/// Searches plain `text` that begins at byte `start` of its member.
fn search_plain<'a>(
    piece: TextPiece,
    text: &mut Vec<u8>,
    start: u64,
    stats: &mut Stats,
) -> Result<Found<'a>> {
    let mut found =
        Found { unmarked_utf16: start == 0 && looks_like_utf16(text), ..Found::default() };
    if start < HINT_LEN {
        note_hints(piece.plan, text, &mut found);
    }
    stats.text_bytes += text.len() as u64;
    piece.search(text, start == 0, &mut found, stats)?;
    Ok(found)
}
