//! Lifting the line automaton from bytes to the phrases of a dictionary.
//!
//! The plan gives a `recipe`, which makes a `table` of each dictionary. A scan with that table
//! takes one step for each codeword, however long its phrase is.

mod recipe;
mod table;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use crate::archive::LazyModel;
use crate::codec::{Codebook, Model};
use crate::error::Result;
use crate::parallel::{TABLE_WAIT, wait_awake};
pub(super) use recipe::Recipe;
pub(super) use table::{BATCH, GROUP, Table, Tally};

/// A dictionary as one search sees it: with its table, built by the first thread to need it.
pub(super) struct Lifted<'a> {
    pub model: Arc<LazyModel<'a>>,
    /// Whether a thread has begun to prepare it, and whether one has finished.
    claimed: AtomicBool,
    settled: AtomicBool,
    table: OnceLock<Option<Table>>,
}

impl<'a> Lifted<'a> {
    pub fn new(model: Arc<LazyModel<'a>>) -> Self {
        Self {
            model,
            claimed: AtomicBool::new(false),
            settled: AtomicBool::new(false),
            table: OnceLock::new(),
        }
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
            let table = self.table.get_or_init(|| recipe()?.lift(&codebook.dictionary));
            table.as_ref().map(|table| (codebook, table))
        });
        self.settled.store(true, Relaxed);
        prepared
    }
}
