//! Which lines around the selected ones are handed out, and when a member has had enough.

use std::collections::VecDeque;

use crate::search::batch::Batch;
use crate::search::plan::Plan;

/// Applies `before`, `after` and `max_count` to the lines of one member.
///
/// It is offered, in order, every selected line and at least all those within reach of one. If
/// records are selected, it counts those, and a record's first line decides for the others.
#[derive(Default)]
pub(super) struct ContextWindow {
    /// How many lines have been selected, and where the last ends if offsets are wanted.
    pub selected: u64,
    pub selected_end: u64,
    /// The latest lines that have not been handed out, in case a selected one follows.
    pub waiting: VecDeque<Batch>,
    /// How many more lines may be context of the last selected one, and that line's number.
    owed: u64,
    last_selected: u64,
    /// The number of the last line or record that was handed out.
    pub last_handed: u64,
}

impl ContextWindow {
    /// Forgets the lines so far, because what comes next does not follow them.
    pub fn interrupt(&mut self) {
        self.waiting.clear();
        self.owed = 0;
    }

    /// Whether no later line can be handed out.
    pub fn is_full(&self, plan: &Plan) -> bool {
        self.selected >= plan.max_count() && self.owed == 0
    }

    /// Adds selected lines that are not handed out.
    pub fn count(&mut self, plan: &Plan, selected: u64) {
        self.selected = (self.selected + selected).min(plan.max_count());
    }

    /// Passes to `out` the lines that are to be handed out, of `batch` and of those that wait.
    pub fn offer(&mut self, plan: &Plan, mut batch: Batch, out: &mut dyn FnMut(Batch)) {
        let (before, after) = (plan.options.before, plan.options.after);
        let len = batch.lines.len();
        // Without context, records or a limit in reach, just the selected lines are handed out.
        if !plan.has_context()
            && !plan.has_records()
            && len as u64 <= plan.max_count() - self.selected.min(plan.max_count())
            && let Some(last) = len.checked_sub(1)
            && batch.lines.iter().all(|line| line.selected)
        {
            self.selected += len as u64;
            self.selected_end = if plan.options.offsets { batch.end(last) } else { 0 };
            self.last_selected = batch.unit(last);
            self.last_handed = self.last_selected;
            return out(batch);
        }
        // The lines before `kept` are handed out. Those from `undecided` on may yet be context.
        let mut kept = 0;
        let mut undecided = 0;
        for at in 0..len {
            let number = batch.unit(at);
            let continues = batch.lines[at].continues;
            batch.lines[at].selected &= if continues {
                number == self.last_selected
            } else {
                self.selected < plan.max_count()
            };
            if batch.lines[at].selected {
                if before > 0 {
                    self.forget_before(number.saturating_sub(before));
                    self.waiting.drain(..).for_each(&mut *out);
                    for earlier in undecided..at {
                        if number - batch.unit(earlier) <= before {
                            batch.move_line(earlier, kept);
                            kept += 1;
                        }
                    }
                }
                self.selected += u64::from(!continues);
                self.selected_end = if plan.options.offsets { batch.end(at) } else { 0 };
                self.last_selected = number;
                self.owed = after;
            } else if self.owed > 0 && number.wrapping_sub(self.last_selected) <= after {
                self.owed = after - (number - self.last_selected);
            } else if !continues || number != self.last_handed {
                self.owed = 0;
                continue;
            }
            self.last_handed = number;
            batch.move_line(at, kept);
            kept += 1;
            undecided = at + 1;
        }
        let is_near = |at: &usize| batch.unit(len - 1) - batch.unit(*at) < before;
        undecided = len - (undecided..len).rev().take_while(is_near).count();
        if undecided < len {
            self.forget_before((batch.unit(len - 1) + 1).saturating_sub(before));
            self.waiting.push_back(batch.copy(undecided..len));
        }
        batch.remove(kept..len);
        if kept > 0 { out(batch) } else { plan.buffers.give_back(batch.text) }
    }

    /// Drops the waiting lines whose numbers are less than `first`.
    fn forget_before(&mut self, first: u64) {
        while self.waiting.pop_front_if(|old| old.unit(old.lines.len() - 1) < first).is_some() {}
        if let Some(old) = self.waiting.front_mut() {
            old.remove(0..(0..old.lines.len()).take_while(|&at| old.unit(at) < first).count());
        }
    }
}
