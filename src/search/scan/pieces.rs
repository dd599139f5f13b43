//! The job of searching the pieces of one block.

use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use super::Outcome;
use super::codewords::{self, CodedPiece, Columns};
use super::event::Event;
use super::found::{Found, Times};
use super::text::TextPiece;
use crate::archive::{Block, Body, Flags, Piece};
use crate::codec::{Unpacked, with_symbols};
use crate::error::{Corruption, Result};
use crate::fields::{self, Reader};
use crate::input::{looks_like_utf16, nested_name};
use crate::search::batch::FoundLine;
use crate::search::lift::{Lifted, Table};
use crate::search::plan::{Engine, Plan, Suspects};
use crate::search::stats::Stats;
use crate::time::{PieceTimes, Rank, Share};

/// Some of the pieces of a block.
pub(in crate::search) struct Pieces<'a> {
    pub block: Arc<Block<'a>>,
    pub range: Range<usize>,
    /// The block's dictionary, unless it has none.
    pub lifted: Option<Arc<Lifted<'a>>>,
    /// The name of the member that holds the archive, if one does.
    pub outer: Option<Arc<[u8]>>,
    /// The mtime of the archive itself.
    pub mtime: SystemTime,
    /// In a search by time, one for each piece in the range.
    pub timings: Vec<Timing>,
}

/// What the recorded times of a piece tell.
#[derive(Clone, Copy)]
pub(in crate::search) struct Timing {
    pub share: Share,
    /// They are known unless the share is [`Share::Some`].
    pub times: PieceTimes,
}

/// The mtime of the member that `piece` is of, in an archive whose own is `outer`.
pub(in crate::search) fn mtime_of(piece: &Piece, outer: SystemTime) -> SystemTime {
    piece.member.as_ref().map_or(outer, |member| known_or(member.mtime, outer))
}

/// `mtime`, unless it is the start of 1970, which writers give when they know none.
pub(in crate::search) fn known_or(mtime: SystemTime, other: SystemTime) -> SystemTime {
    if mtime == SystemTime::UNIX_EPOCH { other } else { mtime }
}

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    body: Vec<u8>,
    piece: PieceScratch,
}

#[derive(Default)]
struct PieceScratch {
    /// Whether the job lists the timestamps of all the lines that it decodes.
    surveys: bool,
    text: Vec<u8>,
    unpacked: Unpacked,
    fields: fields::Scratch,
    suspects: Suspects,
    codewords: codewords::Scratch,
}

