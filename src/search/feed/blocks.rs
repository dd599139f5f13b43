//! Turning the blocks of an archive into jobs.

use std::io::{self, Read};
use std::iter::Peekable;
use std::ops::Range;
use std::sync::Arc;

use super::Feed;
use super::containers::contents;
use crate::archive::{Block, Flags, Piece};
use crate::codec::Unpacked;
use crate::error::{Corruption, Result};
use crate::search::join::Halt;
use crate::search::lift::Lifted;
use crate::search::options::Decoding;
use crate::search::scan::{Event, Job, Pieces, nested_name};
use crate::search::stats::Stats;

/// Searches the `blocks` of an archive that is inside `depth` containers, as the member `outer`.
pub(in crate::search) fn blocks<'a>(
    feed: &mut Feed<'a, '_, '_>,
    blocks: impl Iterator<Item = Result<Block<'a>>>,
    outer: Option<&'a [u8]>,
    depth: usize,
) -> Result<(), Halt> {
    let (mut blocks, mut any_block, mut any_damage) = (blocks.peekable(), false, false);
    while let Some(block) = blocks.next() {
        let block = match block {
            Ok(block) => block,
            Err(error) => {
                any_damage = true;
                feed.event(Event::Damage(error))?;
                continue;
            }
        };
        any_block = true;
        let unwraps = block.pieces.iter().any(|piece| is_wrapped(feed, piece));
        let (mut block, mut from) = (if unwraps { in_parts(block) } else { block.into() }, 0);
        while let Some(at) =
            (from..block.pieces.len()).find(|&at| is_wrapped(feed, &block.pieces[at]))
        {
            pieces(feed, &block, from..at, outer)?;
            from = at + 1;
            // Once it has been left or damaged, there is no way into the middle of such a member.
            if block.pieces[at].has(Flags::STARTS) {
                let name = nested_name(outer, block.pieces[at].name());
                let mut reader = MemberReader::new(block, at, &mut blocks);
                reader.unpacked.kernel = feed.plan.options.kernel;
                let searched = contents(feed, &mut reader, name.as_deref(), depth + 1);
                feed.join.stats += reader.stats;
                searched?;
                (block, from) = (reader.block, reader.index + 1);
            }
        }
        pieces(feed, &block, from..block.pieces.len(), outer)?;
    }
    if !any_block && !any_damage {
        feed.event(Event::Begin { name: outer.map(<[u8]>::to_vec), bom: false })?;
    }
    Ok(())
}

/// Begins the member that `block` is in the middle of, if it is.
pub(in crate::search) fn resume(feed: &mut Feed, block: &mut Block) -> Result<(), Halt> {
    let piece = &block.pieces[0];
    if piece.has(Flags::STARTS) {
        return Ok(());
    }
    if piece.has(Flags::WRAPPED) || !piece.has(Flags::STARTS_LINE) {
        return feed.event(Event::Damage(Corruption::Directory.at(block.frame.offset)));
    }
    let name = piece.member.as_ref().map(|member| member.name.clone());
    feed.event(Event::Begin { name, bom: false })?;
    block.continues = true;
    feed.event(Event::StartAt(piece.start))
}

/// Whether the piece's member has to be decoded from its start and looked into.
fn is_wrapped(feed: &Feed, piece: &Piece) -> bool {
    piece.has(Flags::WRAPPED)
        || (matches!(feed.plan.options.encoding.0, Decoding::Named(_)) && piece.is_file())
}

/// Queues the search of the pieces in `range`, none of which needs unwrapping.
fn pieces<'a>(
    feed: &mut Feed<'a, '_, '_>,
    block: &Arc<Block<'a>>,
    mut range: Range<usize>,
    outer: Option<&'a [u8]>,
) -> Result<(), Halt> {
    if !block.begins(range.start) && feed.is_satisfied() {
        range.start += 1;
    }
    if range.is_empty() {
        return Ok(());
    }
    let begun = range.clone().filter(|&index| block.begins(index) && block.pieces[index].is_file());
    feed.members += begun.count() as u64;
    let lifted = block.model.as_ref().map(|model| {
        feed.lifted.take_if(|lifted| !Arc::ptr_eq(&lifted.model, model));
        feed.lifted.get_or_insert_with(|| Arc::new(Lifted::new(model.clone()))).clone()
    });
    feed.job(Job::Pieces(Pieces { block: block.clone(), range, lifted, outer }))
}

/// Readies a block whose pieces are used one at a time, so that its body is read only once.
fn in_parts(mut block: Block) -> Arc<Block> {
    if block.pieces.len() > 1 {
        // If it cannot be read, each piece will say so.
        let _ = block.frame.keep_body();
    }
    Arc::new(block)
}

/// The text of one member, decoded as it is read.
struct MemberReader<'a, 'b, I: Iterator> {
    blocks: &'b mut Peekable<I>,
    /// The current piece.
    block: Arc<Block<'a>>,
    index: usize,
    /// Its text, once decoded, and how much of that has been read.
    text: Vec<u8>,
    read: Option<usize>,
    body: Vec<u8>,
    unpacked: Unpacked,
    failed: bool,
    stats: Stats,
}

impl<'a, 'b, I: Iterator<Item = Result<Block<'a>>>> MemberReader<'a, 'b, I> {
    fn new(block: Arc<Block<'a>>, index: usize, blocks: &'b mut Peekable<I>) -> Self {
        let (text, body, unpacked, stats) = Default::default();
        Self { blocks, block, index, text, read: None, body, unpacked, failed: false, stats }
    }

    /// Decodes the member's next piece; `false` if it has no more.
    fn advance(&mut self) -> Result<bool> {
        if self.failed {
            return Err(Corruption::Sequence.at(self.block.frame.offset));
        }
        if self.read.is_some() {
            let piece = &self.block.pieces[self.index];
            if piece.has(Flags::NAMED) && piece.has(Flags::ENDS) {
                return Ok(false);
            }
            // Damage is left in place: it may cost other members, even if this one has had enough.
            if let Some(Err(error)) = self.blocks.peek() {
                return Err(error.duplicate());
            }
            let is_ours = |next: &Result<Block>| next.as_ref().is_ok_and(|next| next.continues);
            let Some(next) = self.blocks.next_if(is_ours) else { return Ok(false) };
            let end = piece.end();
            (self.block, self.index) = (in_parts(next?), 0);
            if self.block.pieces[0].start != end {
                return Err(Corruption::Sequence.at(self.block.frame.offset));
            }
        }
        self.text.clear();
        self.read = Some(0);
        let body = self.block.frame.body(&mut self.body)?;
        self.block.decode(
            body,
            &self.block.pieces[self.index],
            &mut self.unpacked,
            &mut self.text,
        )?;
        self.stats.blocks_searched += u64::from(self.index + 1 == self.block.pieces.len());
        self.stats.bytes_decoded +=
            if self.block.model.is_some() { self.text.len() as u64 } else { 0 };
        Ok(true)
    }
}

impl<'a, I: Iterator<Item = Result<Block<'a>>>> Read for MemberReader<'a, '_, I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.read.is_none_or(|read| read == self.text.len()) {
            if !self.advance().inspect_err(|_| self.failed = true)? {
                return Ok(0);
            }
        }
        let read = self.read.get_or_insert(0);
        let len = (&self.text[*read..]).read(buffer)?;
        *read += len;
        Ok(len)
    }
}
