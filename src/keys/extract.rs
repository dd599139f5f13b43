//! Keys that the named groups of a regular expression give, in any text.

use std::cell::RefCell;
use std::sync::{Arc, Weak};

use regex_automata::meta::{Cache, Regex};

use super::syntax;
use crate::error::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) struct Extract(Arc<Regex>);

thread_local! {
    /// The working memory of the expressions that this thread has used. A `Regex` has a pool of that
    /// too, which is slow for all threads but one.
    static CACHES: RefCell<Vec<(Weak<Regex>, Cache)>> = RefCell::default();
}

impl Extract {
    pub fn new(pattern: &str, utf8: bool) -> Result<Self> {
        let fault = |what: &str| {
            let example = "from (?<source>[0-9.]+)";
            Error::InvalidOption(format!(
                "cannot extract '{pattern}': {what}; for example '{example}'"
            ))
        };
        let hir = syntax::parse(pattern, utf8)
            .map_err(|(span, why)| fault(&format!("at character {}, {why}", span.start.column)))?;
        let built =
            Regex::builder().configure(Regex::config().utf8_empty(false)).build_from_hir(&hir);
        let extract = Self(built.map_err(|error| fault(&error.to_string()))?.into());
        if extract.names().next().is_none() {
            return Err(fault("it has no named group"));
        }
        Ok(extract)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.group_info().all_names().filter_map(|(_, _, name)| name)
    }

    /// The index of the group called `name`.
    pub fn group(&self, name: &[u8]) -> Option<usize> {
        self.0.group_info().to_index(Default::default(), str::from_utf8(name).ok()?)
    }

    /// What `group` holds in the first match in `line`, if it has a part in that.
    pub fn value<'l>(&self, group: usize, line: &'l [u8]) -> Option<&'l [u8]> {
        const FEW_SLOTS: usize = 16;

        let line = line.strip_suffix(b"\r").unwrap_or(line);
        let len = 2 * (group + 1);
        let (mut few, mut many) =
            ([None; FEW_SLOTS], vec![None; if len > FEW_SLOTS { len } else { 0 }]);
        let slots = few.get_mut(..len).unwrap_or(&mut many);
        CACHES.with_borrow_mut(|caches| {
            let own = caches.iter().position(|(of, _)| of.as_ptr() == Arc::as_ptr(&self.0));
            let own = own.unwrap_or_else(|| {
                caches.retain(|(of, _)| of.strong_count() > 0);
                caches.push((Arc::downgrade(&self.0), self.0.create_cache()));
                caches.len() - 1
            });
            self.0.search_slots_with(&mut caches[own].1, &line.into(), slots)
        })?;
        Some(&line[slots[len - 2]?.get()..slots[len - 1]?.get()])
    }
}
