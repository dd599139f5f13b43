//! Ruling out the blocks of an archive that come before the last selected lines of their member.

use std::ops::Range;

use super::probe::{self, GROWTH};
use crate::archive::{Flags, Walk, Window};
use crate::input::{Place, Wrapped, wrapped_blocks};
use crate::search::feed::skip::{Selection, wanted_blocks};
use crate::search::run::Run;

/// Of the `candidates`, which are the blocks that may hold a selected line, drops those that hold
/// none of the last `count` of any member. `selection` must want the candidates, without context.
pub(super) fn keep(run: Run, selection: &Selection, count: u64, candidates: &mut [bool]) {
    let blocks = &selection.directory.blocks;
    let place = Place::root(selection.name, selection.source.len);
    let wrapped = wrapped_blocks(selection.source, selection.directory, &place);
    let counting = Run { plan: &run.plan.for_counting(), collector: None, ..run };
    for member in long_members(selection) {
        let is_altered =
            |at: usize| run.plan.alters_lines(blocks[at].flags) || wrapped[at] != Wrapped::Nothing;
        if member.clone().any(is_altered) {
            continue;
        }
        let mut end = member.end;
        let mut len = 1;
        let mut found = 0;
        // A named member may share its first block and its last with other members.
        let is_named = blocks[member.start].flags.has(Flags::NAMED);
        let own = member.start + usize::from(is_named)..member.end - usize::from(is_named);
        let mut rule_out = |range: Range<usize>| {
            candidates[range.start.max(own.start)..range.end.clamp(own.start, own.end)].fill(false);
        };
        while found < count {
            let latest = end.saturating_sub(len);
            let starts_line = |&at: &usize| blocks[at].flags.has(Flags::STARTS_LINE);
            let Some(start) = (member.start + 1..=latest).rfind(starts_line) else { break };
            let stretch = Selection { blocks: start..end, ..selection.clone() };
            let Some(selected) = count_stretch(counting, &stretch) else { break };
            if selected == 0 {
                rule_out(start..end);
            }
            found += selected;
            end = start;
            len *= GROWTH;
        }
        if found >= count {
            rule_out(member.start..end);
        }
    }
}

fn count_stretch<'a>(counting: Run<'a>, stretch: &Selection<'a, '_>) -> Option<u64> {
    if !stretch.wanted[stretch.blocks.clone()].contains(&true) {
        return Some(0);
    }
    probe::count(counting, |feed| wanted_blocks(feed, stretch))
}

/// The blocks of each member that has three or more.
fn long_members(selection: &Selection) -> Vec<Range<usize>> {
    let blocks = &selection.directory.blocks[..selection.blocks.end];
    let mut walk = Walk::unchecked(Window::positional(selection.source));
    // Only its head tells whether another member starts inside a block.
    let mut is_one_piece = |at: usize| {
        let block = &blocks[at];
        !block.flags.has(Flags::NAMED)
            || block.flags.has(Flags::TIMED)
            || (walk.jump(block.bookmark, Some(block.frame().end)).is_ok()
                && matches!(walk.next(), Some(Ok(block)) if block.pieces.len() == 1))
    };
    let mut members = Vec::new();
    let mut start = 0;
    for (at, block) in blocks.iter().enumerate().skip(1) {
        if block.flags.has(Flags::STARTS) {
            members.push(start..at);
            start = at;
        } else if !is_one_piece(at) {
            members.push(start..at + 1);
            start = at;
        }
    }
    members.push(start..blocks.len());
    members.retain(|member| member.len() >= 3);
    members
}
