//! Zones: the shortest runs of blocks that hold whole lines. Nearly every zone is one block.
//!
//! Blocks are ruled out zone by zone, so a line that spans blocks is found, and is skipped, as a whole.

use std::ops::Range;

use super::directory::Directory;
use crate::archive::format::facts::{Flags, Position};

pub(crate) struct Zone {
    pub blocks: Range<usize>,
    pub extent: Position,
}

pub(crate) fn zones(directory: &Directory) -> Vec<Zone> {
    let mut end = 0;
    let runs = directory.blocks.chunk_by(|_, next| !next.flags.has(Flags::STARTS_LINE));
    runs.map(|run| {
        end += run.len();
        let extent = run.iter().fold(Position::default(), |sum, block| sum + block.extent);
        Zone { blocks: end - run.len()..end, extent }
    })
    .collect()
}

/// For each block, whether it is in a zone that is a candidate or may hold the context of one.
pub(crate) fn wanted(zones: &[Zone], candidates: &[bool], before: u64, after: u64) -> Vec<bool> {
    let mut wanted = vec![false; zones.last().map_or(0, |zone| zone.blocks.end)];
    let mut spread = |order: &mut dyn Iterator<Item = (&Zone, &bool)>, context: u64| {
        let mut owed = 0;
        for (zone, &candidate) in order {
            if candidate || owed > 0 {
                wanted[zone.blocks.clone()].fill(true);
            }
            owed = if candidate { context } else { u64::saturating_sub(owed, zone.extent.lines) };
        }
    };
    spread(&mut zones.iter().zip(candidates), after);
    spread(&mut zones.iter().zip(candidates).rev(), before);
    wanted
}
