//! Holding lines back until it is known which selected ones are the last.

use std::collections::VecDeque;

use super::context::ContextWindow;
use crate::search::batch::Batch;
use crate::search::plan::Plan;

/// Takes the lines that a member would hand out without the option `last`.
#[derive(Default)]
pub(super) struct LastLines {
    /// How many selected lines are wanted.
    pub count: u64,
    /// The latest batches, and how many of their lines are selected.
    held: VecDeque<Batch>,
    selected: u64,
    /// Picks the context anew. It is offered the lines that drop out, none of them as selected.
    window: ContextWindow,
}

impl LastLines {
    pub fn new(count: u64) -> Self {
        Self { count, ..Self::default() }
    }

    pub fn hold(&mut self, plan: &Plan, mut batch: Batch) {
        batch.shrink();
        self.selected += batch.selected();
        self.held.push_back(batch);
        while let Some(mut old) =
            self.held.pop_front_if(|old| self.selected - old.selected() >= self.count)
        {
            self.selected -= old.selected();
            old.lines.iter_mut().for_each(|line| line.selected = false);
            self.window.offer(plan, old, &mut drop);
        }
    }

    /// Passes the last lines to `out`. They had come through `window`, which is left as it would
    /// be if only they had been selected.
    pub fn release(mut self, plan: &Plan, window: &mut ContextWindow, out: &mut dyn FnMut(Batch)) {
        let lines = self.held.iter_mut().flat_map(|batch| &mut batch.lines);
        let excess = self.selected.saturating_sub(self.count) as usize;
        lines.filter(|line| line.is_counted()).take(excess).for_each(|line| line.selected = false);
        for batch in self.held.into_iter().chain(window.waiting.drain(..)) {
            self.window.offer(plan, batch, out);
        }
        let selected = window.selected.min(plan.options.last.unwrap_or(0));
        let selected_end = window.selected_end;
        *window = self.window;
        window.selected = selected;
        window.selected_end = selected_end;
    }
}
