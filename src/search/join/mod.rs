//! The fourth stage: putting the results of the scan together, in order, as calls for the sink.
//!
//! This file follows members as they begin and end, and reports damage. Within a `member`, a line
//! that spans pieces is gathered in a `carry`, `times` judges lines by the range of times,
//! `records` gathers those that span pieces, `context` picks the lines around selected ones, and
//! `last` drops all but the last.

mod carry;
mod context;
mod last;
mod member;
mod records;
#[cfg(test)]
mod tests;
mod times;

use std::mem;
use std::sync::Arc;

use super::call::Call;
use super::plan::{Plan, Premise};
use super::scan::Event;
use super::stats::Stats;
use crate::error::{Error, LastDamage, Result};
use last::LastLines;
use member::MemberSearch;
use times::{LineTimes, Survey};

/// Turns events into calls. Any thread may do that, one at a time.
pub(super) struct Join<'a> {
    plan: &'a Plan,
    /// What is ready for the sink.
    pub calls: Vec<Call>,
    pub stats: Stats,
    /// The member under way; `None` also once it needs no more text.
    member: Option<MemberSearch<'a>>,
    /// How many members have begun.
    members: u64,
    last_damage: LastDamage,
    /// Whether a follower has read all that there was at its start.
    has_caught_up: bool,
    /// Whether unnamed text is being written as it is read.
    is_live: bool,
    /// What the times of the members that have ended show.
    survey: Survey,
    /// The premise after the last piece, which new jobs take as their guess.
    pub latest: Premise,
}

impl<'a> Join<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            calls: Vec::new(),
            stats: Stats::default(),
            member: None,
            members: 0,
            last_damage: LastDamage::default(),
            has_caught_up: false,
            is_live: false,
            survey: Survey::default(),
            latest: Premise::usual(),
        }
    }

    /// Whether the scan is to list the timestamps of all lines, and not just of those that it
    /// finds.
    pub fn wants_all_stamps(&self) -> bool {
        let times = self.member.as_ref().and_then(|member| member.times.as_ref());
        times.map_or(&self.survey, |times| &times.survey).wants_all(self.plan)
    }

    pub fn apply(&mut self, event: Event<'a>) {
        match event {
            Event::Begin { name, bom, mtime } => {
                self.apply(Event::End);
                self.members += 1;
                self.last_damage.move_on();
                let name = name.map(Arc::from);
                self.calls.push(Call::Begin(name.clone()));
                let is_live = self.is_live && name.is_none();
                let member = self.member.insert(MemberSearch::new(self.plan, name, bom));
                member.times = self
                    .plan
                    .clock(mtime)
                    .map(|clock| LineTimes::new(clock, mem::take(&mut self.survey)));
                member.times.iter_mut().for_each(|times| times.is_live = is_live);
                let last = self.plan.options.last.filter(|_| !self.has_caught_up);
                member.last = last.map(LastLines::new);
                self.with_member(|_| {});
            }
            Event::StartAt(start) => self.with_member(|member| member.start_at(start)),
            Event::Dialect(dialect) => {
                self.latest.dialect = dialect.clone();
                self.with_member(|member| member.premise.dialect = dialect);
            }
            Event::Binary(nul) => self.with_member(|member| member.turn_binary(nul)),
            Event::Resume => {
                self.last_damage.move_on();
                self.try_member(MemberSearch::resume);
            }
            Event::Piece(found) => {
                let is_searched = found.premise.is_some();
                self.try_member(|member| member.push(*found));
                if let Some(member) =
                    self.member.as_ref().filter(|it| is_searched && !it.is_probing())
                {
                    self.latest.clone_from(&member.premise);
                }
            }
            Event::Release => self.try_member(MemberSearch::release),
            Event::CaughtUp => {
                self.has_caught_up = true;
                self.apply(Event::Release);
                self.with_member(MemberSearch::release_last);
                self.with_member(MemberSearch::doubt_records);
                self.apply(Event::Live);
                if let Some(MemberSearch { times: Some(times), summary, .. }) = &self.member {
                    self.calls.extend(
                        times.notice_so_far(self.plan, summary.searched > 0).map(Call::Notice),
                    );
                }
            }
            Event::Live => {
                self.is_live = true;
                self.with_member(|member| {
                    member.times.iter_mut().for_each(|times| times.is_live = true)
                });
            }
            Event::Warning(message) => {
                self.apply(Event::Release);
                self.calls.push(Call::Warning(message));
            }
            Event::Lost(error) => {
                self.apply(Event::Release);
                if self.member.is_some() {
                    self.damage(error, Call::Lost);
                }
            }
            Event::Damage(error) => {
                self.apply(Event::Release);
                self.damage(error, Call::Damage);
            }
            Event::Leave(member) if member == self.members => self.end_member(true),
            Event::Leave(_) => {}
            Event::End => {
                let finished = self.member.as_mut().map(MemberSearch::finish);
                finished
                    .and_then(Result::err)
                    .into_iter()
                    .for_each(|error| self.damage(error, Call::Lost));
                self.end_member(false);
            }
            Event::Finish => {
                self.apply(Event::End);
                self.calls.extend(
                    self.survey
                        .notice(self.plan)
                        .filter(|_| !self.plan.follows())
                        .map(Call::Notice),
                );
            }
        }
    }

    fn with_member(&mut self, act: impl FnOnce(&mut MemberSearch<'a>)) {
        self.try_member(|member| {
            act(member);
            Ok(())
        });
    }

    /// Has the member under way `act`, and ends it if it then needs no more text.
    fn try_member(&mut self, act: impl FnOnce(&mut MemberSearch<'a>) -> Result<()>) {
        let Some(member) = &mut self.member else { return };
        match act(member) {
            Ok(()) if !member.is_satisfied() => return self.take_calls(),
            Ok(()) => {}
            // A line could not be judged, and where the member then stands is not known.
            Err(error) => self.damage(error, Call::Lost),
        }
        self.end_member(true);
    }

    fn take_calls(&mut self) {
        if let Some(member) = &mut self.member {
            self.calls.append(&mut member.calls);
            self.calls
                .extend(member.times.iter_mut().flat_map(LineTimes::new_doubts).map(Call::Notice));
            self.stats += mem::take(&mut member.stats);
        }
    }

    fn end_member(&mut self, early: bool) {
        self.member.iter_mut().for_each(MemberSearch::conclude);
        self.take_calls();
        if let Some(MemberSearch { summary, times, .. }) = self.member.take() {
            self.survey = times.map(LineTimes::into_survey).unwrap_or_default();
            self.calls.push(Call::End { summary, early });
        }
    }

    fn damage(&mut self, error: Error, call: fn(Error) -> Call) {
        self.take_calls();
        if self.last_damage.is_new(&error) {
            self.calls.push(call(error));
        }
        self.member.iter_mut().for_each(MemberSearch::interrupt);
    }
}
