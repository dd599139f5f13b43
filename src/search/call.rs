//! The results of a search as data, so that they can wait for their turn at the sink.

use std::ops::Range;
use std::sync::Arc;

use super::batch::Batch;
use super::collect::Part;
use super::notice::Notice;
use super::sink::{Flow, Sink, Summary};
use crate::error::{Error, Result};
use crate::parallel::Buffers;

/// One call of a sink, or many of [`Sink::line`].
pub(super) enum Call {
    Begin(Option<Arc<[u8]>>),
    Lines(Batch),
    Part(Part, Handed),
    /// The member has ended: `early` if it needed no more text.
    End {
        summary: Summary,
        early: bool,
    },
    /// Some of the member under way could not be searched.
    Lost(Error),
    /// The input is damaged, which may have cost text of any member.
    Damage(Error),
    Warning(String),
    Notice(Notice),
    Idle,
    /// The search has got further. The sink is asked whether it is done.
    Progress,
}

/// Takes the calls of one search, and answers as a sink would. An error ends the search.
pub(super) type Outlet<'o> = &'o mut dyn FnMut(Call) -> Result<Flow>;

/// How many selected lines have been handed out, and where the last ends if offsets are wanted.
#[derive(Clone, Copy, Default)]
pub(super) struct Handed {
    count: u64,
    end: u64,
}

impl Handed {
    pub fn of(batch: &Batch, lines: Range<usize>) -> Self {
        let count = batch.lines[lines.clone()].iter().filter(|line| line.is_counted()).count();
        let last = lines.rev().find(|&at| batch.setting.has_offsets && batch.lines[at].selected);
        Self { count: count as u64, end: last.map_or(0, |at| batch.end(at)) }
    }

    fn add(&mut self, later: Self) {
        self.count += later.count;
        self.end = self.end.max(later.end);
    }
}

impl Call {
    /// Prepares it to be kept for a while, and returns about how much memory it takes then.
    pub fn shrink(&mut self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Lines(batch) => {
                    batch.shrink();
                    batch.weight()
                }
                Self::Part(part, _) => part.weight,
                Self::Begin(Some(name)) => name.len(),
                _ => 0,
            }
    }
}

/// Makes the calls of one search, or of one of its members, on a sink.
///
/// The search runs ahead of the sink. So once the sink has left a member, the rest of that member's
/// calls are dropped here, and its summary is put back to what the sink has seen.
#[derive(Default)]
pub(super) struct Caller {
    has_left: bool,
    handed: Handed,
    is_damaged: bool,
}

impl Caller {
    /// Makes `call`. The text of its lines goes back to the `buffers`.
    pub fn call(&mut self, call: Call, sink: &mut dyn Sink, buffers: &Buffers) -> Result<Flow> {
        let flow = match call {
            Call::Begin(member) => sink.begin(member.as_deref()),
            Call::Lines(batch) => {
                let flow = self.lines(&batch, 0..batch.lines.len(), sink);
                buffers.give_back(batch.text);
                flow
            }
            Call::Part(..) | Call::Lost(_) if self.has_left => Flow::Continue,
            Call::Part(part, handed) => {
                self.handed.add(handed);
                sink.part(part)
            }
            Call::End { mut summary, .. } => {
                let Self { has_left, handed, is_damaged } = std::mem::take(self);
                if has_left {
                    summary.selected = handed.count;
                    summary.selected_end = handed.end;
                    summary.damaged &= is_damaged;
                    summary.binary_match = false;
                }
                stop_if(sink.end(&summary) == Flow::Stop)
            }
            Call::Lost(error) | Call::Damage(error) => {
                self.is_damaged |= !self.has_left;
                sink.damage(error).map(|()| Flow::Continue)?
            }
            Call::Warning(message) => {
                sink.warning(&message);
                Flow::Continue
            }
            Call::Notice(notice) => {
                sink.notice(&notice);
                Flow::Continue
            }
            Call::Idle => stop_if(sink.idle() == Flow::Stop),
            Call::Progress => stop_if(sink.is_done()),
        };
        self.has_left |= flow == Flow::NextMember;
        Ok(flow)
    }

    /// Whether the sink has left the member under way.
    #[cfg(all(feature = "files", unix))]
    pub fn has_left(&self) -> bool {
        self.has_left
    }

    /// Hands out some `lines` of `batch`.
    pub fn lines(&mut self, batch: &Batch, lines: Range<usize>, sink: &mut dyn Sink) -> Flow {
        if self.has_left {
            return Flow::Continue;
        }
        let mut flows = lines.clone().map(|at| (at + 1, sink.line(&batch.line(at))));
        let (end, flow) =
            flows.find(|(_, flow)| *flow != Flow::Continue).unwrap_or((lines.end, Flow::Continue));
        self.handed.add(Handed::of(batch, lines.start..end));
        self.has_left = flow == Flow::NextMember;
        flow
    }
}

pub(super) fn stop_if(condition: bool) -> Flow {
    if condition { Flow::Stop } else { Flow::Continue }
}
