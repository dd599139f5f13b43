//! From text to an archive, in one pass and bounded memory.

mod coding;
mod cut;
mod emit;
mod fields;
mod flush;
mod live;

use std::collections::VecDeque;
use std::io::{self, Write};
use std::ops::Range;

use rayon::prelude::*;
use twox_hash::XxHash3_64;

use crate::archive::format::facts::{Facts, Flags, Position, SIGNATURE_LEN};
use crate::archive::format::head::{Head, MAX_BLOCK_LEN};
use crate::archive::format::header::VERSIONS;
use crate::archive::format::member::{MAX_NAME_LEN, Member, MemberKind};
use crate::archive::format::piece::Piece;
use crate::codec::{CompressOptions, Compressor, Output, Run};
use crate::error::{Error, Result};
use crate::parallel::{Pool, prefer_huge_pages};
use crate::time::PieceTimes;
use coding::{Candidates, Coded, Current};
use cut::{Span, cut};
use emit::Emitter;
use fields::Lifter;
use live::Live;

/// Members wait for their run only until their records take this much memory.
const MAX_PENDING_RECORDS: usize = 32 << 20;
/// With more text than this, room is taken for a whole run at once, which spares most page faults.
const LARGE_TEXT_LEN: usize = 1 << 20;

/// A member of which some or all has yet to be written.
struct Pending {
    member: Option<Member>,
    /// Where its unwritten text ends in the buffer.
    end: usize,
    /// How much of it has been written.
    written: Position,
    /// What its next piece inherits from those before.
    flags: Flags,
}

/// What comes after a run.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    /// More text, so that the end of the buffer is left over.
    More,
    /// Another member or the end of the stream.
    End,
    /// More text or nothing: the stream is whole either way.
    Flush,
    /// Nothing, though the text has not ended.
    #[cfg_attr(not(feature = "files"), allow(dead_code))]
    Break,
}

impl Next {
    /// Whether a member ends where its buffered text does.
    fn ends_members(self) -> bool {
        matches!(self, Self::More | Self::End)
    }
}

/// What is on record of a piece's own text.
struct Described {
    facts: Facts,
    times: PieceTimes,
    /// The flags that its member has if it is the member's first piece.
    of_member: Flags,
}

/// Compresses what is written to it. Call [`finish`](Self::finish), or the archive is cut short.
///
/// An archive holds either one unnamed text or named members.
///
/// ```
/// use std::io::Write;
/// use vfgrep::{CompressOptions, Member, Writer};
///
/// let mut writer = Writer::new(Vec::new(), &CompressOptions::default())?;
/// for name in ["monday.log", "tuesday.log"] {
///     writer.start_member(Member::file(name))?;
///     writer.write_all(b"started\nstopped\n")?;
/// }
/// let archive: Vec<u8> = writer.finish()?;
/// assert!(archive.starts_with(b"\x89VF"));
/// # Ok::<(), vfgrep::Error>(())
/// ```
pub struct Writer<W: Write> {
    emitter: Emitter<W>,
    options: CompressOptions,
    lifter: Lifter,
    compressor: Box<dyn Compressor>,
    pool: Pool,
    dictionary: Option<Current>,
    /// Set from the first flush on.
    live: Option<Live>,
    text: Vec<u8>,
    pending: VecDeque<Pending>,
    pending_records: usize,
    /// How many members have been written in full.
    members: u64,
    named: bool,
    /// After an error the stream lacks text, and must never be closed as if it were whole.
    failed: bool,
}

