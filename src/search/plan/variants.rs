//! The plans that follow from a search's own: for another dialect, or for one part of a record.
//!
//! How a piece is searched can depend on the text before it, which another thread may still be
//! reading. So the scan goes by a [`Premise`], and the join has it done again if that was wrong.

use std::ops::Deref;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::Plan;
use super::compiled::{Part, Starts, bytewise};
use super::selector::Selector;
use crate::error::Result;
use crate::keys::{Dialect, Picker};
use crate::pattern::{Matcher, Syntax};
use crate::search::options::SearchOptions;
use crate::time::Rank;

/// A plan keeps this many of the variants that it has made.
const MAX_KEPT: usize = 32;

static SERIALS: AtomicU64 = AtomicU64::new(1);

/// What the earlier lines of a member have settled about how the later ones are read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::search) struct Premise {
    pub dialect: Dialect,
    /// The highest rank among its timestamps, if records start at those.
    pub rank: Option<Rank>,
}

impl Premise {
    /// What holds in the middle of most logs.
    pub fn usual() -> Self {
        Self { dialect: Dialect::Lines, rank: Some(Rank::Firm) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Kind {
    Dialect(Dialect),
    /// The plan that lists the lines which start records: those that begin with one of these bytes
    /// or, with `None`, those that match the pattern for starts.
    Starts(Option<[u8; 4]>),
}

#[derive(Debug, Default)]
pub(super) struct Variants {
    kept: Mutex<Vec<(Kind, Arc<Plan>)>>,
    parts: OnceLock<Vec<Plan>>,
    pickers: OnceLock<Option<Vec<Picker>>>,
}

/// A plan, or one of its variants.
pub(in crate::search) enum Variant<'a> {
    Same(&'a Plan),
    Other(Arc<Plan>),
}

impl Deref for Variant<'_> {
    type Target = Plan;

    fn deref(&self) -> &Plan {
        match self {
            Self::Same(plan) => plan,
            Self::Other(plan) => plan,
        }
    }
}

impl Plan {
    /// Whether the search of a piece depends on the text before it.
    pub fn has_premises(&self) -> bool {
        self.keyed.is_some() || self.record_stamps.is_some()
    }

    /// The premise at the start of a member.
    pub fn first_premise(&self) -> Premise {
        Premise {
            dialect: self.keyed.as_ref().map_or(Dialect::Lines, |keyed| keyed.dialects.first()),
            rank: if self.record_stamps.is_some() { None } else { Premise::usual().rank },
        }
    }

    /// Moves `premise` on past `line`, and returns whether a timestamp in that starts a record.
    pub fn pass_line(&self, premise: &mut Premise, line: &[u8]) -> bool {
        if let Some(dialect) =
            self.keyed.as_ref().and_then(|it| it.dialects.at(&premise.dialect, line))
        {
            premise.dialect = dialect;
        }
        self.record_stamps.is_some()
            && self.in_dialect(&premise.dialect).pass_stamp(&mut premise.rank, line)
    }

    /// Whether `line` has a timestamp that starts a record, after timestamps of this `rank`.
    #[inline]
    pub fn pass_stamp(&self, rank: &mut Option<Rank>, line: &[u8]) -> bool {
        let stamp = self
            .record_stamps
            .as_ref()
            .and_then(|it| it.stamp(line, rank.unwrap_or(Rank::Indented)));
        stamp
            .filter(|stamp| Some(stamp.rank) >= *rank)
            .map(|stamp| *rank = Some(stamp.rank))
            .is_some()
    }

    /// Whether records start at the lines that match a pattern, and `line` is one.
    pub fn matches_start(&self, line: &[u8]) -> Result<bool> {
        let Some(Starts::Matching(matcher)) = &self.query.starts else { return Ok(false) };
        Ok(matcher.is_match(line)?)
    }

    /// Whether only its text can tell how to go on with a piece: there may be a header in it, or a
    /// key that has yet to be seen.
    pub fn needs_text(&self, premise: &Premise) -> bool {
        premise.dialect == Dialect::Undecided || self.keyed.as_ref().is_some_and(|it| it.is_open())
    }

    /// The plan for lines in this `dialect`.
    pub fn in_dialect(&self, dialect: &Dialect) -> Variant<'_> {
        if !matches!(dialect, Dialect::Table(_)) {
            return Variant::Same(self);
        }
        Variant::Other(self.variant(Kind::Dialect(dialect.clone()), || {
            let selector = Selector::new(&self.query, self.query.deciding_parts(), dialect.clone());
            let mut plan = self.derive(selector, self.options.clone());
            plan.stamps = self.stamps.clone();
            plan.record_stamps = self.record_stamps.clone();
            plan.keyed = self.keyed.clone();
            plan.read_times_from_key();
            plan
        }))
    }

    /// For each part of the selector, the plan that lists the lines which it finds.
    pub fn parts(&self) -> &[Plan] {
        self.variants.parts.get_or_init(|| {
            let parts = self.query.deciding_parts().into_iter();
            parts.map(|part| self.listing(Part { is_negated: false, ..part })).collect()
        })
    }

    /// For each tallied key, the picker that reads its values from codewords. `None` if a key can
    /// have none, or if the tally needs more of the selected lines than those values.
    pub fn pickers(&self) -> Option<&[Picker]> {
        let SearchOptions { lines, max_count, last, .. } = self.options;
        let takes_all = lines && max_count.or(last).is_none() && !self.has_records();
        let tallying = self.tallying().filter(|it| takes_all && !it.needs_lines())?;
        let picker =
            |name: &Vec<u8>| Picker::new(&self.keyed.as_ref()?.key(name, &self.selector.dialect));
        self.variants.pickers.get_or_init(|| tallying.names.iter().map(picker).collect()).as_deref()
    }

    /// The plan that lists the lines which start records. They begin with one of the `leads`, in
    /// which `0` stands for any digit, or else match the query's pattern for them.
    pub fn starts(&self, leads: Option<[u8; 4]>) -> Option<Arc<Plan>> {
        let matcher = || match (leads, &self.query.starts) {
            (Some(leads), _) => {
                let pattern = |&lead: &u8| match lead {
                    b'0' => b"^[0-9]".to_vec(),
                    b'^' => b"^\\^".to_vec(),
                    _ => vec![b'^', b'[', lead, b']'],
                };
                let patterns = leads.each_ref().map(pattern);
                Matcher::new(&patterns.each_ref().map(Vec::as_slice), &bytewise(Syntax::Basic))
                    .ok()
                    .map(Arc::new)
            }
            (None, Some(Starts::Matching(matcher))) => Some(matcher.clone()),
            _ => None,
        };
        let kind = Kind::Starts(leads);
        self.kept(&kind).or_else(|| {
            let part = Part::of(matcher()?, false);
            Some(self.variant(kind, || self.listing(part)))
        })
    }

    fn kept(&self, kind: &Kind) -> Option<Arc<Plan>> {
        let kept = self.variants.kept.lock().unwrap_or_else(PoisonError::into_inner);
        kept.iter().rfind(|(known, _)| known == kind).map(|(_, plan)| plan.clone())
    }

    fn variant(&self, kind: Kind, make: impl FnOnce() -> Plan) -> Arc<Plan> {
        let mut kept = self.variants.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, plan)) = kept.iter().rfind(|(known, _)| *known == kind) {
            return plan.clone();
        }
        let plan = Arc::new(make());
        let excess = kept.len().saturating_sub(MAX_KEPT);
        kept.drain(..excess);
        kept.push((kind, plan.clone()));
        plan
    }

    /// The plan that lists all the lines which `part` selects.
    fn listing(&self, part: Part) -> Self {
        let SearchOptions { binary, encoding, kernel, offsets, .. } = self.options;
        let options =
            SearchOptions { binary, encoding, kernel, offsets, ..SearchOptions::default() };
        // A header may hold what a pattern looks for, and is a line of its record like any other.
        let has_key = matches!(part.test, super::Test::Key(..));
        let dialect = if has_key { self.selector.dialect.clone() } else { Dialect::Lines };
        self.derive(Selector::new(&self.query, vec![part], dialect), options)
    }

    /// A plan for the same query that knows nothing of times or keys.
    fn derive(&self, selector: Selector, options: SearchOptions) -> Self {
        Self {
            given_time: self.given_time.clone(),
            query: self.query.clone(),
            options,
            terminator: self.terminator,
            invert: selector.single().is_some_and(|(_, is_negated)| is_negated),
            selector,
            purpose: self.purpose.clone(),
            keyed: None,
            stamps: None,
            record_stamps: None,
            has_own_times: self.has_own_times,
            serial: SERIALS.fetch_add(1, Relaxed),
            variants: Variants::default(),
            failure: None,
            byte_table: OnceLock::new(),
            pair_table: OnceLock::new(),
            buffers: self.buffers.clone(),
        }
    }

    /// Has its clocks take times from the key that the user has named, if there is one.
    pub(super) fn read_times_from_key(&mut self) {
        let Some((keyed, name)) =
            self.keyed.as_ref().and_then(|it| Some((it, it.time_key.as_ref()?)))
        else {
            return;
        };
        let key = Arc::new(keyed.key(name, &self.selector.dialect));
        for clock in self.stamps.iter_mut().chain(&mut self.record_stamps) {
            clock.source = Some(key.clone());
        }
    }

    /// How archives will be searched, and why.
    pub fn explain(&self) -> String {
        let mut lines = Vec::new();
        if let Some(starts) = &self.query.starts {
            lines.push(match starts {
                Starts::Stamped => "records start at timestamps, which an archive's stored times tell on its codewords",
                Starts::Matching(_) => "records start at the matches of a pattern, which takes a scan of its own",
            }.into());
            let parts = self.selector.explain_parts().zip(self.parts());
            lines.extend(parts.map(|(name, plan)| {
                format!("{name}; a scan of its own: {}", plan.selector.strategy())
            }));
        } else {
            lines.push(self.selector.strategy().to_string());
            lines.extend(
                self.selector
                    .single()
                    .is_none()
                    .then(|| self.selector.explain_parts())
                    .into_iter()
                    .flatten(),
            );
        }
        if self.keyed.is_some() {
            lines.push("text is decoded until each key has been seen; a table gets an automaton for its own header".into());
        }
        lines.join("\n")
    }
}
