//! From text to an archive, in one pass and bounded memory.

mod cut;
mod emit;

use std::collections::VecDeque;
use std::io::{self, Write};
use std::ops::Range;

use rayon::prelude::*;
use twox_hash::XxHash3_64;

use crate::archive::format::facts::{Facts, Flags, Position, SIGNATURE_LEN};
use crate::archive::format::head::{Head, MAX_BLOCK_LEN, MAX_CODEWORDS};
use crate::archive::format::member::{MAX_NAME_LEN, Member, MemberKind};
use crate::archive::format::piece::Piece;
use crate::codec::{CompressOptions, Compressor, Output, Packed, Run};
use crate::error::{Error, Result};
use crate::parallel::Pool;
use cut::{Span, cut};
use emit::Emitter;

/// Members wait for their run only until their records take this much memory.
const MAX_PENDING_RECORDS: usize = 32 << 20;
/// A dictionary is written again once it has served this much text, all of which one bad byte in
/// it would cost.
const MAX_SERVED_LEN: usize = 256 << 20;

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

/// The dictionary that the compressor is using.
struct Current {
    width: u32,
    body: Vec<u8>,
    /// Its frame. It is held back until blocks turn up that save more than it costs.
    sequence: Option<u32>,
    /// The text coded with it since that frame.
    served: usize,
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
    compressor: Box<dyn Compressor>,
    pool: Pool,
    dictionary: Option<Current>,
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
        Ok(Self {
            emitter: Emitter::new(out),
            options: options.clone(),
            compressor: options.method.compressor(options)?,
            pool: Pool::new(options.threads),
            dictionary: None,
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
            self.write_run(true)?;
        }
        self.named = true;
        self.begin(Some(member));
        Ok(())
    }

    /// Writes what is left and the closing directory, and returns the output.
    pub fn finish(mut self) -> Result<W> {
        self.write_run(true)?;
        self.emitter.close(if self.named { self.members } else { 0 })?;
        Ok(self.emitter.out)
    }

    fn begin(&mut self, member: Option<Member>) {
        self.pending_records += size_of::<Pending>() + member.as_ref().map_or(0, Member::names_len);
        let (written, flags) = (Position::default(), Flags::STARTS | Flags::STARTS_LINE);
        self.pending.push_back(Pending { member, end: self.text.len(), written, flags });
    }

    /// Compresses and writes the buffered text: `all` of it, or as much as is safe to cut.
    fn write_run(&mut self, all: bool) -> Result<()> {
        if std::mem::replace(&mut self.failed, true) {
            return Err(io::Error::other("the archive cannot be continued after an error").into());
        }
        let span = |pending: &Pending| Span {
            end: pending.end,
            names_len: pending.member.as_ref().map_or(0, Member::names_len),
        };
        let spans: Vec<Span> = self.pending.iter().map(span).collect();
        let mut text = std::mem::take(&mut self.text);
        let blocks = cut(&text, &spans, self.options.block_len, all);
        let len = blocks.iter().flatten().next_back().map_or(0, |piece| piece.end);
        if !blocks.is_empty() {
            self.write_blocks(&text, Run { text: &text[..len], blocks: &blocks })?;
        }
        text.drain(..len);
        self.pending.iter_mut().for_each(|pending| pending.end -= len);
        (self.text, self.pending_records, self.failed) = (text, 0, false);
        Ok(())
    }

