//! Which lines around the selected ones are handed out, and when a member has had enough.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::SystemTime;

use crate::search::plan::Plan;
use crate::search::sink::{Flow, Line, Sink, Summary};

impl Summary {
    /// Takes `line` as the last selected one.
    #[inline]
    pub(super) fn note_end(&mut self, plan: &Plan, line: &Line) {
        if plan.options.offsets {
            self.selected_end = line.offset + line.text.len() as u64 + u64::from(line.terminated);
        }
    }
}

/// A line that is kept in case a selected one follows.
#[derive(Default)]
struct Kept {
    number: u64,
    offset: u64,
    text: Vec<u8>,
    spans: Vec<Range<usize>>,
    time: Option<SystemTime>,
}

/// Applies `before`, `after` and `max_count` to the lines of one member.
///
/// It is offered, in order, every selected line and at least all those within reach of one.
#[derive(Default)]
pub(super) struct ContextWindow {
    kept: VecDeque<Kept>,
    spare: Vec<Kept>,
    /// The last line that is context of a line already selected.
    after_until: u64,
}

impl ContextWindow {
    /// Forgets the lines so far, because what comes next does not follow them.
    pub fn interrupt(&mut self) {
        self.spare.extend(self.kept.drain(..));
        self.after_until = 0;
    }

    #[inline]
    pub fn offer(
        &mut self,
        plan: &Plan,
        mut line: Line,
        summary: &mut Summary,
        sink: &mut dyn Sink,
    ) -> Flow {
        let options = &plan.options;
        if line.selected && summary.selected < plan.max_count() {
            while let Some(kept) = self.kept.pop_front() {
                let Kept { number, offset, ref text, ref spans, time } = kept;
                let offset = offset * u64::from(options.offsets);
                if line.number - number <= options.before {
                    let flow = sink.line(&Line {
                        number,
                        offset,
                        text,
                        spans,
                        time,
                        selected: false,
                        terminated: true,
                        ..line
                    });
                    if flow != Flow::Continue {
                        return flow;
                    }
                }
                self.spare.push(kept);
            }
            summary.selected += 1;
            summary.note_end(plan, &line);
            self.after_until =
                if options.after > 0 { line.number.saturating_add(options.after) } else { 0 };
        } else if self.after_until > 0 && line.number <= self.after_until {
            if line.selected {
                line.selected = false;
                line.spans = &[];
            }
        } else {
            self.keep(options.before, &line);
            return if summary.selected < plan.max_count() {
                Flow::Continue
            } else {
                Flow::NextMember
            };
        }
        let finished = summary.selected >= plan.max_count() && line.number >= self.after_until;
        line.number *= u64::from(options.line_numbers);
        line.offset *= u64::from(options.offsets);
        match sink.line(&line) {
            Flow::Continue if finished => Flow::NextMember,
            flow => flow,
        }
    }

    fn keep(&mut self, before: u64, line: &Line) {
        if before == 0 {
            return;
        }
        let oldest =
            if self.kept.len() as u64 >= before { self.kept.pop_front() } else { self.spare.pop() };
        let mut kept = oldest.unwrap_or_default();
        kept.number = line.number;
        kept.offset = line.offset;
        kept.time = line.time;
        line.text.clone_into(&mut kept.text);
        line.spans.clone_into(&mut kept.spans);
        self.kept.push_back(kept);
    }
}
