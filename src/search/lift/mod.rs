//! Lifting the line automaton from bytes to the phrases of a dictionary.
//!
//! The plan gives a `recipe`, which makes a `table` of each dictionary. A scan with that table
//! takes one step for each codeword, however long its phrase is. Where phrases hold fields, the
//! `outcomes` say for which of their values a table is right, and `blur` makes a table that is
//! right for all of them, but unsure of some lines. A list of strings that is too long for an
//! automaton is lifted as the hashes of `words`.

mod blur;
mod outcomes;
mod recipe;
mod table;
mod tries;
mod words;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::archive::LazyModel;
use crate::codec::{Codebook, Model};
use crate::dictionary::Dictionary;
use crate::error::Result;
use crate::fields::{Column, Layout, MAX_COLUMNS};
use crate::parallel::{TABLE_WAIT, wait_awake};
use blur::Blur;
pub(super) use blur::{Blurred, FIELDS_PER_CHECK};
pub(super) use outcomes::{Outcomes, Sorter, is_blind_to_digits};
pub(super) use recipe::Recipe;
pub(super) use table::{BATCH, GROUP, Table, Tally};
use tries::Tries;
use words::Words;
pub(super) use words::ids_with_keywords;

/// A dictionary gets at most this many tables besides its first, for pieces in which most fields
/// of some column have an uncommon outcome.
pub(super) const VARIANTS: usize = 3;

/// For each column, the outcome that a table takes all its fields to have.
pub(super) type Assumed = [u8; MAX_COLUMNS];

/// A dictionary as one search sees it: with its table, built by the first thread to need it.
pub(super) struct Lifted<'a> {
    pub model: Arc<LazyModel<'a>>,
    /// Whether a thread has begun to prepare it, and whether one has finished.
    claimed: AtomicBool,
    settled: AtomicBool,
    /// The first table takes every field to have outcome 0.
    table: OnceLock<Option<Table>>,
    outcomes: OnceLock<Outcomes>,
    variants: [OnceLock<Option<(Assumed, Table)>>; VARIANTS],
    /// How many fields have had to be sorted by their values.
    fields_sorted: AtomicUsize,
    /// The set of columns whose values the blurred table still depends on.
    sharp: OnceLock<Option<u64>>,
    blurred: OnceLock<Option<Blurred>>,
    /// A try of the blurred table fails if it spares the piece nothing.
    pub blurring: Tries,
    pub words: Words,
    /// The same dictionary as each variant of the search's plan sees it, by that plan's serial.
    others: Mutex<Vec<(u64, Arc<Self>)>>,
}

impl<'a> Lifted<'a> {
    pub fn new(model: Arc<LazyModel<'a>>) -> Self {
        let (claimed, settled, table, outcomes, variants, fields_sorted, blurred, words) =
            Default::default();
        let others = Mutex::default();
        Self {
            model,
            claimed,
            settled,
            table,
            outcomes,
            variants,
            fields_sorted,
            sharp: OnceLock::new(),
            blurred,
            blurring: Tries::default(),
            words,
            others,
        }
    }

