//! Finding out how little of an input a search has to read, before it starts.
//!
//! An archive's directory rules out the blocks that are outside the range of times. For the option
//! `last`, lines are always found forwards, and the join drops all but the last. What makes that
//! quick is to start late: `last_blocks` and `last_plain` count the selected lines in ever longer
//! stretches from the end backwards, until they have enough.

mod last_blocks;
mod last_plain;
mod probe;

use std::time::SystemTime;

use super::feed::skip::Selection;
use super::plan::Plan;
use super::run::Run;
use super::scan::mtime_of;
use crate::archive::zones::{wanted, zones};
use crate::archive::{Flags, Listed, Walk, Window};
use crate::time::{Inherited, PieceTimes, Share};
pub(super) use last_plain::late_start;

/// For each block, whether the `selection` wants it and neither the range of times nor the option
/// `last` rules it out.
pub(super) fn narrowed(run: Run, selection: &Selection) -> Vec<bool> {
    let plan = run.plan;
    if !plan.wants_directory() {
        return selection.wanted.to_vec();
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
    let mut candidates = in_range(plan, selection);
    if let Some(count) = plan.goes_backwards() {
        let wanted = with_context(&candidates, 0, 0);
        let in_range = Selection { wanted: &wanted, ..selection.clone() };
        last_blocks::keep(run, &in_range, count, &mut candidates);
    }
    if plan.follows() {
        // The lines that come next need their time and their context.
        candidates[selection.blocks.end.saturating_sub(1)..].fill(true);
    }
    with_context(&candidates, plan.options.before, plan.options.after)
}

/// Adds to the `wanted` blocks those that may hold more of a record that has a line in one.
#[cfg(feature = "index")]
pub(super) fn widen_to_records(
    plan: &Plan,
    directory: &crate::archive::Directory,
    wanted: &mut [bool],
) {
    let blocks = &directory.blocks;
    let has_start = |at: usize| {
        let last = plan.usable_times(blocks[at].flags, blocks[at].times).last();
        last.is_some_and(|last| last.is_firm())
    };
    let matching = wanted.to_vec();
    let mut is_open = false;
    for at in 0..blocks.len() {
        is_open &= !blocks[at].flags.has(Flags::STARTS);
        wanted[at] |= is_open;
        is_open = matching[at] || (is_open && !has_start(at));
    }
    is_open = false;
    for at in (0..blocks.len()).rev() {
        wanted[at] |= is_open;
        is_open =
            (matching[at] || (is_open && !has_start(at))) && !blocks[at].flags.has(Flags::STARTS);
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
            inherited = Inherited::NOTHING;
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
        inherited = inherited.then(&times);
    }
    candidates
}