impl<W: Write> Writer<W> {
    /// Starts an archive that goes to `out`. Nothing is written until there is text.
    pub fn new(out: W, options: &CompressOptions) -> Result<Self> {
        if !(1..=9).contains(&options.level) {
            return Err(Error::InvalidOption(format!(
                "level {} is not from 1 to 9",
                options.level
            )));
        }
        if !(1..=MAX_BLOCK_LEN).contains(&options.block_len) {
            let message =
                format!("block length {} is not from 1 to {MAX_BLOCK_LEN}", options.block_len);
            return Err(Error::InvalidOption(message));
        }
        let Some(version) =
            u8::try_from(options.version()).ok().filter(|version| VERSIONS.contains(version))
        else {
            return Err(Error::InvalidOption(format!(
                "format {} is not 1 or 2",
                options.version()
            )));
        };
        Ok(Self {
            emitter: Emitter::new(out, version),
            options: options.clone(),
            lifter: Lifter::new(options),
            compressor: options.method.compressor(options)?,
            pool: Pool::new(options.threads),
            dictionary: None,
            live: None,
            text: Vec::new(),
            pending: VecDeque::new(),
            pending_records: 0,
            members: 0,
            named: false,
            failed: false,
        })
    }

    /// Ends the current member and starts another; what is written next is its text.
    pub fn start_member(&mut self, member: Member) -> Result<()> {
        if !self.named && !self.pending.is_empty() {
            return Err(Error::InvalidOption("a member cannot follow unnamed text".into()));
        }
        if member.name.is_empty() {
            return Err(Error::InvalidOption("a member needs a name".into()));
        }
        if member.name.len().max(member.target().len()) > MAX_NAME_LEN {
            return Err(Error::Limit {
                what: "the length of a member's name",
                limit: MAX_NAME_LEN as u64,
            });
        }
        if self.pending_records > MAX_PENDING_RECORDS {
            self.write_run(Next::End)?;
        }
        self.named = true;
        self.begin(Some(member));
        Ok(())
    }

    /// Writes what is left and the closing directory, and returns the output.
    pub fn finish(mut self) -> Result<W> {
        self.write_run(Next::End)?;
        self.emitter.close(if self.named { self.members } else { 0 })?;
        Ok(self.emitter.out)
    }

    fn begin(&mut self, member: Option<Member>) {
        self.pending_records += size_of::<Pending>() + member.as_ref().map_or(0, Member::names_len);
        let (written, flags) = (Position::default(), Flags::STARTS | Flags::STARTS_LINE);
        self.pending.push_back(Pending { member, end: self.text.len(), written, flags });
    }

    /// Compresses and writes the buffered text, or as much as is safe to cut if more comes `next`.
    fn write_run(&mut self, next: Next) -> Result<()> {
        if std::mem::replace(&mut self.failed, true) {
            return Err(io::Error::other("the archive cannot be continued after an error").into());
        }
        let span = |pending: &Pending| Span {
            end: pending.end,
            names_len: pending.member.as_ref().map_or(0, Member::names_len),
        };
        let mut spans: Vec<Span> = self.pending.iter().map(span).collect();
        // Unnamed text has no empty piece, not even to end it after a flush.
        spans.retain(|span| self.named || span.end > 0);
        let mut text = std::mem::take(&mut self.text);
        let blocks = cut(&text, &spans, self.options.block_len, next != Next::More);
        let len = blocks.iter().flatten().next_back().map_or(0, |piece| piece.end);
        if !blocks.is_empty() {
            self.write_blocks(&mut text, len, &blocks, next)?;
        }
        text.drain(..len);
        self.pending.iter_mut().for_each(|pending| pending.end -= len);
        (self.text, self.pending_records, self.failed) = (text, 0, false);
        Ok(())
    }

