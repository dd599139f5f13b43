//! Decoding a whole archive, in parallel and in order.

use std::io::{Read, Write};

use crate::archive::format::facts::Flags;
use crate::archive::format::piece::Piece;
use crate::archive::read::block::Block;
use crate::archive::read::walk::{Close, Visit};
use crate::archive::{Archive, Member, Walk};
use crate::codec::Unpacked;
use crate::error::{Error, LastDamage, Result};
use crate::kernel::Kernel;
use crate::parallel::Buffers;
use crate::parallel::with_pipeline;

/// One step in decoding an archive.
#[derive(Debug)]
#[non_exhaustive]
pub enum Decoded<'a> {
    /// A member begins, and the one before it has ended. `None` for unnamed text.
    Member(Option<&'a Member>),
    /// More of the current member.
    #[non_exhaustive]
    Text {
        /// Where `bytes` belong in the member. Only damage leaves a gap.
        offset: u64,
        /// The text.
        bytes: &'a [u8],
    },
    /// Part of the archive cannot be read. Return the error to stop, or `Ok` to go on past it.
    Damage(Error),
}

/// What decoding comes upon, in the order of the archive.
pub(super) enum Event<'a, 'b> {
    /// A block with the text of all its pieces, or with why that is lost.
    Block(&'b Block<'a>, Result<&'b [u8]>),
    Close(Close),
    Damage(Error),
}

/// A result that waits in the pipeline.
enum Done<'a> {
    Block(Block<'a>, Result<Vec<u8>>),
    Close(Close),
    Damage(Error),
}

/// What decodes the blocks.
#[derive(Clone, Copy)]
pub(super) struct Workers {
    /// 0 for one on each core.
    threads: usize,
    kernel: Kernel,
}

impl Workers {
    pub fn new(threads: usize) -> Self {
        Self { threads, kernel: Kernel::default() }
    }
}

#[derive(Default)]
struct Scratch {
    body: Vec<u8>,
    unpacked: Unpacked,
}

/// The pieces of `block`, each with its part of the block's `text`.
pub(super) fn split<'b>(
    block: &'b Block,
    mut text: &'b [u8],
) -> impl Iterator<Item = (&'b Piece, &'b [u8])> {
    block
        .pieces
        .iter()
        .map(move |piece| (piece, text.split_off(..piece.facts.len as usize).unwrap_or_default()))
}

fn decode_block(block: &Block, scratch: &mut Scratch, text: &mut Vec<u8>) -> Result<()> {
    let body = block.frame.body(&mut scratch.body)?;
    text.clear();
    block.pieces.iter().try_for_each(|piece| block.decode(body, piece, &mut scratch.unpacked, text))
}

/// Decodes the blocks among `visits` in parallel, and has `check` judge the text of each.
pub(super) fn decode_visits<'a, E>(
    visits: impl Iterator<Item = Result<Visit<'a>>>,
    workers: Workers,
    check: fn(&Block, &[u8]) -> Result<()>,
    mut receive: impl FnMut(Event) -> Result<(), E>,
) -> Result<(), E> {
    let buffers = Buffers::default();
    let work = |scratch: &mut Scratch, mut block: Block<'a>| {
        let mut text = buffers.take();
        scratch.unpacked.kernel = workers.kernel;
        let decoded = decode_block(&block, scratch, &mut text).and_then(|()| check(&block, &text));
        // A result that waits its turn must not keep a dictionary in memory.
        block.drop_coding();
        Done::Block(block, decoded.map(|()| text))
    };
    let mut deliver = |done| match done {
        Done::Block(block, Ok(text)) => {
            receive(Event::Block(&block, Ok(&text)))?;
            buffers.give_back(text);
            Ok(())
        }
        Done::Block(block, Err(error)) => receive(Event::Block(&block, Err(error))),
        Done::Close(close) => receive(Event::Close(close)),
        Done::Damage(error) => receive(Event::Damage(error)),
    };
    with_pipeline(workers.threads, work, |pipeline| {
        for visit in visits {
            match visit {
                Ok(Visit::Dictionary(_) | Visit::Optional(_)) => {}
                Ok(Visit::Block(block)) => pipeline.push(block),
                Ok(Visit::Close(close)) => pipeline.push_result(Done::Close(close)),
                Err(error) if error.is_pause() => {
                    std::iter::from_fn(|| pipeline.wait()).try_for_each(&mut deliver)?;
                }
                Err(error) => pipeline.push_result(Done::Damage(error)),
            }
            std::iter::from_fn(|| pipeline.due()).try_for_each(&mut deliver)?;
        }
        std::iter::from_fn(|| pipeline.wait()).try_for_each(&mut deliver)
    })
}

