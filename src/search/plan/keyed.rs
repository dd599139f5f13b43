//! The keys that a search asks for, and whether any line has had them.
//!
//! An automaton cannot tell a mistyped key from a condition that fails. So until every key has been
//! seen, text is decoded and read. Nearly always that is just the first piece.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use super::compiled::Compiled;
use crate::keys::{Dialect, Dialects, Extract, Key, names_in};
use crate::search::notice::Notice;
use crate::time::{Stamp, TimeSource};

/// The names of so many lines of each piece are noted, up to so many names in all.
const SAMPLE_LINES: usize = 32;
const MAX_NAMES: usize = 60;

#[derive(Debug)]
pub(in crate::search) struct Keyed {
    pub dialects: Dialects,
    pub time_key: Option<Vec<u8>>,
    extracts: Vec<Extract>,
    terminator: u8,
    /// Each key, and whether it has been seen or told of.
    wanted: Vec<(Vec<u8>, AtomicBool)>,
    /// The keys that the lines do have; `None` until there has been a line.
    names: Mutex<Option<Vec<Vec<u8>>>>,
}

impl Keyed {
    /// `None` if neither the `query` nor anything else asks for a key.
    pub fn new(query: &Compiled, tallied: &[Vec<u8>], time_key: Option<&str>) -> Option<Self> {
        let time_key = time_key.map(Vec::from);
        let mut keys: Vec<_> =
            query.keys().map(Vec::from).chain(tallied.iter().chain(&time_key).cloned()).collect();
        keys.sort();
        keys.dedup();
        let is_own = |key: &&Vec<u8>| query.extracts.iter().all(|it| it.group(key).is_none());
        (!keys.is_empty()).then(|| Self {
            dialects: Dialects {
                names: keys.iter().filter(is_own).cloned().collect(),
                format: query.format,
            },
            time_key,
            extracts: query.extracts.clone(),
            terminator: query.options.terminator(),
            wanted: keys.iter().map(|key| (key.clone(), false.into())).collect(),
            names: Mutex::default(),
        })
    }

    pub fn key(&self, name: &[u8], dialect: &Dialect) -> Key {
        Key::new(name, dialect, self.dialects.format, &self.extracts)
    }

    /// Whether some key has yet to be seen.
    pub fn is_open(&self) -> bool {
        self.wanted.iter().any(|(_, is_seen)| !is_seen.load(Relaxed))
    }

    /// Looks for the keys that have yet to be seen in some whole `lines`.
    pub fn survey(&self, dialect: &Dialect, lines: &[u8]) {
        let Some(lines) = lines.strip_suffix(&[self.terminator]).filter(|_| self.is_open()) else {
            return;
        };
        let lines = || lines.split(|&byte| byte == self.terminator);
        for (name, is_seen) in self.wanted.iter().filter(|(_, is_seen)| !is_seen.load(Relaxed)) {
            let key = self.key(name, dialect);
            is_seen.fetch_or(lines().any(|line| has_value(&key, line)), Relaxed);
        }
        lines().take(SAMPLE_LINES).for_each(|line| self.note_names(dialect, line));
    }

    /// As [`Self::survey`], for one line that comes after text in the dialect `before`.
    pub fn survey_line(&self, before: &Dialect, line: &[u8]) {
        if self.is_open() {
            self.note_names(before, line);
            let dialect = self.dialects.at(before, line).unwrap_or_else(|| before.clone());
            for (name, is_seen) in &self.wanted {
                is_seen.fetch_or(has_value(&self.key(name, &dialect), line), Relaxed);
            }
        }
    }

    fn note_names(&self, dialect: &Dialect, line: &[u8]) {
        if !self.is_open() {
            return;
        }
        let mut names = self.names.lock().unwrap_or_else(PoisonError::into_inner);
        let extracted = || self.extracts.iter().flat_map(Extract::names).map(Vec::from).collect();
        let names = names.get_or_insert_with(extracted);
        for name in names_in(line, dialect, self.dialects.format) {
            if names.len() < MAX_NAMES && !name.is_empty() && !names.contains(&name) {
                names.push(name);
            }
        }
    }

    /// A notice for each key that no line has had, if there have been lines. Each is given once.
    pub fn notices(&self) -> Vec<Notice> {
        let names = self.names.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(names) = &*names else { return Vec::new() };
        let text = |name: &Vec<u8>| String::from_utf8_lossy(name).into_owned();
        let missing = self.wanted.iter().filter(|(_, is_seen)| !is_seen.swap(true, Relaxed));
        missing
            .map(|(key, _)| Notice::NoKey {
                key: text(key),
                seen: names.iter().map(text).collect(),
            })
            .collect()
    }
}

fn has_value(key: &Key, line: &[u8]) -> bool {
    let mut has_value = false;
    key.values(line, &mut |_| {
        has_value = true;
        ControlFlow::Break(())
    });
    has_value
}

impl TimeSource for Key {
    fn read(&self, line: &[u8], read: &dyn Fn(&[u8]) -> Option<Stamp>) -> Option<Stamp> {
        let mut stamp = None;
        self.values(line, &mut |value| {
            stamp = read(value);
            ControlFlow::Break(())
        });
        stamp
    }
}
