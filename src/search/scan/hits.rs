//! The scan counts hits per group of 16 codewords. This module rereads the groups with a hit to
//! find the codeword that holds it.

use super::choice::Wanted;
use super::ruler::Ruler;
use crate::bits::Symbol;
use crate::dictionary::Dictionary;
use crate::pattern::Verdict;
use crate::search::lift::{BATCH, GROUP, Table, Tally};

/// A codeword in which a selected or unsure line ends, or a whole group whose lines are all
/// selected.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    /// The index of that codeword, or of the group's first.
    pub index: usize,
    /// The state before it, and the counts of its group so far.
    pub before: Tally,
    /// The hits and newlines that it adds.
    pub step: Tally,
}

/// Calls `visit`, in order, with each [`Hit`] that adds to one of the counts in `mask`, until it
/// returns `false`.
///
/// `tallies` are from a scan of `symbols` that began in the state `start`.
#[inline(always)]
pub(super) fn for_each_hit<S: Symbol>(
    table: &Table,
    symbols: &[S],
    start: Tally,
    tallies: &[Tally],
    mask: u64,
    mut visit: impl FnMut(Hit) -> bool,
) {
    let state_before =
        |group: usize| group.checked_sub(1).map_or(start, |before| tallies[before]).state();
    let (whole_groups, rest) = symbols.as_chunks::<GROUP>();
    // The last group is padded with phrase 0, the NUL byte, which ends no line and so adds no hit.
    let mut last_group = [S::default(); GROUP];
    last_group[..rest.len()].copy_from_slice(rest);
    let mut batch = [last_group; BATCH];
    let mut traces = [[start.state(); GROUP + 1]; BATCH];
    for (base, part) in (0..).step_by(64).zip(tallies.chunks(64)) {
        let mut with_hits = bits(part.iter().map(|tally| tally.has(mask)));
        if with_hits == 0 {
            continue;
        }
        let mut untraced = with_hits & !bits(part.iter().map(|tally| tally.is_all_hits()));
        let needs_trace = untraced;
        // Groups are reread a batch at a time. This is the next one's place in the batch.
        let mut lane = BATCH;
        while let Some(at) = take_lowest(&mut with_hits) {
            let index = (base + at) * GROUP;
            if needs_trace >> at & 1 == 0 {
                if !visit(Hit { index, before: state_before(base + at), step: part[at] }) {
                    return;
                }
                continue;
            }
            if lane == BATCH {
                for (symbols, trace) in batch.iter_mut().zip(&mut traces) {
                    let group = base + take_lowest(&mut untraced).unwrap_or(at);
                    (*symbols, trace[0]) =
                        (*whole_groups.get(group).unwrap_or(&last_group), state_before(group));
                }
                table.trace(&batch, &mut traces);
                lane = 0;
            }
            let trace = &traces[lane];
            lane += 1;
            let mut counted = bits((0..GROUP).map(|at| trace[at + 1].since(trace[at]).has(mask)));
            while let Some(at) = take_lowest(&mut counted) {
                if !visit(Hit {
                    index: index + at,
                    before: trace[at],
                    step: trace[at + 1].since(trace[at]),
                }) {
                    return;
                }
            }
        }
    }
}

/// Clears the hits in `tallies`, but for the groups that may hold the last hit up to one of the
/// `lines`, which ascend, or the first after it.
pub(super) fn keep_near<S: Symbol>(ruler: &Ruler<S>, lines: &[u32], tallies: &mut [Tally]) {
    let clear = |far: &mut [Tally]| far.iter_mut().for_each(|it| *it = it.without_hits());
    let has_hits = |tally: &Tally| tally.has(Tally::HITS);
    // The groups before `done` are kept or cleared.
    let mut done = 0;
    let mut group = 0;
    for &line in lines {
        group = ruler.find_group(group, line);
        if group + 1 >= done {
            let between = &mut tallies[done.min(group)..group];
            let before = between.iter().rposition(has_hits).unwrap_or(0);
            clear(&mut between[..before]);
            let after = tallies[group + 1..].iter().position(has_hits);
            done = after.map_or(tallies.len(), |after| group + after + 2);
        }
    }
    clear(&mut tallies[done..]);
}

/// Up to 64 flags as bits, the first of them lowest.
#[inline(always)]
fn bits(flags: impl Iterator<Item = bool>) -> u64 {
    flags.enumerate().fold(0, |bits, (at, flag)| bits | u64::from(flag) << at)
}

#[inline(always)]
fn take_lowest(bits: &mut u64) -> Option<usize> {
    let lowest = (*bits != 0).then_some(bits.trailing_zeros() as usize);
    *bits &= bits.wrapping_sub(1);
    lowest
}

/// Splits the phrase on the `stack` by its rules, to append the lines in it that add to the counts
/// under `mask`. The phrase is entered in `state`, in the line with this `ordinal`.
pub(super) fn descend(
    (table, dictionary): (&Table, &Dictionary),
    stack: &mut Vec<u32>,
    mut state: Tally,
    mut ordinal: u32,
    mask: u64,
    hits: &mut Vec<Wanted>,
) {
    while let Some(id) = stack.pop() {
        let step = table.step(state.state(), id as usize);
        let lines = ordinal..ordinal + step.newlines();
        if step.has(mask) && step.is_all_hits() {
            hits.extend(lines.clone().map(|ordinal| (ordinal, Verdict::Match)));
        } else if step.has(mask) {
            if let Some([left, right]) = dictionary.parts(id).filter(|_| lines.len() > 1) {
                stack.extend([right, left]);
                continue;
            }
            hits.push((ordinal, Verdict::Unsure));
        }
        (state, ordinal) = (step, lines.end);
    }
}
