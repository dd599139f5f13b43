//! A line that spans pieces, gathered one fragment at a time.
//!
//! Its fragments stay undecoded unless its text is wanted. When lines are only counted, the
//! automaton's state stands in for them, so that a line of any length takes no room.

use std::sync::Arc;

use crate::archive::UTF8_BOM;
use crate::codec::Model;
use crate::error::{Corruption, Error, Result};
use crate::pattern::Verdict;
use crate::search::batch::{Batch, FoundLine};
use crate::search::lift::Recipe;
use crate::search::plan::Plan;
use crate::search::scan::Fragment;
use crate::search::stats::Stats;

/// Plain fragments are gathered up to this length before an automaton is built to read them.
const GATHER_LEN: u64 = 1 << 20;
/// A line keeps at most this many dictionaries in memory; beyond that it is held as text.
pub(super) const MAX_DICTIONARIES: usize = 4;

#[derive(Default)]
pub(super) struct Carry<'a> {
    fragments: Vec<Fragment<'a>>,
    /// How many of the fragments the automaton has read.
    read: usize,
    /// How many dictionaries the fragments need.
    dictionaries: usize,
    /// How many of the fragments are known to be text, and how many bytes were decoded for that.
    plain: usize,
    bytes_decoded: u64,
    /// How many bytes the automaton has read.
    read_len: u64,
    /// Its state when started at the line's first byte, and when started after the byte-order mark.
    states: [u32; 2],
    /// Whether it is a first line that starts with a byte-order mark, and may match without it.
    pub bom: bool,
    pub len: u64,
    /// Its length when it was last seen that there is memory for more.
    checked_len: u64,
    /// Where it starts in its member.
    pub offset: u64,
}

impl<'a> Carry<'a> {
    pub fn new(offset: u64, bom: bool) -> Self {
        Self { offset, bom, ..Self::default() }
    }

    /// Adds the next part of the line.
    pub fn push(&mut self, plan: &Plan, fragment: Fragment<'a>) -> Result<()> {
        self.len += fragment.len() as u64;
        self.dictionaries += match (self.fragments.last(), &fragment) {
            (_, Fragment::Bytes(_)) => 0,
            (Some(Fragment::Phrases { lifted: last, .. }), Fragment::Phrases { lifted, .. }) => {
                usize::from(!Arc::ptr_eq(last, lifted))
            }
            _ => 1,
        };
        self.fragments.push(fragment);
        if !plan.options.lines
            && !plan.is_timed()
            && plan.judges_fragments(self.bom)
            && (self.len > GATHER_LEN || self.dictionaries > MAX_DICTIONARIES)
            && let Some(recipe) = plan.recipe()
        {
            self.read_fragments(plan, &recipe)?;
            let automaton = recipe.automaton;
            let settled = |&state: &u32| {
                recipe.verdict(state) != Verdict::Unsure
                    && (0..=u8::MAX).all(|byte| {
                        byte == plan.terminator
                            || u32::from(automaton.step(state as u16, byte)) == state
                    })
            };
            if automaton.is_exact() || self.states().iter().all(settled) {
                self.fragments.clear();
                self.read = 0;
                self.plain = 0;
                self.dictionaries = 0;
            }
        }
        if self.dictionaries > MAX_DICTIONARIES {
            for fragment in &mut self.fragments[self.plain..] {
                self.bytes_decoded += make_plain(plan, fragment)?;
            }
            self.plain = self.fragments.len();
            self.dictionaries = 0;
        }
        self.check_room()
    }

    /// Fails once a line has grown so long that as much memory again cannot be had. The threads
    /// that make its fragments have no way to fail, so they must never be the first to find out.
    fn check_room(&mut self) -> Result<()> {
        if self.len < self.checked_len + self.checked_len / 4 + GATHER_LEN {
            return Ok(());
        }
        self.checked_len = self.len;
        let size = |fragment: &Fragment| match fragment {
            Fragment::Bytes(bytes) => bytes.len(),
            Fragment::Phrases { ids, .. } => size_of_val(ids.as_slice()),
        };
        let held = self.fragments.iter().map(size).sum();
        if crate::input::can_allocate(held) {
            Ok(())
        } else {
            Err(Error::out_of_memory("one line"))
        }
    }

    fn states(&self) -> &[u32] {
        &self.states[..1 + usize::from(self.bom)]
    }

    fn read_fragments(&mut self, plan: &Plan, recipe: &Recipe) -> Result<()> {
        for fragment in &self.fragments[self.read..] {
            self.states[0] = read_fragment(plan, recipe, fragment, 0, self.states[0])?;
            if self.bom {
                let skip = (UTF8_BOM.len() as u64).saturating_sub(self.read_len) as usize;
                self.states[1] = read_fragment(plan, recipe, fragment, skip, self.states[1])?;
            }
            self.read_len += fragment.len() as u64;
        }
        self.read = self.fragments.len();
        Ok(())
    }