    /// `text` is the whole buffer. Its first `len` bytes are those of the `blocks`, and may be
    /// overwritten.
    fn write_blocks(
        &mut self,
        text: &mut [u8],
        len: usize,
        blocks: &[Vec<Range<usize>>],
        next: Next,
    ) -> Result<()> {
        let run = Run { text: &text[..len], blocks };
        let CompressOptions { method, level, bits, block_len, .. } = self.options;
        let settings = [method.id().into(), level, bits.unwrap_or(0), block_len as u32];
        let seed = XxHash3_64::oneshot(settings.map(u32::to_le_bytes).as_flattened());
        // A stream that is broken off must not be taken for the start of a whole one that follows.
        let seed = seed + u64::from(next == Next::Break);
        self.emitter
            .stream
            .get_or_insert_with(|| XxHash3_64::oneshot_with_seed(seed, run.text) as u32);

        let described = self.describe(text, run, next)?;
        if let Some(live) = self.live.as_mut().filter(|_| !self.named) {
            if let [pieces] = run.blocks
                && next != Next::More
            {
                let coded = live.code(self.options.kernel, run.text, &mut self.emitter)?;
                return self.write_block(text, pieces, &described[0], coded, next);
            }
            // More text than one block repays a dictionary of phrases.
            live.break_chain();
        }
        let may_deflate = coding::may_deflate(run, &self.options);
        let deflate =
            |pieces: &Vec<_>| may_deflate.then(|| coding::deflate(text, pieces, level))?;
        let deflated: Vec<_> = blocks.iter().map(deflate).collect();
        let outputs = self.compress(&mut text[..len], blocks)?;
        let mut blocks = blocks.iter().zip(described).enumerate().zip(deflated);
        let mut outputs = outputs.into_iter().peekable();
        let is_block = |output: &Output| matches!(output, Output::Block(_));
        while outputs.peek().is_some() {
            if let Some(dictionary) = outputs.next_if(|output| !is_block(output)) {
                self.dictionary = Current::new(dictionary, self.lifter.layout(), &self.options);
            }
            // The blocks up to the next dictionary decide together whether this one is written.
            let mut group = Vec::new();
            let mut candidates = Vec::new();
            while let Some(Output::Block(codewords)) = outputs.next_if(is_block) {
                let Some((block @ (_, (pieces, _)), deflated)) = blocks.next() else { break };
                candidates.push(Candidates {
                    len: pieces.iter().map(Range::len).sum(),
                    deflated,
                    codewords,
                });
                group.push(block);
            }
            if let Some(dictionary) = &mut self.dictionary {
                dictionary.offer(&candidates, &mut self.emitter)?;
            }
            for ((index, (pieces, described)), candidates) in group.into_iter().zip(candidates) {
                let coded =
                    coding::choose(candidates, self.dictionary.as_mut(), &mut self.emitter)?;
                if matches!(coded, Coded::Stored) {
                    self.lifter.restore(index, text)?;
                }
                self.write_block(text, pieces, &described, coded, next)?;
            }
        }
        assert!(blocks.next().is_none(), "a compressor answers for every block");
        Ok(())
    }

    /// What is on record of each piece of each block.
    fn describe(&mut self, text: &[u8], run: Run, next: Next) -> Result<Vec<Vec<Described>>> {
        let has_times = self.options.version() >= 2;
        let first_starts_line = self.pending[0].flags.has(Flags::STARTS_LINE);
        let ends: Vec<usize> = self.pending.iter().map(|pending| pending.end).collect();
        let describe = |piece: &Range<usize>| {
            let is_boundary = |at: usize| next.ends_members() && ends.binary_search(&at).is_ok();
            let starts_line = is_boundary(piece.start)
                || piece
                    .start
                    .checked_sub(1)
                    .map_or(first_starts_line, |before| text[before] == b'\n');
            let own = &text[piece.clone()];
            let times = has_times.then(|| PieceTimes::of(own, starts_line, is_boundary(piece.end)));
            let member_end = ends[ends.partition_point(|&end| end < piece.end)];
            let of_member = Flags::of_member(&text[piece.start..member_end]);
            Described { facts: Facts::of(own), times: times.unwrap_or_default(), of_member }
        };
        let describe_block = |pieces: &Vec<Range<usize>>| pieces.iter().map(describe).collect();
        if run.blocks.len() == 1 {
            return Ok(run.blocks.iter().map(describe_block).collect());
        }
        Ok(self.pool.install(|| run.blocks.par_iter().map(describe_block).collect())?)
    }

    fn compress(&mut self, text: &mut [u8], blocks: &[Vec<Range<usize>>]) -> Result<Vec<Output>> {
        let run = Run { text, blocks };
        if self.dictionary.is_none() && coding::needs_no_dictionary(run, &self.options) {
            return Ok(run.blocks.iter().map(|_| Output::Block(None)).collect());
        }
        self.pool.install(|| self.lifter.compress(&mut *self.compressor, text, blocks))?
    }

