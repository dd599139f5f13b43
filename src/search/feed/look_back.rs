//! Finding the timestamp and the dialect that a block inherits, for a search that starts or goes on
//! there.

use crate::archive::{Directory, Flags, Listed, Source, Walk};
use crate::codec::Unpacked;
use crate::error::{Corruption, Result};
use crate::keys::{Dialect, Dialects};
use crate::search::options::Binary;
use crate::search::plan::Plan;
use crate::time::{PieceTimes, Stamp};

/// Remembers its last answer, so that asking about blocks in order reads none twice.
#[derive(Default)]
pub(super) struct LookBack {
    known: Option<(usize, Option<Stamp>)>,
    dialect: Option<(usize, Dialect)>,
}

impl LookBack {
    /// The dialect in which block `at` starts. It starts a line, but not its member. The member is
    /// decoded from its start for as long as a header may come.
    pub fn dialect_before(
        &mut self,
        dialects: &Dialects,
        (source, directory): (Source, &Directory),
        at: usize,
    ) -> Result<Dialect> {
        let blocks = &directory.blocks;
        let (mut next, mut dialect) =
            self.dialect.take().filter(|it| it.0 <= at).unwrap_or_default();
        for earlier in (next..at).rev() {
            if starts_member(source, &blocks[earlier])? {
                next = earlier;
                dialect = dialects.first();
                break;
            }
        }
        while next < at && !dialect.is_final() {
            let end = (next + 1..at).find(|&later| stands_alone(&blocks[later])).unwrap_or(at);
            let (text, _) = decode(source, &blocks[next..end])?;
            dialect = dialects.after(dialect, &text, b'\n');
            next = end;
        }
        Ok(self.dialect.insert((at, dialect)).1.clone())
    }

    /// The timestamp that block `at` inherits. It starts a line, but not its member. Earlier blocks
    /// are decoded only where the directory lacks their times.
    pub fn stamp_before(
        &mut self,
        plan: &Plan,
        (source, directory): (Source, &Directory),
        at: usize,
    ) -> Result<Option<Stamp>> {
        let Some(clock) = &plan.stamps else { return Ok(None) };
        let blocks = &directory.blocks;
        let (known_at, known) = self.known.filter(|known| known.0 <= at).unwrap_or((0, None));
        // What the blocks from `end` up to `at` leave. Only a firm timestamp needs nothing earlier.
        let mut stamp: Option<Stamp> = None;
        let mut end = at;
        let mut starts_member = false;
        while !starts_member && !stamp.is_some_and(|stamp| stamp.is_firm()) {
            if end <= known_at {
                stamp = Stamp::then(known, stamp);
                break;
            }
            let last = &blocks[end - 1];
            let times = plan.usable_times(last.flags, last.times);
            if times != PieceTimes::UNKNOWN {
                end -= 1;
                starts_member = last.flags.has(Flags::STARTS);
                stamp = Stamp::then(times.last(), stamp);
                continue;
            }
            let start = (known_at..end).rfind(|&at| stands_alone(&blocks[at])).unwrap_or(known_at);
            let mut text;
            (text, starts_member) = decode(source, &blocks[start..end])?;
            end = start;
            if plan.options.binary != Binary::Text {
                text.iter_mut().filter(|byte| **byte == 0).for_each(|nul| *nul = b'\n');
            }
            stamp = Stamp::then(clock.last_stamp(&text, b'\n'), stamp);
        }
        self.known = Some((at, stamp));
        Ok(stamp)
    }
}

/// Whether decoding can start at `block`: it starts a line, and needs no earlier block of a chain.
fn stands_alone(block: &Listed) -> bool {
    block.flags.has(Flags::STARTS_LINE) && !block.flags.has(Flags::CHAINED)
}

/// Whether the last member in `block` starts in it.
fn starts_member(source: Source, block: &Listed) -> Result<bool> {
    // Only its head tells whether a block of members has several pieces, unless it has times.
    if block.flags.has(Flags::STARTS | Flags::TIMED) || !block.flags.has(Flags::NAMED) {
        return Ok(block.flags.has(Flags::STARTS));
    }
    let mut walk = Walk::between(source, block.bookmark, Some(block.frame().end))?;
    Ok(walk.next().transpose()?.is_some_and(|block| block.pieces.len() > 1))
}

/// The text that `blocks` hold of their last member, and whether that is its start.
fn decode(source: Source, blocks: &[Listed]) -> Result<(Vec<u8>, bool)> {
    let (first, last) = (blocks[0], blocks[blocks.len() - 1]);
    let (mut text, mut buffer, mut unpacked) = (Vec::new(), Vec::new(), Unpacked::default());
    let mut starts_member = false;
    let mut walk = Walk::between(source, first.bookmark, Some(last.frame().end))?;
    for listed in blocks {
        let block = walk.next().ok_or(Corruption::Directory.at(listed.bookmark.offset))??;
        if block.pieces.len() > 1 || listed.flags.has(Flags::STARTS) {
            starts_member = true;
            text.clear();
        }
        let piece = &block.pieces[block.pieces.len() - 1];
        block.decode(block.frame.body(&mut buffer)?, piece, &mut unpacked, &mut text)?;
    }
    Ok((text, starts_member))
}
