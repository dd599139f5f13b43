//! The calls to the sink: members beginning and ending, and damage.

use super::context::Context;
use super::found::Found;
use super::member::MemberSearch;
use super::sink::{Flow, Sink};
use super::stats::Stats;
use crate::archive::Position;
use crate::error::{Error, Result};

/// One thing that happened in the input. Steps are made in parallel and reported in order.
pub(super) enum Step<'a> {
    /// A member begins, and any other has ended. See [`MemberSearch::new`] for `marked`.
    Begin {
        name: Option<Vec<u8>>,
        marked: bool,
    },
    /// The member that has just begun is searched from this line start on.
    StartAt(Position),
    Piece(Box<Found<'a>>),
    /// Some of the current member could not be searched.
    Lost(Error),
    /// The container is damaged, which may have cost text of this member or of others.
    Damage(Error),
    End,
}

/// Why a search ends before its input does.
pub(super) enum Halt {
    Stopped,
    Failed(Error),
}

pub(super) struct Report<'a, 'k> {
    context: &'a Context,
    pub sink: &'k mut dyn Sink,
    pub stats: Stats,
    /// The member under way; `None` also once it needs no more text.
    member: Option<MemberSearch<'a>>,
    /// How many members have begun.
    pub members: u64,
    /// Whether the last member to begin has no name.
    pub unnamed: bool,
    /// The last damage reported, which is not repeated for every block that it costs.
    last_damage: Option<String>,
}

impl<'a, 'k> Report<'a, 'k> {
    pub fn new(context: &'a Context, sink: &'k mut dyn Sink) -> Self {
        let stats = Stats::default();
        Self { context, sink, stats, member: None, members: 0, unnamed: false, last_damage: None }
    }

    /// Whether the last member to begin needs no more text.
    pub fn is_satisfied(&self) -> bool {
        self.member.is_none()
    }

    pub fn apply(&mut self, step: Step<'a>) -> Result<(), Halt> {
        match step {
            Step::Begin { name, marked } => {
                self.apply(Step::End)?;
                (self.members, self.unnamed) = (self.members + 1, name.is_none());
                let flow = self.sink.begin(name.as_deref());
                self.member = Some(MemberSearch::new(self.context, name, marked));
                let enough = flow == Flow::Continue && self.context.max_count() == 0;
                self.follow(Ok(if enough { Flow::NextMember } else { flow }))
            }
            Step::StartAt(start) => {
                self.member.iter_mut().for_each(|member| member.start_at(start));
                Ok(())
            }
            Step::Piece(found) => self.with_member(|member, sink| member.push(*found, sink)),
            Step::Lost(error) => {
                self.release()?;
                if self.member.is_some() { self.damage(error) } else { Ok(()) }
            }
            Step::Damage(error) => self.release().and_then(|()| self.damage(error)),
            Step::End => {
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

    fn follow(&mut self, flow: Result<Flow>) -> Result<(), Halt> {
        match flow {
            Ok(Flow::Continue) => Ok(()),
            Ok(Flow::Stop) => Err(Halt::Stopped),
            Ok(Flow::NextMember) => {
                let Some(member) = self.member.take() else { return Ok(()) };
                self.stats += member.stats;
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

    /// All the work that went into the steps so far.
    pub fn into_stats(mut self) -> Stats {
        self.stats += self.member.map(|member| member.stats).unwrap_or_default();
        self.stats
    }
}
