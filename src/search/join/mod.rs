//! The last stage: putting the results of the scan together, in order, and calling the sink.
//!
//! This file follows members as they begin and end, and reports damage. Within a `member`, a line
//! that spans pieces is gathered in a `carry`, `times` judges lines by the range of times, and
//! `context` picks the lines around selected ones.

mod carry;
mod context;
mod member;
#[cfg(test)]
mod tests;
mod times;

use super::plan::Plan;
use super::scan::Event;
use super::sink::{Flow, Sink};
use super::stats::Stats;
use crate::error::{Error, Result};
use member::MemberSearch;
use times::LineTimes;

/// Why a search ends before its input does.
pub(super) enum Halt {
    /// The sink, or the options, want no more.
    Stopped,
    /// The sink gave damage back as an error.
    Failed(Error),
}

/// Turns events into calls of the sink.
pub(super) struct Join<'a, 'k> {
    plan: &'a Plan,
    pub sink: &'k mut dyn Sink,
    pub stats: Stats,
    /// The member under way; `None` also once it needs no more text.
    member: Option<MemberSearch<'a>>,
    /// How many members have begun.
    pub members: u64,
    /// Whether the last member to begin has no name.
    pub unnamed: bool,
    /// Whether the last member to end was left because it is binary, with lines still wanted.
    pub left_as_binary: bool,
    /// The last damage reported, which is not repeated for every block that it costs.
    last_damage: Option<String>,
}

impl<'a, 'k> Join<'a, 'k> {
    pub fn new(plan: &'a Plan, sink: &'k mut dyn Sink) -> Self {
        let stats = Stats::default();
        Self {
            plan,
            sink,
            stats,
            member: None,
            members: 0,
            unnamed: false,
            left_as_binary: false,
            last_damage: None,
        }
    }

    /// Whether the last member to begin needs no more text.
    pub fn is_satisfied(&self) -> bool {
        self.member.is_none()
    }

    pub fn apply(&mut self, event: Event<'a>) -> Result<(), Halt> {
        match event {
            Event::Begin { name, bom, mtime } => {
                self.apply(Event::End)?;
                self.members += 1;
                self.unnamed = name.is_none();
                let flow = self.sink.begin(name.as_deref());
                let member = self.member.insert(MemberSearch::new(self.plan, name, bom));
                member.times = self.plan.clock(mtime).map(LineTimes::new);
                let enough = flow == Flow::Continue && self.plan.max_count() == 0;
                self.follow(Ok(if enough { Flow::NextMember } else { flow }))
            }
            Event::StartAt(start) => {
                self.member.iter_mut().for_each(|member| member.start_at(start));
                Ok(())
            }
            Event::Binary(nul) => self.with_member(|member, _| Ok(member.turn_binary(nul))),
            Event::Resume => {
                self.member.iter_mut().for_each(MemberSearch::resume);
                Ok(())
            }
            Event::Warning(message) => self.release().map(|()| self.sink.warning(&message)),
            Event::Piece(found) => self.with_member(|member, sink| member.push(*found, sink)),
            Event::Lost(error) => {
                self.release()?;
                if self.member.is_some() { self.damage(error) } else { Ok(()) }
            }
            Event::Damage(error) => self.release().and_then(|()| self.damage(error)),
            Event::End => {
                self.with_member(MemberSearch::finish)?;
                self.follow(Ok(Flow::NextMember))
            }
        }
    }

    /// Hands out all that is held back, because the input may now block.
    pub fn release(&mut self) -> Result<(), Halt> {
        self.with_member(MemberSearch::release)
    }

    fn with_member(
        &mut self,
        act: impl FnOnce(&mut MemberSearch<'a>, &mut dyn Sink) -> Result<Flow>,
    ) -> Result<(), Halt> {
        let Some(member) = &mut self.member else { return Ok(()) };
        let flow = act(member, self.sink);
        self.follow(flow)
    }

    /// Does what the sink, or the search of the member, asked for.
    fn follow(&mut self, flow: Result<Flow>) -> Result<(), Halt> {
        match flow {
            Ok(Flow::Continue) => Ok(()),
            Ok(Flow::Stop) => Err(Halt::Stopped),
            Ok(Flow::NextMember) => {
                let Some(mut member) = self.member.take() else { return Ok(()) };
                member.summary.has_timestamp =
                    member.times.as_ref().and_then(LineTimes::has_timestamp);
                self.stats += member.stats;
                self.left_as_binary = member.summary.binary.is_some()
                    && member.summary.selected < self.plan.max_count();
                if self.sink.end(&member.summary) == Flow::Stop {
                    Err(Halt::Stopped)
                } else {
                    Ok(())
                }
            }
            // A line could not be judged, and where the member then stands is not known.
            Err(error) => self.damage(error).and_then(|()| self.follow(Ok(Flow::NextMember))),
        }
    }

    fn damage(&mut self, error: Error) -> Result<(), Halt> {
        let message = error.to_string();
        let repeated = matches!(error, Error::Corrupt { .. } | Error::Unsupported { .. })
            && self.last_damage.as_ref() == Some(&message);
        self.last_damage = Some(message);
        if !repeated {
            self.sink.damage(error).map_err(Halt::Failed)?;
        }
        self.member.iter_mut().for_each(MemberSearch::interrupt);
        Ok(())
    }

    /// All the work that went into the events so far.
    pub fn into_stats(mut self) -> Stats {
        self.stats += self.member.map(|member| member.stats).unwrap_or_default();
        self.stats
    }
}
