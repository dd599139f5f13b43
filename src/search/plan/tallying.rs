//! What a tally asks of the lines.

use std::sync::{Mutex, PoisonError};

use crate::tally::{Calendar, Tally};

/// Where the values of one of a row's keys come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::search) enum Source {
    /// The key with this index among [`Tallying::names`].
    Key(usize),
    Match,
    File,
    Kind,
}

#[derive(Debug)]
pub(in crate::search) struct Tallying {
    /// The keys that are read from the lines, each once.
    pub names: Vec<Vec<u8>>,
    pub keys: Vec<Source>,
    pub sum: Option<Source>,
    pub percentiles: Option<Source>,
    /// In a histogram, the coarsest calendar that any thread has had to change to.
    calendar: Option<Mutex<Calendar>>,
}

impl Tallying {
    pub fn new(tally: &Tally) -> Self {
        let mut names: Vec<Vec<u8>> = Vec::new();
        let mut source = |name: &String| match name.as_str() {
            "@match" => Source::Match,
            "@file" => Source::File,
            "@kind" => Source::Kind,
            _ => Source::Key(
                names.iter().position(|known| known == name.as_bytes()).unwrap_or_else(|| {
                    names.push(name.clone().into());
                    names.len() - 1
                }),
            ),
        };
        let options = tally.options();
        let keys = options.keys.iter().map(&mut source).collect();
        let sum = options.sum.as_ref().map(&mut source);
        let percentiles = options.percentiles.as_ref().map(&mut source);
        Self { names, keys, sum, percentiles, calendar: tally.calendar().cloned().map(Mutex::new) }
    }

    pub fn uses(&self, source: Source) -> bool {
        self.keys.iter().chain(&self.sum).chain(&self.percentiles).any(|&used| used == source)
    }

    /// Whether it needs more of a line than the values of keys.
    pub fn needs_lines(&self) -> bool {
        self.uses(Source::Match) || self.uses(Source::Kind)
    }

    pub fn calendar(&self) -> Option<Calendar> {
        Some(self.calendar.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner).clone())
    }

    /// Brings one thread's `tally` and the shared calendar to whichever has the longer spans of
    /// time.
    pub fn share_calendar(&self, tally: &mut Tally) {
        let Some(shared) = &self.calendar else { return };
        let mut shared = shared.lock().unwrap_or_else(PoisonError::into_inner);
        match tally.calendar() {
            Some(own) if shared.is_finer_than(own) => *shared = own.clone(),
            _ => tally.catch_up(&shared),
        }
    }
}
