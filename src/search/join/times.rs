//! Giving the lines of one member their times, and unselecting those outside the range.

use std::time::SystemTime;

use crate::search::batch::Batch;
use crate::search::notice::Notice;
use crate::search::plan::Plan;
use crate::search::scan::Times;
use crate::time::{
    Bounds, Clock, Doubts, Inherited, PieceTimes, Share, Stamp, Time, guess_formats,
};

/// Follows the timestamps of a member. It is told of them in the order of the text.
pub(super) struct LineTimes {
    pub clock: Clock,
    /// A second clock, which is shown the times of all lines and not just of those that were found.
    surveyor: Clock,
    /// Whether the text is still being written, so that its mtime is the present.
    pub is_live: bool,
    has_seen_stamp: bool,
    /// Whether some of the text was not looked at.
    has_unread: bool,
    /// Whether the member had text, and was followed to its end.
    pub has_ended: bool,
    pub survey: Survey,
}

/// What the times of an input show that may explain its results.
#[derive(Default)]
pub(super) struct Survey {
    /// Whether some line is in the range, or may be. Until one is, `period` gathers the times that
    /// the lines do have, for the notice.
    is_met: bool,
    period: Option<Bounds>,
    /// Whether a timestamp was in the form that the user gave.
    has_custom: bool,
    /// Whether any member has a timestamp, if that is known of any.
    has_timestamp: Option<bool>,
    /// The start of the first text that had none.
    sample: Vec<u8>,
    /// The doubts that the sink has heard of.
    told: Doubts,
}

impl LineTimes {
    /// `survey` is of the members before.
    pub fn new(clock: Clock, survey: Survey) -> Self {
        let (is_live, has_seen_stamp, has_unread, has_ended) = Default::default();
        Self {
            surveyor: clock.clone(),
            clock,
            is_live,
            has_seen_stamp,
            has_unread,
            has_ended,
            survey,
        }
    }

    /// Notes that text is missing, so that the next lines have no time to inherit.
    pub fn interrupt(&mut self) {
        self.has_unread = true;
        self.survey.is_met = true;
        self.clock.reset();
    }

    /// Moves on past lines that have these `stamps`, and gives them their times. A line outside the
    /// range can only be context.
    pub fn judge(&mut self, plan: &Plan, batch: &mut Batch, stamps: &[Option<Stamp>]) {
        if self.is_live {
            self.clock.set_mtime(SystemTime::now());
        }
        for (line, &stamp) in batch.lines.iter_mut().zip(stamps) {
            self.clock.pass(stamp);
            line.selected &= self.clock.contains(self.clock.current());
            if plan.options.line_times {
                batch.times.push(self.clock.current().and_then(Time::to_system));
            }
        }
    }

    /// Moves on to the end of some text that has these `times`.
    pub fn leave(&mut self, times: Times) {
        let last = times
            .stored
            .iter()
            .filter_map(PieceTimes::last)
            .map(Some)
            .fold(times.last, Stamp::then);
        self.clock.pass(last);
        self.has_seen_stamp |= last.is_some();
        self.has_unread |= times.is_unread;
        self.survey.is_met |= times.is_unread || (times.all.is_none() && times.stored.is_empty());
        for stamp in times.all.into_iter().flatten() {
            self.survey.has_custom |= Clock::is_custom(&stamp);
            if self.surveyor.pass(Some(stamp)) {
                self.survey.is_met |= self.surveyor.contains(self.surveyor.current());
                self.survey.widen(self.surveyor.current().map(|time| Bounds::of(time.seconds)));
            }
        }
        for stored in &times.stored {
            let share =
                self.surveyor.share(stored, Inherited::Known(self.surveyor.current_stamp()));
            let period = self.surveyor.skim(stored);
            self.survey.is_met |= share != Share::None;
            self.survey.widen(period);
        }
        if self.survey.sample.len() < Times::SAMPLE_LEN {
            self.survey.sample.extend(times.sample);
        }
    }

    /// As [`Summary::has_timestamp`](crate::Summary::has_timestamp).
    pub fn has_timestamp(&self) -> Option<bool> {
        (self.has_seen_stamp || (self.has_ended && !self.has_unread)).then_some(self.has_seen_stamp)
    }

    /// The doubts that have come up since the last call.
    pub fn new_doubts(&mut self) -> impl Iterator<Item = Notice> + use<> {
        let [own, surveyed] = [&self.clock, &self.surveyor].map(Clock::doubts);
        let told = &mut self.survey.told;
        let abbreviation = own
            .abbreviation
            .or(surveyed.abbreviation)
            .filter(|&it| told.abbreviation.replace(it).is_none());
        let year = own
            .common_year
            .or(surveyed.common_year)
            .filter(|&it| told.common_year.replace(it).is_none());
        let zone = abbreviation.map(|abbreviation| Notice::AmbiguousZone { abbreviation });
        zone.into_iter().chain(year.map(|year| Notice::LeapDay { year }))
    }

    /// The survey, with this member in it.
    pub fn into_survey(self) -> Survey {
        let has_timestamp = self.survey.has_timestamp.max(self.has_timestamp());
        // A member that was left early may have had more.
        Survey {
            has_timestamp,
            is_met: self.survey.is_met || (self.has_seen_stamp && !self.has_ended),
            ..self.survey
        }
    }

    /// What to say of a followed text, once all that it held at the start has been read.
    pub fn notice_so_far(&self, plan: &Plan, has_text: bool) -> Option<Notice> {
        let has_timestamp =
            (self.has_seen_stamp || (has_text && !self.has_unread)).then_some(self.has_seen_stamp);
        let sample = self.survey.sample.clone();
        Survey { has_timestamp, sample, is_met: true, ..self.survey }.notice(plan)
    }
}

impl Survey {
    fn widen(&mut self, period: Option<Bounds>) {
        self.period =
            period.map(|period| period.union(self.period.unwrap_or(Bounds::EMPTY))).or(self.period);
    }

    /// Whether the timestamps of all lines are still of use to it.
    pub fn wants_all(&self, plan: &Plan) -> bool {
        (plan.has_range() && !self.is_met) || (plan.has_custom_form() && !self.has_custom)
    }

    /// What to say of the input, once it has ended.
    pub fn notice(&self, plan: &Plan) -> Option<Notice> {
        match self.has_timestamp? {
            false if plan.needs_timestamps() => {
                Some(Notice::NoTimestamp { formats: guess_formats(&self.sample) })
            }
            _ if plan.has_custom_form() && !self.has_custom => Some(Notice::TimeFormatNotFound),
            true if plan.has_range() && !self.is_met => {
                let (first, last) = self.period?.instants()?.into_inner();
                Some(Notice::OutsideRange { first, last })
            }
            _ => None,
        }
    }
}
