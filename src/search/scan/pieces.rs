//! The job of searching the pieces of one block.

use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use super::Outcome;
use super::choice::Wanted;
use super::codewords::{self, CodedPiece, Columns, Task};
use super::event::Event;
use super::found::{Found, Times};
use super::picking::{self, Effects};
use super::records::{self, Codewords};
use super::text::lines_of;
use super::timing::{self, Timing, with_stamps};
use super::whole::{Outlook, Shape};
use crate::archive::{Block, Body, Flags, Piece};
use crate::codec::{Unpacked, with_symbols};
use crate::error::{Corruption, Result};
use crate::fields::{self, Reader};
use crate::input::{looks_like_utf16, nested_name};
use crate::keys::Picker;
use crate::pattern::Verdict;
use crate::search::batch::{Batch, FoundLine, Picked};
use crate::search::lift::{Lifted, Table};
use crate::search::plan::{Engine, Plan, Suspects};
use crate::search::stats::Stats;
use crate::time::Share;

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
    text: Vec<u8>,
    unpacked: Unpacked,
    fields: fields::Scratch,
    suspects: Suspects,
    codewords: codewords::Scratch,
    /// For each tallied key, what its picker has learnt of the dictionary.
    effects: Vec<Effects>,
}

/// One piece of a block, with all that it takes to search it.
#[derive(Clone)]
struct OnePiece<'a> {
    block: Arc<Block<'a>>,
    index: usize,
    lifted: Option<Arc<Lifted<'a>>>,
    timing: Option<Timing>,
}

impl<'a> Pieces<'a> {
    pub(super) fn run(&self, mut outlook: Outlook<'a>, scratch: &mut Scratch) -> Outcome<'a> {
        let plan = outlook.plan;
        let Outcome { mut events, mut stats } = Outcome::default();
        scratch.piece.unpacked.kernel = plan.options.kernel;
        // The body is read when the first piece needs it.
        let mut buffer = Some(&mut scratch.body);
        let mut bytes = Ok(&[][..]);
        for (index, piece) in self.range.clone().zip(&self.block.pieces[self.range.clone()]) {
            if piece.is_file() {
                if self.block.begins(index) {
                    let name = nested_name(self.outer.as_deref(), piece.name());
                    let mtime = mtime_of(piece, self.mtime);
                    events.push(Event::Begin { name, bom: plan.starts_with_bom(piece), mtime });
                    outlook.premise = plan.first_premise();
                }
                let timing = self.timings.get(index - self.range.start).copied();
                let one = OnePiece {
                    block: self.block.clone(),
                    index,
                    lifted: self.lifted.clone(),
                    timing,
                };
                if let Some(buffer) = buffer.take_if(|_| !one.is_skipped(&outlook)) {
                    bytes = self.block.frame.body(buffer);
                }
                let found = match &bytes {
                    Ok(bytes) => one.search(&outlook, bytes, &mut scratch.piece, &mut stats),
                    Err(error) => Err(error.duplicate()),
                };
                events.push(Event::of_piece(outlook.note(found, move |outlook| {
                    let Scratch { mut body, mut piece } = Scratch::default();
                    piece.unpacked.kernel = plan.options.kernel;
                    one.search(
                        &outlook,
                        one.block.frame.body(&mut body)?,
                        &mut piece,
                        &mut Stats::default(),
                    )
                })));
            }
            // Unnamed text may go on in another stream.
            if piece.has(Flags::NAMED) && piece.has(Flags::ENDS) {
                events.push(Event::End);
            }
        }
        let is_skipped = plan.is_timed() && buffer.is_some();
        let counter =
            if is_skipped { &mut stats.blocks_skipped } else { &mut stats.blocks_searched };
        *counter = (self.range.end == self.block.pieces.len()).into();
        Outcome { events, stats }
    }
}

impl<'a> OnePiece<'a> {
    fn piece(&self) -> &Piece {
        &self.block.pieces[self.index]
    }

    /// Whether it has no line in the range of times, and no header that later lines would need.
    fn is_skipped(&self, outlook: &Outlook) -> bool {
        self.timing.is_some_and(|it| it.share == Share::None) && outlook.premise.dialect.is_final()
    }

    /// Searches it, given the `bytes` of the block's body.
    fn search(
        &self,
        outlook: &Outlook<'a>,
        bytes: &[u8],
        scratch: &mut PieceScratch,
        stats: &mut Stats,
    ) -> Result<Found<'a>> {
        let piece = self.piece();
        let mut found = if self.is_skipped(outlook) {
            let times = Times {
                stored: self.timing.iter().map(|it| it.times).collect(),
                ..Times::default()
            };
            Found { extent: piece.facts.extent(), times, is_skipped: true, ..Found::default() }
        } else {
            stats.text_bytes += u64::from(piece.facts.len);
            self.search_lines(outlook, self.block.body(bytes, piece)?, scratch, stats)?
        };
        found.start = Some(piece.start);
        found.crlf = piece.has(Flags::CRLF);
        found.invalid_utf8 = piece.has(Flags::INVALID_UTF8) && !outlook.plan.query.ascii;
        Ok(found)
    }

