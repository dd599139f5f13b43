//! A dictionary as one search sees it: its table, and the cheapest way to decode with it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};

use super::context::Context;
use super::table::Table;
use crate::archive::LazyModel;
use crate::codec::{Codebook, Model};
use crate::dictionary::{Dictionary, Symbol};
use crate::error::{Corruption, Result};

pub(super) struct Lifted<'a> {
    pub model: Arc<LazyModel<'a>>,
    claimed: AtomicBool,
    table: OnceLock<Option<Table>>,
    /// How many bytes have been decoded by walking rules.
    spelled: AtomicUsize,
}

impl<'a> Lifted<'a> {
    pub fn new(model: Arc<LazyModel<'a>>) -> Self {
        Self {
            model,
            claimed: AtomicBool::new(false),
            table: OnceLock::new(),
            spelled: AtomicUsize::new(0),
        }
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

    /// Whether to expand the whole dictionary in order to decode about `len` more bytes.
    ///
    /// Expanding a phrase costs about as much as spelling two bytes. A piece that wants much is
    /// taken as a sign that the next ones will.
    pub fn should_expand(&self, dictionary: &Dictionary, len: usize) -> bool {
        dictionary.is_expanded()
            || self.spelled.fetch_add(len, Relaxed) + 8 * len > 2 * dictionary.len()
    }
}

/// Appends the text of `symbols`, which is `len` bytes long.
pub(super) fn decode<S: Symbol>(
    dictionary: &Dictionary,
    expand: bool,
    symbols: &[S],
    len: usize,
    out: &mut Vec<u8>,
) -> Result<(), Corruption> {
    if expand {
        return dictionary.decode(symbols, len, out);
    }
    let mut stack = Vec::with_capacity(32);
    out.reserve(len);
    symbols.iter().for_each(|symbol| dictionary.spell(symbol.index() as u32, &mut stack, out));
    Ok(())
}
