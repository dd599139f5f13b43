//! Choosing the blocks of an archive to read, by its directory.

use std::time::SystemTime;

use super::feed::skip::{Selection, wanted_blocks};
use super::plan::Plan;
use super::scan::mtime_of;
use super::zones::{wanted, zones};
use super::{Searcher, Sink};
use crate::archive::{Flags, Listed, Walk, Window};
use crate::error::Result;
use crate::time::{Inherited, PieceTimes, Share};

impl Searcher {
    /// Searches the blocks that the `selection` wants, less those that the range of times or the
    /// option `last` rules out.
    pub(super) fn selected_blocks(&self, selection: &Selection, sink: &mut dyn Sink) -> Result<()> {
        let Plan { options, .. } = &self.plan;
        if !self.plan.wants_directory() {
            return self.run(sink, |feed| wanted_blocks(feed, selection));
        }
        let blocks = &selection.directory.blocks;
        let zones = zones(selection.directory);
        // The wanted blocks of the selection take in their context already.
        let with_context = |candidates: &[bool], before, after| -> Vec<bool> {
            let any = zones.iter().map(|zone| candidates[zone.blocks.clone()].contains(&true));
            let near = wanted(&zones, &any.collect::<Vec<_>>(), before, after);
            let is_wrapped = blocks.iter().map(|block| block.flags.has(Flags::WRAPPED));
            let all = near.into_iter().zip(selection.wanted).zip(is_wrapped);
            all.map(|((near, &wanted), is_wrapped)| (near && wanted) || is_wrapped).collect()
        };
        let mut candidates = in_range(&self.plan, selection);
        if let Some(count) = self.plan.goes_backwards() {
            let wanted = with_context(&candidates, 0, 0);
            self.keep_last_blocks(
                &Selection { wanted: &wanted, ..selection.clone() },
                count,
                &mut candidates,
            );
        }
        let wanted = with_context(&candidates, options.before, options.after);
        self.run(sink, |feed| {
            wanted_blocks(feed, &Selection { wanted: &wanted, ..selection.clone() })
        })
    }
}

/// For each block, whether it is among those of the `selection` and may hold a line in the range.
fn in_range(plan: &Plan, selection: &Selection) -> Vec<bool> {
    let blocks = &selection.directory.blocks;
    let mut candidates = vec![false; blocks.len()];
    candidates[selection.blocks.clone()].fill(true);
    let mut walk = Walk::unchecked(Window::positional(selection.source));
    let mut mtime = |block: &Listed| -> Option<SystemTime> {
        if !block.flags.has(Flags::NAMED) {
            return Some(selection.mtime);
        }
        walk.jump(block.bookmark, Some(block.frame().end)).ok()?;
        Some(mtime_of(&walk.next()?.ok()?.pieces[0], selection.mtime))
    };
    let mut clock = None;
    let mut inherited = Inherited::Unknown;
    for at in selection.blocks.clone().filter(|_| plan.is_timed()) {
        let block = &blocks[at];
        let times = plan.usable_times(block.flags, block.times);
        if block.flags.has(Flags::STARTS) {
            clock = None;
            inherited = Inherited::Nothing;
        }
        if times == PieceTimes::UNKNOWN {
            // Another member may start inside the block.
            clock = None;
        } else if clock.is_none() {
            clock = mtime(block).and_then(|mtime| plan.clock(mtime));
        }
        let Some(clock) = &mut clock else {
            inherited = Inherited::Unknown;
            continue;
        };
        candidates[at] = clock.share(&times, inherited) != Share::None;
        inherited = clock.after(&times, inherited);
    }
    candidates
}