    /// Searches a piece that may have lines to select: on its codewords if the plan allows.
    fn search_lines(
        &self,
        outlook: &Outlook<'a>,
        body: Body,
        scratch: &mut PieceScratch,
        stats: &mut Stats,
    ) -> Result<Found<'a>> {
        let plan = &*outlook.plan.in_dialect(&outlook.premise.dialect);
        let mut uses_table = false;
        let scanned = if outlook.plan.needs_text(&outlook.premise) {
            None
        } else if plan.has_records() {
            let mut piece = ByCodewords { one: self, body, scratch, stats };
            records::on_codewords(plan, self.piece(), outlook.premise.rank, &mut piece)?
        } else if let Some(pickers) = plan.pickers() {
            self.pick(plan, pickers, body, scratch, stats)?
        } else {
            self.scan(plan, Task::Search, body, scratch, stats, &mut uses_table)?
        };
        let scanned = match self.timing {
            Some(timing) => scanned.and_then(|found| with_stamps(plan, found, timing)),
            None => scanned,
        };
        scanned.map_or_else(|| self.search_text(outlook, body, uses_table, scratch, stats), Ok)
    }

    /// Finds the selected lines, and picks their values out of the codewords. Only the lines of
    /// which a picker is unsure are decoded, or all if they are few.
    fn pick(
        &self,
        plan: &Plan,
        pickers: &[Picker],
        body: Body,
        scratch: &mut PieceScratch,
        stats: &mut Stats,
    ) -> Result<Option<Found<'a>>> {
        /// Picking from a line costs this many times less than decoding it and reading its text.
        const DECODING_COST: usize = 16;

        let piece = self.piece();
        let mut ordinals = Vec::new();
        let listed =
            self.scan(plan, Task::List(&mut ordinals, None), body, scratch, stats, &mut false)?;
        let Some(mut found) = listed else { return Ok(None) };
        plan.buffers.give_back(std::mem::take(&mut found.batch).text);
        let mut unsure = Vec::new();
        let is_worth_it = ordinals.len() * DECODING_COST >= piece.facts.newlines as usize;
        let mut spell = |wanted: &[Wanted]| {
            let spelled = self.scan(plan, Task::Spell(wanted), body, scratch, stats, &mut false)?;
            Ok(spelled.map(|spelled| spelled.batch))
        };
        let times = match plan.tallying().and_then(|it| it.calendar()).zip(self.timing) {
            None => Some(Vec::new()),
            Some((calendar, timing)) => {
                let lines = is_worth_it.then_some(piece.facts.newlines);
                timing::runs(plan, &calendar, timing, lines, &mut spell)?
            }
        };
        let mut keys = times.is_some().then(Vec::new);
        if !pickers.is_empty() && keys.is_some() {
            let PieceScratch { unpacked, fields, effects, .. } = scratch;
            effects.resize_with(pickers.len(), Effects::default);
            let picking =
                picking::Piece { plan, len: piece.facts.len as usize, body, unpacked, fields };
            let picked = is_worth_it.then(|| picking.values(pickers, effects, &mut unsure));
            keys = picked.transpose().map_err(|cause| cause.at(self.block.frame.offset))?.flatten();
        }
        unsure.sort_unstable();
        let is_decoded =
            |ordinal: &mut u32| keys.is_none() || unsure.binary_search(ordinal).is_ok();
        let wanted: Vec<_> =
            ordinals.extract_if(.., is_decoded).map(|it| (it, Verdict::Match)).collect();
        if !wanted.is_empty() {
            let spelled =
                self.scan(plan, Task::Spell(&wanted), body, scratch, stats, &mut false)?;
            let Some(spelled) = spelled else { return Ok(None) };
            found.batch = spelled.batch;
        }
        let picked = keys.zip(times).filter(|_| !ordinals.is_empty());
        found.batch.picked = picked.map(|(keys, times)| Picked { ordinals, times, keys }.into());
        Ok(Some(found))
    }

    /// Does a `task` on the codewords. `None` if the piece has to be decoded; `uses_table` is then
    /// set if its bytes are best read by the automaton.
    fn scan(
        &self,
        plan: &Plan,
        task: Task,
        body: Body,
        scratch: &mut PieceScratch,
        stats: &mut Stats,
        uses_table: &mut bool,
    ) -> Result<Option<Found<'a>>> {
        let lifted = self.lifted.as_ref().map(|lifted| lifted.for_plan(plan.serial));
        let needs_times =
            self.timing.is_some_and(|it| it.share != Share::All && !it.is_judged_last);
        match (plan.engine(self.piece(), needs_times, lifted.as_deref())?, &lifted) {
            (Engine::Codewords(table), Some(lifted)) => {
                self.search_codewords(plan, task, body, (lifted, table), scratch, stats)
            }
            (engine, _) => {
                *uses_table = matches!(engine, Engine::Text(Some(_)));
                Ok(None)
            }
        }
    }

    /// Does a `task` on the codewords, unless its columns or its many candidates rule that out.
    fn search_codewords(
        &self,
        plan: &Plan,
        task: Task,
        body: Body,
        (lifted, table): (&Arc<Lifted<'a>>, &Table),
        scratch: &mut PieceScratch,
        stats: &mut Stats,
    ) -> Result<Option<Found<'a>>> {
        let PieceScratch { unpacked, fields, suspects, codewords: scratch, .. } = scratch;
        let piece = self.piece();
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
        let mut scanned = std::ptr::null();
        suspects.clear();
        if let Some(reader) = reader.as_mut().filter(|_| !matches!(task, Task::Spell(_))) {
            let unsure_lines = |table: &Table| {
                scanned = table;
                with_symbols!(symbols, symbols => scratch.unsure_lines(table, symbols))
            };
            let sample = || with_symbols!(symbols, symbols => super::fields::sample(&codebook.dictionary, symbols));
            let engine = plan.engine_for_fields(
                piece,
                (lifted, table),
                reader,
                suspects,
                unsure_lines,
                sample,
            );
            match engine.map_err(damage)? {
                Engine::Codewords(revised) => table = revised,
                Engine::Text(_) => return Ok(None),
            }
        }
        let dictionary = &codebook.dictionary;
        let open_start = plan.has_open_start(piece);
        let is_scanned = std::ptr::eq(scanned, table);
        let columns = reader.as_mut().map(|reader| Columns { reader, suspects });
        let found = with_symbols!(symbols, symbols => {
            let coded = CodedPiece {
                plan, lifted, dictionary, table, piece, symbols, open_start, is_scanned, frame
            };
            coded.search(task, columns, scratch, stats)?
        });
        if let Some(Reader { present, touched, .. }) = reader.filter(|_| found.is_some()) {
            stats.columns_read += u64::from(touched.count_ones());
            stats.columns_skipped += u64::from((present & !touched).count_ones());
        }
        Ok(found)
    }

    fn decode(&self, body: Body, unpacked: &mut Unpacked, text: &mut Vec<u8>) -> Result<()> {
        text.clear();
        body.decode(self.piece(), unpacked, text).map_err(|cause| cause.at(self.block.frame.offset))
    }

    /// Decodes it, and searches its bytes.
    fn search_text(
        &self,
        outlook: &Outlook,
        body: Body,
        uses_table: bool,
        scratch: &mut PieceScratch,
        stats: &mut Stats,
    ) -> Result<Found<'a>> {
        let (piece, text) = (self.piece(), &mut scratch.text);
        self.decode(body, &mut scratch.unpacked, text)?;
        if !matches!(body, Body::Stored(_)) {
            stats.bytes_decoded += text.len() as u64;
        }
        stats.columns_read += u64::from(body.columns());
        let is_first = piece.has(Flags::STARTS);
        let mut found =
            Found { unmarked_utf16: is_first && looks_like_utf16(text), ..Found::default() };
        let shape = Shape { open_start: outlook.plan.has_open_start(piece), is_first, uses_table };
        outlook.search_text(text, shape, &mut found, stats)?;
        Ok(found)
    }

    /// Decodes it anew, for the lines whose `ordinals` these are.
    fn lines(&self, ordinals: Range<u32>) -> Result<Batch> {
        let mut batch = Batch::default();
        let mut buffer = Vec::new();
        let body = self.block.body(self.block.frame.body(&mut buffer)?, self.piece())?;
        self.decode(body, &mut Unpacked::default(), &mut batch.text)?;
        let lines =
            (0..).zip(lines_of(&batch.text, b'\n')).filter(|line| ordinals.contains(&line.0));
        batch.lines.extend(lines.map(|(ordinal, range)| {
            let start = range.start as u32;
            FoundLine { ordinal, offset: start, start, len: range.len(), ..FoundLine::default() }
        }));
        Ok(batch)
    }
}

/// A piece as the search for records sees it.
struct ByCodewords<'s, 'a> {
    one: &'s OnePiece<'a>,
    body: Body<'s>,
    scratch: &'s mut PieceScratch,
    stats: &'s mut Stats,
}

impl<'a> Codewords<'a> for ByCodewords<'_, 'a> {
    fn scan(&mut self, plan: &Plan, task: Task) -> Result<Option<Found<'a>>> {
        self.one.scan(plan, task, self.body, self.scratch, self.stats, &mut false)
    }

    fn later(&self, ordinals: Range<u32>) -> super::Spell<'a> {
        let one = self.one.clone();
        Box::new(move || one.lines(ordinals))
    }
}
