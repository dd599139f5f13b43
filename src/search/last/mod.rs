//! The last selected lines of each member.
//!
//! Lines are always found forwards, and [`LastLines`] drops all but the last. What makes that quick
//! is to start late: `archive` and `plain` count the selected lines in ever longer stretches from
//! the end backwards, until they have enough.

pub(super) mod archive;
pub(super) mod plain;

use std::collections::VecDeque;

use super::plan::Plan;
use super::sink::{Flow, Line, OwnedLine, Sink, Summary};
use crate::error::{Error, Result};

/// Each stretch is this many times as long as the one that was counted before it.
const GROWTH: usize = 4;

/// Holds lines back until their member ends, and then hands the last of them to another sink.
pub(super) struct LastLines<'a> {
    plan: &'a Plan,
    sink: &'a mut dyn Sink,
    count: u64,
    /// The last selected lines, with their context.
    held: VecDeque<OwnedLine>,
    /// The numbers of the held lines that are to be selected. Earlier ones have become context.
    selected: VecDeque<u64>,
}

impl<'a> LastLines<'a> {
    pub fn new(plan: &'a Plan, count: u64, sink: &'a mut dyn Sink) -> Self {
        Self { plan, sink, count, held: VecDeque::new(), selected: VecDeque::new() }
    }
}

impl Sink for LastLines<'_> {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        self.sink.begin(member)
    }

    fn line(&mut self, line: &Line) -> Flow {
        self.held.push_back(line.into());
        if line.selected {
            self.selected.push_back(line.number);
        }
        if self.selected.len() as u64 > self.count {
            self.selected.pop_front();
            if self.plan.has_context() {
                let first = self.selected[0].saturating_sub(self.plan.options.before);
                while self.held.pop_front_if(|held| held.as_line().number < first).is_some() {}
            } else {
                self.held.pop_front();
            }
        }
        Flow::Continue
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        let first = self.selected.drain(..).next().unwrap_or(0);
        for held in self.held.drain(..) {
            let mut line = held.as_line();
            if line.selected && line.number < first {
                line.selected = false;
                line.spans = &[];
            }
            match self.sink.line(&line) {
                Flow::Continue => {}
                Flow::NextMember => break,
                Flow::Stop => return Flow::Stop,
            }
        }
        self.sink.end(&Summary { selected: summary.selected.min(self.count), ..summary.clone() })
    }

    fn damage(&mut self, error: Error) -> Result<()> {
        self.sink.damage(error)
    }

    fn warning(&mut self, message: &str) {
        self.sink.warning(message);
    }
}

/// Counts the selected lines of a stretch, as far as the end of the member that it starts in.
#[derive(Default)]
struct Probe {
    /// `None` if the text is binary or damaged, so that the count says nothing of what a search
    /// would hand out.
    selected: Option<u64>,
}

impl Sink for Probe {
    fn line(&mut self, _: &Line) -> Flow {
        Flow::Continue
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.selected = (summary.binary.is_none() && !summary.damaged).then_some(summary.selected);
        Flow::Stop
    }
}