    /// The dictionary as the plan with this `serial` sees it. That of the search itself is 0.
    pub fn for_plan(self: &Arc<Self>, serial: u64) -> Arc<Self> {
        /// More than one dialect's parts are seldom in use at once.
        const MAX_OTHERS: usize = 128;

        if serial == 0 {
            return self.clone();
        }
        let mut others = self.others.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, other)) = others.iter().find(|(known, _)| *known == serial) {
            return other.clone();
        }
        let other = Arc::new(Self::new(self.model.clone()));
        let excess = others.len().saturating_sub(MAX_OTHERS);
        others.drain(..excess);
        others.push((serial, other.clone()));
        other
    }

    /// The codebook and its table; `None` if blocks must be decoded to be searched.
    pub fn prepare<'r>(
        &self,
        recipe: impl Fn() -> Option<Recipe<'r>>,
    ) -> Result<Option<(&Codebook, &Table)>> {
        if !self.settled.load(Relaxed) && self.claimed.swap(true, Relaxed) {
            // Another thread is loading the dictionary, so this one builds the automaton.
            recipe();
            wait_awake(TABLE_WAIT, || self.settled.load(Relaxed).then_some(()));
        }
        let prepared = self.model.get().map(|model| {
            let Model::Fixed(codebook) = model else { return None };
            let table = self.table.get_or_init(|| self.lift(recipe()?, &[0; MAX_COLUMNS]));
            table.as_ref().map(|table| (codebook, table))
        });
        self.settled.store(true, Relaxed);
        prepared
    }

    /// The outcomes of its columns, once it has a layout and has been prepared.
    pub fn outcomes(&self) -> Option<&Outcomes> {
        self.outcomes.get()
    }

    /// The further table in `slot`, and what it assumes. If there is none, it is made as `wanted`.
    pub fn variant(
        &self,
        slot: usize,
        recipe: Recipe,
        wanted: &Assumed,
    ) -> Option<&(Assumed, Table)> {
        self.variants[slot].get_or_init(|| Some((*wanted, self.lift(recipe, wanted)?))).as_ref()
    }

    /// The set of columns that a blurred table keeps sharp, for a piece in which so many `fields`
    /// would have to be sorted. `None` if there can be no such table, or sorting has yet to cost as
    /// much as making it. `sample` gives some skeleton to judge by.
    pub fn sharp_columns(
        &self,
        recipe: Recipe,
        fields: usize,
        sample: impl FnOnce() -> Vec<u8>,
    ) -> Option<u64> {
        let dictionary = self.dictionary()?;
        if self.fields_sorted.fetch_add(fields, Relaxed).saturating_add(fields) < dictionary.len()
            || matches!(self.blurred.get(), Some(None))
        {
            return None;
        }
        *self.sharp.get_or_init(|| {
            let Some(sample) = Some(sample()).filter(|sample| !sample.is_empty()) else {
                return Some(0);
            };
            let (layout, outcomes) = (dictionary.layout()?, self.outcomes()?);
            let specimens = specimens(layout, outcomes, &[0; MAX_COLUMNS]);
            Some(Blur::new(recipe.automaton, layout, outcomes)?.sharp_columns(&sample, &specimens))
        })
    }

    /// The table that needs the values of only the [sharp columns](Self::sharp_columns). If there
    /// is none, it is made to assume the `wanted` outcomes of those.
    pub fn blurred(
        &self,
        recipe: Recipe,
        wanted: &Assumed,
        sample: impl FnOnce() -> Vec<u8>,
    ) -> Option<&Blurred> {
        let lift = || {
            let (dictionary, outcomes) = (self.dictionary()?, self.outcomes()?);
            let (layout, sharp) = (dictionary.layout()?, (*self.sharp.get()?)?);
            let blur = Blur::new(recipe.automaton, layout, outcomes)?;
            let (automaton, steerable) =
                blur.automaton(sharp, &specimens(layout, outcomes, wanted), &sample())?;
            let table =
                Recipe { automaton: &automaton, newlines: true, ..recipe }.lift(dictionary, &[])?;
            Some(Blurred { table, sharp, assumed: *wanted, automaton, steerable })
        };
        self.blurred.get_or_init(lift).as_ref()
    }

    /// The blurred table, if it has been made.
    pub fn made_blurred(&self) -> Option<&Blurred> {
        self.blurred.get()?.as_ref()
    }

    fn dictionary(&self) -> Option<&Dictionary> {
        let Ok(Model::Fixed(Codebook { dictionary, .. })) = self.model.get() else { return None };
        Some(dictionary)
    }

    fn lift(&self, recipe: Recipe, assumed: &Assumed) -> Option<Table> {
        let dictionary = self.dictionary()?;
        let Some(layout) = dictionary.layout() else { return recipe.lift(dictionary, &[]) };
        let outcomes = self.outcomes.get_or_init(|| Outcomes::new(recipe.automaton, layout));
        // The lines of suspects are found by their newlines.
        Recipe { newlines: recipe.newlines || outcomes.matter, ..recipe }
            .lift(dictionary, &specimens(layout, outcomes, assumed))
    }
}

/// The stand-in of each column, with a field that has the outcome `assumed` for it.
fn specimens(layout: &Layout, outcomes: &Outcomes, assumed: &Assumed) -> Vec<(u8, Vec<u8>)> {
    let specimen = |(index, column): (usize, &Column)| {
        (column.stand_in, outcomes.specimen(index, &column.shape, assumed[index]))
    };
    layout.columns().iter().enumerate().map(specimen).collect()
}
