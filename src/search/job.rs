//! The units of work that threads share, and how each becomes steps to report.

use std::ops::Range;
use std::sync::Arc;

use super::codewords::{self, CodedPiece};
use super::context::Context;
use super::found::Found;
use super::lifted::Lifted;
use super::options::{Binary, Decoding};
use super::report::Step;
use super::stats::Stats;
use super::text::{TextPiece, note_hints};
use crate::archive::{Block, Flags, Piece, Source, read_exact_at};
use crate::codec::{Symbols, Unpacked};
use crate::error::Result;
use crate::input::looks_like_utf16;

/// Hints are looked for in this much of a plain text.
const HINT_LEN: u64 = 512 << 10;

pub(super) enum Job<'a> {
    Pieces(Pieces<'a>),
    /// Plain text, and where it starts in its member.
    Text(Vec<u8>, u64),
    /// Plain text that is still in its file, and where it starts in its member.
    Unread(Source<'a>, Range<u64>, u64),
}

/// Some of the pieces of a block.
pub(super) struct Pieces<'a> {
    pub block: Arc<Block<'a>>,
    pub range: Range<usize>,
    pub lifted: Option<Arc<Lifted<'a>>>,
    /// The name of the member that holds the archive, if one does.
    pub outer: Option<&'a [u8]>,
}

#[derive(Default)]
pub(super) struct Outcome<'a> {
    pub steps: Vec<Step<'a>>,
    pub stats: Stats,
}

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    body: Vec<u8>,
    piece: PieceScratch,
}

#[derive(Default)]
struct PieceScratch {
    text: Vec<u8>,
    unpacked: Unpacked,
    codewords: codewords::Scratch,
}

/// The name of a member of a container, which may itself be the member `outer`.
pub(super) fn nested_name(outer: Option<&[u8]>, inner: Option<&[u8]>) -> Option<Vec<u8>> {
    match (outer, inner) {
        (Some(outer), Some(inner)) => Some([outer, inner].join(&b':')),
        _ => outer.or(inner).map(<[u8]>::to_vec),
    }
}

impl<'a> Job<'a> {
    pub fn run(self, context: &Context, scratch: &mut Scratch) -> Outcome<'a> {
        let mut stats = Stats::default();
        let text = &mut scratch.piece.text;
        let found = match self {
            Self::Pieces(pieces) => return pieces.run(context, scratch),
            Self::Text(mut text, start) => {
                let found = search_plain(context, &mut text, start, &mut stats);
                context.buffers.give_back(text);
                found
            }
            Self::Unread(source, range, start) => {
                text.resize((range.end - range.start) as usize, 0);
                let read = read_exact_at(source.bytes, text, range.start).map_err(Into::into);
                read.and_then(|()| search_plain(context, text, start, &mut stats))
            }
        };
        Outcome {
            steps: vec![found.map_or_else(Step::Lost, |found| Step::Piece(Box::new(found)))],
            stats,
        }
    }
}

fn search_plain<'a>(
    context: &Context,
    text: &mut Vec<u8>,
    start: u64,
    stats: &mut Stats,
) -> Result<Found<'a>> {
    let mut found =
        Found { unmarked_utf16: start == 0 && looks_like_utf16(text), ..Found::default() };
    if start < HINT_LEN {
        note_hints(context, text, &mut found);
    }
    stats.text_bytes += text.len() as u64;
    TextPiece { context, open_start: true, table: None }.search(text, &mut found, stats)?;
    Ok(found)
}

impl<'a> Pieces<'a> {
    fn run(&self, context: &Context, scratch: &mut Scratch) -> Outcome<'a> {
        let Outcome { mut steps, mut stats } = Outcome::default();
        stats.blocks_searched = (self.range.end == self.block.pieces.len()).into();
        let body = self.block.frame.body(&mut scratch.body);
        for (index, piece) in self.range.clone().zip(&self.block.pieces[self.range.clone()]) {
            if piece.is_file() {
                if self.block.begins(index) {
                    let name = nested_name(
                        self.outer,
                        piece.member.as_ref().map(|member| &member.name[..]),
                    );
                    steps.push(Step::Begin { name, marked: is_marked(context, piece) });
                }
                let found = match &body {
                    Ok(body) => self.search(context, body, piece, &mut scratch.piece, &mut stats),
                    Err(error) => Err(error.duplicate()),
                };
                steps.push(found.map_or_else(Step::Lost, |found| Step::Piece(Box::new(found))));
            }
            // Unnamed text may go on in another stream.
            if piece.has(Flags::NAMED) && piece.has(Flags::ENDS) {
                steps.push(Step::End);
            }
        }
        Outcome { steps, stats }
    }

    fn search(
        &self,
        context: &Context,
        body: &[u8],
        piece: &Piece,
        scratch: &mut PieceScratch,
        stats: &mut Stats,
    ) -> Result<Found<'a>> {
        let facts = piece.facts;
        let line_start =
            if context.terminator == b'\n' { Flags::STARTS_LINE } else { Flags::STARTS };
        let open_start = !piece.has(line_start) || is_marked(context, piece);
        // A NUL may end lines or hint at UTF-16, neither of which the tables know.
        let early_nul = piece.has(Flags::STARTS) && facts.nul().is_some_and(|nul| nul < 2);
        let needs_text = facts.len == 0
            || early_nul
            || (piece.has(Flags::NUL) && context.options.binary != Binary::Text);
        let lifted = self.lifted.as_ref().filter(|_| !needs_text);
        let prepared = lifted.map(|lifted| lifted.prepare(context)).transpose()?.flatten();
        let mut found;
        if let (Some(lifted), Some((codebook, table))) = (lifted, prepared) {
            let (dictionary, frame) = (&codebook.dictionary, self.block.frame.offset);
            macro_rules! search {
                ($symbols:expr) => {
                    CodedPiece {
                        context,
                        lifted,
                        dictionary,
                        table,
                        piece,
                        symbols: $symbols,
                        open_start,
                        frame,
                    }
                    .search(&mut scratch.codewords, stats)?
                };
            }
            let symbols = codebook.symbols(
                self.block.codewords(body, piece),
                facts.len as usize,
                &mut scratch.unpacked,
            );
            found = match symbols.map_err(|cause| cause.at(frame))? {
                Symbols::Narrow(symbols) => search!(symbols),
                Symbols::Wide(symbols) => search!(symbols),
            };
            found.extent = facts.extent();
        } else {
            let text = &mut scratch.text;
            text.clear();
            self.block.decode(body, piece, &mut scratch.unpacked, text)?;
            stats.bytes_decoded += if self.lifted.is_some() { text.len() as u64 } else { 0 };
            found = Found {
                unmarked_utf16: piece.has(Flags::STARTS) && looks_like_utf16(text),
                ..Found::default()
            };
            // An automaton too large to lift still reads bytes faster than the general engines.
            let table = lifted.and_then(|_| context.byte_table());
            TextPiece { context, open_start, table }.search(text, &mut found, stats)?;
        }
        stats.text_bytes += u64::from(facts.len);
        found.start = Some(piece.start);
        found.crlf = piece.has(Flags::CRLF);
        found.invalid_utf8 = piece.has(Flags::INVALID_UTF8) && !context.query.0.ascii;
        Ok(found)
    }
}

fn is_marked(context: &Context, piece: &Piece) -> bool {
    piece.has(Flags::MARKED)
        && piece.has(Flags::STARTS)
        && context.options.encoding.0 == Decoding::ByMark
}