impl<'a> Pieces<'a> {
    pub(super) fn run(&self, plan: &Plan, surveys: bool, scratch: &mut Scratch) -> Outcome<'a> {
        scratch.piece.surveys = surveys;
        let Outcome { mut events, mut stats } = Outcome::default();
        let is_skipped =
            plan.is_timed() && self.timings.iter().all(|timing| timing.share == Share::None);
        let counter =
            if is_skipped { &mut stats.blocks_skipped } else { &mut stats.blocks_searched };
        *counter = (self.range.end == self.block.pieces.len()).into();
        scratch.piece.unpacked.kernel = plan.options.kernel;
        let bytes = if is_skipped { Ok(&[][..]) } else { self.block.frame.body(&mut scratch.body) };
        for (index, piece) in self.range.clone().zip(&self.block.pieces[self.range.clone()]) {
            if piece.is_file() {
                if self.block.begins(index) {
                    let name = nested_name(self.outer.as_deref(), piece.name());
                    let mtime = mtime_of(piece, self.mtime);
                    events.push(Event::Begin { name, bom: plan.starts_with_bom(piece), mtime });
                }
                let timing = self.timings.get(index - self.range.start).copied();
                events.push(Event::of_piece(match &bytes {
                    Ok(bytes) => {
                        self.search(plan, bytes, piece, timing, &mut scratch.piece, &mut stats)
                    }
                    Err(error) => Err(error.duplicate()),
                }));
            }
            // Unnamed text may go on in another stream.
            if piece.has(Flags::NAMED) && piece.has(Flags::ENDS) {
                events.push(Event::End);
            }
        }
        Outcome { events, stats }
    }

    /// Searches one piece, given the `bytes` of the block's body.
    fn search(
        &self,
        plan: &Plan,
        bytes: &[u8],
        piece: &Piece,
        timing: Option<Timing>,
        scratch: &mut PieceScratch,
        stats: &mut Stats,
    ) -> Result<Found<'a>> {
        let mut found = match timing {
            Some(Timing { share: Share::None, times }) => {
                let times = Times { stored: vec![times], ..Times::default() };
                Found { extent: piece.facts.extent(), times, ..Found::default() }
            }
            _ => {
                stats.text_bytes += u64::from(piece.facts.len);
                self.search_lines(plan, bytes, piece, timing, scratch, stats)?
            }
        };
        found.start = Some(piece.start);
        found.crlf = piece.has(Flags::CRLF);
        found.invalid_utf8 = piece.has(Flags::INVALID_UTF8) && !plan.query.ascii;
        Ok(found)
    }

    /// Searches a piece that may have lines to select, with the engine that the plan chooses.
    fn search_lines(
        &self,
        plan: &Plan,
        bytes: &[u8],
        piece: &Piece,
        timing: Option<Timing>,
        scratch: &mut PieceScratch,
        stats: &mut Stats,
    ) -> Result<Found<'a>> {
        let share = timing.map_or(Share::All, |timing| timing.share);
        let engine = plan.engine(piece, share, self.lifted.as_deref())?;
        let body = self.block.body(bytes, piece)?;
        let scanned = match (&engine, &self.lifted) {
            (Engine::Codewords(table), Some(lifted)) => {
                self.search_codewords(plan, body, piece, (lifted, table), scratch, stats)?
            }
            _ => None,
        };
        let scanned = match timing {
            Some(timing) => scanned.and_then(|found| with_stamps(plan, found, timing)),
            None => scanned,
        };
        match (scanned, engine) {
            (Some(found), _) => Ok(found),
            (None, Engine::Text(table)) => {
                self.search_text(plan, body, piece, table, scratch, stats)
            }
            (None, Engine::Codewords(_)) => {
                self.search_text(plan, body, piece, None, scratch, stats)
            }
        }
    }

    /// Searches one piece on its codewords, unless its columns or its many candidates rule that out.
    fn search_codewords(
        &self,
        plan: &Plan,
        body: Body,
        piece: &Piece,
        (lifted, table): (&Arc<Lifted<'a>>, &Table),
        scratch: &mut PieceScratch,
        stats: &mut Stats,
    ) -> Result<Option<Found<'a>>> {
        let PieceScratch { unpacked, fields, suspects, codewords: scratch, .. } = scratch;
        let frame = self.block.frame.offset;
        let damage = |cause: Corruption| cause.at(frame);
        let len = piece.facts.len as usize;
        let (codebook, codewords, mut reader) = match body {
            Body::Phrases(codebook, codewords) => (codebook, codewords, None),
            Body::Skeleton(codebook, codewords, layout, columns) => {
                let reader = Reader::open(layout, columns, len, plan.options.kernel, fields);
                (codebook, codewords, Some(reader.map_err(damage)?))
            }
            _ => return Ok(None),
        };
        let symbols = codebook.symbols(codewords, len, unpacked).map_err(damage)?;
        let mut table = table;
        if let Some(reader) = &mut reader {
            let unsure_lines = |table: &Table| with_symbols!(symbols, symbols => scratch.unsure_lines(table, symbols));
            let engine =
                plan.engine_for_fields(piece, (lifted, table), reader, suspects, unsure_lines);
            match engine.map_err(damage)? {
                Engine::Codewords(revised) => table = revised,
                Engine::Text(_) => return Ok(None),
            }
        }
        let dictionary = &codebook.dictionary;
        let open_start = plan.has_open_start(piece);
        let columns = reader.as_mut().map(|reader| Columns { reader, suspects });
        let found = with_symbols!(symbols, symbols => {
            let coded = CodedPiece { plan, lifted, dictionary, table, piece, symbols, open_start, frame };
            coded.search(columns, scratch, stats)?
        });
        if let Some(Reader { present, touched, .. }) = reader.filter(|_| found.is_some()) {
            stats.columns_read += u64::from(touched.count_ones());
            stats.columns_skipped += u64::from((present & !touched).count_ones());
        }
        Ok(found)
    }

    /// Decodes one piece, and searches its bytes.
    fn search_text(
        &self,
        plan: &Plan,
        body: Body,
        piece: &Piece,
        table: Option<&Table>,
        scratch: &mut PieceScratch,
        stats: &mut Stats,
    ) -> Result<Found<'a>> {
        let text = &mut scratch.text;
        text.clear();
        let decoded = body.decode(piece, &mut scratch.unpacked, text);
        decoded.map_err(|cause| cause.at(self.block.frame.offset))?;
        if !matches!(body, Body::Stored(_)) {
            stats.bytes_decoded += text.len() as u64;
        }
        stats.columns_read += u64::from(body.columns());
        let unmarked_utf16 = piece.has(Flags::STARTS) && looks_like_utf16(text);
        let mut found = Found { unmarked_utf16, ..Found::default() };
        let open_start = plan.has_open_start(piece);
        let searched = TextPiece { plan, open_start, table, surveys: scratch.surveys };
        searched.search(text, piece.has(Flags::STARTS), &mut found, stats)?;
        Ok(found)
    }
}

/// Adds the timestamps to what a scan of codewords has found. `None` if the time of a line is
/// wanted that has no timestamp of its own, so that the text before it has to be decoded.
fn with_stamps<'a>(plan: &Plan, mut found: Found<'a>, timing: Timing) -> Option<Found<'a>> {
    if let Some(clock) = plan.stamps.as_ref().filter(|_| plan.options.line_times) {
        // A timestamp of a lower rank than the piece's highest may not count.
        let least = timing.times.last().map_or(Rank::Indented, |last| last.rank);
        let own = |line: &FoundLine| clock.stamp(&found.batch.text[line.range()], least).map(Some);
        found.stamps = found.batch.lines.iter().map(own).collect::<Option<_>>()?;
    }
    found.times.stored = vec![timing.times];
    Some(found)
}