    fn write_block(
        &mut self,
        text: &[u8],
        ranges: &[Range<usize>],
        described: &[Described],
        coded: Coded,
        next: Next,
    ) -> Result<()> {
        let is_chained = matches!(coded, Coded::Link { is_first: false, .. });
        let is_deflated = matches!(coded, Coded::Deflated(_) | Coded::Link { .. });
        let (dictionary, packed) = match coded {
            Coded::Stored => (None, None),
            Coded::Deflated(packed) => (None, Some(packed)),
            Coded::Link { dictionary, packed, .. } => (dictionary, Some(packed)),
            Coded::Codewords(sequence, packed) => (Some(sequence), Some(packed)),
        };
        let mut head = Head { dictionary, first_member: self.members, pieces: Vec::new() };
        for (index, (range, &Described { facts, times, of_member })) in
            ranges.iter().zip(described).enumerate()
        {
            let pending = &mut self.pending[0];
            if pending.flags.has(Flags::STARTS) {
                pending.flags = pending.flags | of_member;
            }
            let is_last = range.end == pending.end;
            let ends = is_last && next.ends_members();
            let columns_len = packed
                .as_ref()
                .and_then(|packed| packed.column_lens.get(index).copied())
                .unwrap_or(0);
            let flags = facts.flags
                | pending.flags
                | Flags::ENDS.when(ends)
                | Flags::FLUSHED.when(is_last && next == Next::Flush)
                | Flags::NAMED.when(self.named)
                | Flags::DEFLATED.when(is_deflated && facts.len > 0)
                | Flags::CHAINED.when(is_chained)
                | Flags::COLUMNS.when(columns_len > 0)
                | Flags::TIMED.when(times != PieceTimes::UNKNOWN);
            head.pieces.push(Piece {
                facts: Facts { flags, ..facts },
                member: pending.member.clone(),
                start: pending.written,
                codewords: packed.as_ref().map_or(facts.len, |packed| packed.counts[index]),
                columns_len,
                times,
                ..Piece::default()
            });
            pending.written = pending.written + facts.extent();
            pending.flags =
                flags & Flags::OF_MEMBER | Flags::STARTS_LINE.when(flags.has(Flags::ENDS_LINE));
            if ends {
                self.pending.pop_front();
                self.members += 1;
            }
        }
        let stored = &text[ranges[0].start..ranges[ranges.len() - 1].end];
        self.emitter.block(&head, packed.as_ref().map_or(stored, |packed| &packed.bytes))
    }
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.is_empty() {
            return Ok(0);
        }
        let run_len = self.compressor.run_len().min(self.options.max_run_len);
        let capacity = run_len + self.options.block_len + SIGNATURE_LEN;
        if self.text.len() >= capacity || self.failed {
            self.write_run(Next::More)?;
        }
        if self.pending.is_empty() {
            self.begin(None);
        }
        let last = self.pending.len() - 1;
        let pending = &mut self.pending[last];
        if pending.member.as_ref().is_some_and(|member| member.kind != MemberKind::File) {
            return Err(Error::InvalidOption("only a member that is a file has text".into()).into());
        }
        let len = bytes.len().min(capacity - self.text.len());
        let is_roomy = self.options.max_run_len == usize::MAX && self.live.is_none();
        if is_roomy
            && self.text.len() + len > LARGE_TEXT_LEN
            && self.text.capacity() < capacity
            && self.text.try_reserve_exact(capacity - self.text.len()).is_ok()
        {
            prefer_huge_pages(&mut self.text);
        }
        self.text.extend_from_slice(&bytes[..len]);
        pending.end = self.text.len();
        Ok(len)
    }

    /// Flushes the output. Text that waits for its dictionary stays buffered, so that the archive
    /// does not depend on when this is called. [`Writer::flush_text`] writes that text too.
    fn flush(&mut self) -> io::Result<()> {
        self.emitter.out.flush()
    }
}