/// Hands the members and text of `walk` to `receive`, showing each event to `watch` first.
pub(super) fn decode_walk<E>(
    mut walk: Walk,
    workers: Workers,
    watch: impl FnMut(&Event),
    receive: impl FnMut(Decoded) -> Result<(), E>,
) -> Result<(), E> {
    decode_members(std::iter::from_fn(|| walk.visit()), workers, |_| true, watch, receive)
}

/// Hands the members in `blocks` that are `wanted`, and their text, to `receive`. Others are not
/// decoded.
#[cfg(feature = "formats")]
pub(crate) fn decode_blocks<'a, E>(
    blocks: impl Iterator<Item = Result<Block<'a>>>,
    threads: usize,
    wanted: impl Fn(&Piece) -> bool,
    receive: impl FnMut(Decoded) -> Result<(), E>,
) -> Result<(), E> {
    let visits = blocks.filter_map(|block| {
        let Ok(mut block) = block else { return Some(block.map(Visit::Block)) };
        // A piece that is said to have no text is not decoded.
        block.pieces.iter_mut().filter(|piece| !wanted(piece)).for_each(|piece| {
            piece.facts.len = 0;
            piece.facts.newlines = 0;
        });
        block.pieces.iter().any(&wanted).then_some(Ok(Visit::Block(block)))
    });
    decode_members(visits, Workers::new(threads), &wanted, |_| (), receive)
}

fn decode_members<'a, E>(
    visits: impl Iterator<Item = Result<Visit<'a>>>,
    workers: Workers,
    wanted: impl Fn(&Piece) -> bool,
    mut watch: impl FnMut(&Event),
    mut receive: impl FnMut(Decoded) -> Result<(), E>,
) -> Result<(), E> {
    let mut reported = LastDamage::default();
    let deliver = |event: Event| {
        watch(&event);
        let (block, text) = match event {
            Event::Block(block, Ok(text)) => (block, text),
            Event::Block(block, Err(error)) => {
                if reported.is_new(&error) {
                    receive(Decoded::Damage(error))?;
                }
                (block, &[][..])
            }
            Event::Close(_) => return Ok(()),
            Event::Damage(error) => return receive(Decoded::Damage(error)),
        };
        for (index, (piece, bytes)) in split(block, text).enumerate() {
            let all_lost = bytes.len() < piece.facts.len as usize
                && piece.has(Flags::ENDS)
                && piece.has(Flags::NAMED);
            if block.begins(index) && !all_lost && wanted(piece) {
                receive(Decoded::Member(piece.member.as_ref()))?;
            }
            if !bytes.is_empty() {
                receive(Decoded::Text { offset: piece.start.bytes, bytes })?;
            }
        }
        Ok(())
    };
    decode_visits(visits, workers, |_, _| Ok(()), deliver)
}

fn write_text(out: &mut impl Write, step: Decoded) -> Result<()> {
    match step {
        Decoded::Member(_) => Ok(()),
        Decoded::Text { bytes, .. } => Ok(out.write_all(bytes)?),
        Decoded::Damage(error) => Err(error),
    }
}

/// Decodes an archive that can only be read once, such as a pipe, as [`Archive::decode`] does.
pub fn decode<E: From<Error>>(
    mut reader: impl Read,
    threads: usize,
    receive: impl FnMut(Decoded) -> Result<(), E>,
) -> Result<(), E> {
    decode_walk(Walk::stream(&mut reader)?, Workers::new(threads), |_| (), receive)
}

impl Archive {
    pub(super) fn workers(&self, threads: usize) -> Workers {
        Workers { threads, kernel: self.0.kernel }
    }

    /// Hands every member and its text to `receive`, in order. `threads` is 0 for all cores.
    pub fn decode<E: From<Error>>(
        &self,
        threads: usize,
        receive: impl FnMut(Decoded) -> Result<(), E>,
    ) -> Result<(), E> {
        decode_walk(self.walk()?, self.workers(threads), |_| (), receive)
    }

    /// Writes the text of all members to `out`, one after another.
    ///
    /// ```
    /// # use std::io::Write;
    /// # let mut writer = vfgrep::Writer::new(Vec::new(), &Default::default())?;
    /// # writer.write_all(b"started\nstopped\n")?;
    /// # let archive = vfgrep::Archive::from_bytes(writer.finish()?)?;
    /// let mut text = Vec::new();
    /// archive.decompress(&mut text)?;
    /// assert_eq!(text, b"started\nstopped\n");
    /// # Ok::<(), vfgrep::Error>(())
    /// ```
    pub fn decompress(&self, mut out: impl Write) -> Result<()> {
        self.decode(0, |step| write_text(&mut out, step))
    }
}
