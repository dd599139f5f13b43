//! A dictionary as one search sees it: with its table, built by the first thread to need it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use super::context::Context;
use super::table::Table;
use crate::archive::LazyModel;
use crate::codec::{Codebook, Model};
use crate::error::Result;

pub(super) struct Lifted<'a> {
    pub model: Arc<LazyModel<'a>>,
    claimed: AtomicBool,
    table: OnceLock<Option<Table>>,
}

impl<'a> Lifted<'a> {
    pub fn new(model: Arc<LazyModel<'a>>) -> Self {
        Self { model, claimed: AtomicBool::new(false), table: OnceLock::new() }
    }

    /// The codebook and its table; `None` if blocks must be decoded to be searched.
    pub fn prepare(&self, context: &Context) -> Result<Option<(&Codebook, &Table)>> {
        if self.table.get().is_none() && self.claimed.swap(true, Relaxed) {
            // Another thread is loading the dictionary, so this one builds the automaton.
            context.recipe();
        }
        let Model::Fixed(codebook) = self.model.get()? else { return Ok(None) };
        let table = self.table.get_or_init(|| context.recipe()?.lift(&codebook.dictionary));
        Ok(table.as_ref().map(|table| (codebook, table)))
    }
}