    /// Whether the line is selected, if the automaton is the one to ask and is sure.
    fn verdict(&mut self, plan: &Plan) -> Result<Option<bool>> {
        let plain = self.fragments.iter().all(|fragment| matches!(fragment, Fragment::Bytes(_)));
        let asks = (!plain || self.read_len > 0) && plan.judges_fragments(self.bom);
        let Some(recipe) = asks.then(|| plan.recipe()).flatten() else {
            return Ok(None);
        };
        self.read_fragments(plan, &recipe)?;
        let verdicts =
            || self.states().iter().map(|&state| recipe.automaton.verdicts[state as usize]);
        if verdicts().any(|verdict| verdict == Verdict::Match) {
            return Ok(Some(!plan.invert));
        }
        Ok(verdicts().all(|verdict| verdict == Verdict::Miss).then_some(plan.invert))
    }

    fn text(&mut self, plan: &Plan, stats: &mut Stats) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        let too_long = |_| Error::out_of_memory("one line");
        text.try_reserve_exact(usize::try_from(self.len).unwrap_or(usize::MAX).saturating_add(64))
            .map_err(too_long)?;
        for fragment in self.fragments.drain(..) {
            stats.bytes_decoded += append(plan, &fragment, &mut text)?;
        }
        Ok(text)
    }

    /// Ends the line, and says whether it is selected if the automaton can tell. The batch has the
    /// line's text only if that is still needed, and is empty if the line is not needed at all.
    pub fn finish(mut self, plan: &Plan, stats: &mut Stats) -> Result<(Batch, Option<bool>)> {
        stats.bytes_decoded += self.bytes_decoded;
        let verdict = self.verdict(plan)?;
        let mut batch = Batch::default();
        let may_be_handed_out = plan.options.lines && (verdict == Some(true) || plan.has_context());
        if verdict.is_none() || may_be_handed_out || plan.is_timed() {
            batch.text = self.text(plan, stats)?;
            let after_bom = batch.text.strip_prefix(UTF8_BOM).filter(|_| self.bom);
            if after_bom.map_or(Ok(false), |text| plan.query.matcher.is_match(text))? {
                batch.setting.skipped = UTF8_BOM.len() as u8;
            }
        } else if verdict == Some(false) {
            return Ok((batch, verdict));
        }
        batch.lines.push(FoundLine { len: batch.text.len(), ..FoundLine::default() });
        Ok((batch, verdict))
    }
}

/// Decodes `fragment`, so that it no longer holds a dictionary. Returns how many bytes it decoded.
pub(super) fn make_plain(plan: &Plan, fragment: &mut Fragment) -> Result<u64> {
    if matches!(fragment, Fragment::Bytes(_)) {
        return Ok(0);
    }
    let mut text = Vec::new();
    let decoded = append(plan, fragment, &mut text)?;
    *fragment = Fragment::Bytes(text);
    Ok(decoded)
}

/// Appends the text of `fragment`, and returns how much of it had to be decoded.
fn append(plan: &Plan, fragment: &Fragment, text: &mut Vec<u8>) -> Result<u64> {
    match fragment {
        Fragment::Bytes(bytes) => {
            text.extend_from_slice(bytes);
            Ok(0)
        }
        Fragment::Phrases { lifted, ids, len } => {
            let damage = |cause: Corruption| cause.at(lifted.model.frame.offset);
            let Model::Fixed(codebook) = lifted.model.get()? else {
                return Err(damage(Corruption::Malformed));
            };
            codebook.dictionary.decode(plan.options.kernel, ids, *len, text).map_err(damage)?;
            Ok(*len as u64)
        }
    }
}

/// The state after reading all but the first `skip` bytes of `fragment`.
fn read_fragment(
    plan: &Plan,
    recipe: &Recipe,
    fragment: &Fragment,
    mut skip: usize,
    mut state: u32,
) -> Result<u32> {
    match fragment {
        Fragment::Bytes(bytes) => {
            let bytes = bytes.get(skip..).unwrap_or_default();
            Ok(match plan.byte_table() {
                Some(table) => {
                    table.state_of(table.scan(bytes, table.start(state), &mut Vec::new()))
                }
                None => bytes
                    .iter()
                    .fold(state as u16, |state, &byte| recipe.automaton.step(state, byte))
                    .into(),
            })
        }
        Fragment::Phrases { lifted, ids, .. } => {
            let missing = Corruption::Malformed.at(lifted.model.frame.offset);
            let (codebook, table) = lifted.prepare(|| plan.recipe())?.ok_or(missing)?;
            let (mut ids, mut parts) = (ids.as_slice(), Vec::new());
            while skip > 0
                && let Some(id) = parts.pop().or_else(|| ids.split_off_first().copied())
            {
                match codebook.dictionary.parts(id) {
                    Some([left, right]) => parts.extend([right, left]),
                    None => skip -= 1,
                }
            }
            parts.reverse();
            for ids in [&parts, ids] {
                state = table.state_of(table.scan(ids, table.start(state), &mut Vec::new()));
            }
            Ok(state)
        }
    }
}
