//! Finding the timestamp that a block inherits, for a search that starts or goes on there.

use crate::archive::{Directory, Flags, Listed, Source, Walk};
use crate::codec::Unpacked;
use crate::error::{Corruption, Result};
use crate::search::options::Binary;
use crate::search::plan::Plan;
use crate::time::{PieceTimes, Stamp};

/// Remembers its last answer, so that asking about blocks in order reads none twice.
#[derive(Default)]
pub(super) struct LookBack {
    known: Option<(usize, Option<Stamp>)>,
}

impl LookBack {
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
            // A flushed block is decoded with its chain, and a line as a whole.
            let is_start = |block: &Listed| {
                block.flags.has(Flags::STARTS_LINE) && !block.flags.has(Flags::CHAINED)
            };
            let start = (known_at..end).rfind(|&at| is_start(&blocks[at])).unwrap_or(known_at);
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