    /// `text` is the whole buffer, of which `run` is the start.
    fn write_blocks(&mut self, text: &[u8], run: Run) -> Result<()> {
        let CompressOptions { method, level, bits, block_len, always_encode, .. } = self.options;
        let settings = [method.id().into(), level, bits.unwrap_or(0), block_len as u32];
        let seed = XxHash3_64::oneshot(settings.map(u32::to_le_bytes).as_flattened());
        self.emitter
            .stream
            .get_or_insert_with(|| XxHash3_64::oneshot_with_seed(seed, run.text) as u32);

        let compressor = &mut self.compressor;
        let (outputs, facts) = self.pool.install(|| {
            let describe = |pieces: &Vec<Range<usize>>| -> Vec<Facts> {
                pieces.iter().map(|piece| Facts::of(&text[piece.clone()])).collect()
            };
            (compressor.compress(run), run.blocks.par_iter().map(describe).collect::<Vec<_>>())
        })?;
        let mut blocks = run.blocks.iter().zip(facts);
        let mut outputs = outputs?.into_iter().peekable();
        while outputs.peek().is_some() {
            let is_block = |output: &Output| matches!(output, Output::Block(_));
            if let Some(Output::Dictionary { width, body }) =
                outputs.next_if(|output| !is_block(output))
            {
                self.dictionary = Some(Current { width, body, sequence: None, served: 0 });
            }
            let (mut group, mut saved) = (Vec::new(), 0);
            while let Some(Output::Block(packed)) = outputs.next_if(is_block) {
                let Some((pieces, facts)) = blocks.next() else { break };
                let len: usize = pieces.iter().map(Range::len).sum();
                let limit = if always_encode { MAX_CODEWORDS } else { len };
                let packed = packed.filter(|packed| packed.bytes.len() < limit);
                saved += packed.as_ref().map_or(0, |packed| len.saturating_sub(packed.bytes.len()));
                group.push((pieces, facts, packed));
            }
            if let Some(Current { width, body, sequence: sequence @ None, .. }) =
                &mut self.dictionary
                && (saved > body.len() || always_encode)
            {
                *sequence = Some(self.emitter.dictionary(method.id(), *width, body)?);
            }
            for (pieces, facts, packed) in group {
                self.write_block(text, pieces, &facts, packed)?;
            }
        }
        assert!(blocks.next().is_none(), "a compressor answers for every block");
        Ok(())
    }

    fn write_block(
        &mut self,
        text: &[u8],
        ranges: &[Range<usize>],
        facts: &[Facts],
        packed: Option<Packed>,
    ) -> Result<()> {
        let stored = &text[ranges[0].start..ranges[ranges.len() - 1].end];
        let (dictionary, packed) = match (&mut self.dictionary, packed) {
            (Some(Current { width, body, sequence: Some(sequence), served }), Some(packed)) => {
                *served += stored.len();
                if *served > MAX_SERVED_LEN {
                    *sequence = self.emitter.dictionary(self.options.method.id(), *width, body)?;
                    *served = stored.len();
                }
                (Some(*sequence), Some(packed))
            }
            _ => (None, None),
        };
        let mut head = Head { dictionary, first_member: self.members, pieces: Vec::new() };
        for (index, (range, &facts)) in ranges.iter().zip(facts).enumerate() {
            let pending = &mut self.pending[0];
            if pending.flags.has(Flags::STARTS) {
                pending.flags = pending.flags | Flags::of_member(&text[range.start..pending.end]);
            }
            let ends = range.end == pending.end;
            let flags = facts.flags
                | pending.flags
                | Flags::ENDS.when(ends)
                | Flags::NAMED.when(self.named);
            head.pieces.push(Piece {
                facts: Facts { flags, ..facts },
                member: pending.member.clone(),
                start: pending.written,
                first_codeword: 0,
                codewords: packed.as_ref().map_or(facts.len, |packed| packed.counts[index]),
            });
            pending.written = pending.written + facts.extent();
            pending.flags =
                flags & Flags::OF_MEMBER | Flags::STARTS_LINE.when(flags.has(Flags::ENDS_LINE));
            if ends {
                self.pending.pop_front();
                self.members += 1;
            }
        }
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
            self.write_run(false)?;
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
        self.text.extend_from_slice(&bytes[..len]);
        pending.end = self.text.len();
        Ok(len)
    }

    /// Flushes the output. Text that waits for its dictionary stays buffered, so that the archive
    /// does not depend on when this is called.
    fn flush(&mut self) -> io::Result<()> {
        self.emitter.out.flush()
    }
}
