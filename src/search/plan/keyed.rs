//! The keys that a search asks for, and whether any line has had them.
//!
//! An automaton cannot tell a mistyped key from a condition that fails. So until every key has been
//! seen, text is decoded and read. Nearly always that is just the first piece.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::compiled::Compiled;
use crate::keys::{Dialect, Dialects, Extract, Key, Number, names_in};
use crate::search::notice::Notice;
use crate::time::{Stamp, TimeSource};

/// To suggest keys, names are collected from this many lines of each piece, up to `MAX_NAMES`.
const SAMPLE_LINES: usize = 32;
const MAX_NAMES: usize = 60;

#[derive(Debug)]
pub(in crate::search) struct Keyed {
    pub dialects: Dialects,
    pub time_key: Option<Vec<u8>>,
    extracts: Vec<Extract>,
    terminator: u8,
    wanted: Vec<Wanted>,
    /// The keys that the lines do have; `None` until there has been a line.
    names: Mutex<Option<Vec<Vec<u8>>>>,
    /// What was odd about the text that was read.
    oddity: Mutex<Option<Notice>>,
}

#[derive(Debug)]
struct Wanted {
    name: Vec<u8>,
    /// Whether only a number counts as a value. If so, `other_value` keeps the first value that was
    /// not one, for the notice.
    needs_number: bool,
    other_value: OnceLock<String>,
    /// Whether a line has had the key, or a notice has already said that none did.
    is_seen: AtomicBool,
}

impl Wanted {
    fn look_in(&self, key: &Key, line: &[u8]) -> bool {
        const MAX_SHOWN: usize = 40;

        key.values(line, &mut |value| {
            if self.needs_number && Number::parse(value).is_none() {
                self.other_value.get_or_init(|| text(&value[..value.len().min(MAX_SHOWN)]));
                return ControlFlow::Continue(());
            }
            self.is_seen.store(true, Relaxed);
            ControlFlow::Break(())
        });
        self.is_seen.load(Relaxed)
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl Keyed {
    /// `None` if neither the `query` nor anything else asks for a key.
    pub fn new(query: &Compiled, tallied: &[Vec<u8>], time_key: Option<&str>) -> Option<Self> {
        let time_key = time_key.map(Vec::from);
        let mut keys: Vec<_> = query
            .conditions()
            .map(|it| it.key.clone())
            .chain(tallied.iter().chain(&time_key).cloned())
            .collect();
        keys.sort();
        keys.dedup();
        let is_own = |key: &&Vec<u8>| query.extracts.iter().all(|it| it.group(key).is_none());
        let wanted = |name: &Vec<u8>| Wanted {
            name: name.clone(),
            needs_number: query.conditions().any(|it| it.key == *name && it.needs_number()),
            other_value: OnceLock::new(),
            is_seen: false.into(),
        };
        (!keys.is_empty()).then(|| Self {
            dialects: Dialects {
                names: keys.iter().filter(is_own).cloned().collect(),
                format: query.format,
            },
            time_key,
            extracts: query.extracts.clone(),
            terminator: query.options.terminator(),
            wanted: keys.iter().map(wanted).collect(),
            oddity: Mutex::default(),
            names: Mutex::default(),
        })
    }

    pub fn key(&self, name: &[u8], dialect: &Dialect) -> Key {
        Key::new(name, dialect, self.dialects.format, &self.extracts)
    }

    /// Whether some key has yet to be seen.
    pub fn is_open(&self) -> bool {
        self.wanted.iter().any(|wanted| !wanted.is_seen.load(Relaxed))
    }

    /// Looks for the keys that have yet to be seen in some whole `lines`.
    pub fn survey(&self, dialect: &Dialect, lines: &[u8]) {
        let Some(lines) = lines.strip_suffix(&[self.terminator]).filter(|_| self.is_open()) else {
            return;
        };
        let lines = || lines.split(|&byte| byte == self.terminator);
        self.note_oddity(dialect, lines().next().unwrap_or_default());
        for wanted in &self.wanted {
            let key = self.key(&wanted.name, dialect);
            lines().any(|line| wanted.look_in(&key, line));
        }
        lines().take(SAMPLE_LINES).for_each(|line| self.note_names(dialect, line));
    }

    /// As [`Self::survey`], for one line that comes after text in the dialect `before`.
    pub fn survey_line(&self, before: &Dialect, line: &[u8]) {
        if self.is_open() {
            self.note_names(before, line);
            let dialect = self.dialects.at(before, line).unwrap_or_else(|| before.clone());
            self.note_oddity(&dialect, line);
            for wanted in &self.wanted {
                wanted.look_in(&self.key(&wanted.name, &dialect), line);
            }
        }
    }

    fn note_oddity(&self, dialect: &Dialect, line: &[u8]) {
        let line = line.trim_ascii_end();
        let has_rows = match dialect {
            Dialect::Table(_) => dialect.is_header(line) && line.contains(&b'\r'),
            _ => memchr::memmem::find(line, b"}\r{").is_some(),
        };
        if has_rows || dialect.is_spaced() {
            let notice = if has_rows { Notice::LoneCarriageReturn } else { Notice::SpacedCells };
            *self.oddity.lock().unwrap_or_else(PoisonError::into_inner) = Some(notice);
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

    /// The notices that are due: one for any oddity, and one for each key that no line has had,
    /// unless there were no lines. Each is given once.
    pub fn notices(&self) -> Vec<Notice> {
        let mut notices =
            Vec::from_iter(self.oddity.lock().unwrap_or_else(PoisonError::into_inner).take());
        let names = self.names.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(names) = &*names else { return notices };
        for wanted in self.wanted.iter().filter(|wanted| !wanted.is_seen.swap(true, Relaxed)) {
            let key = text(&wanted.name);
            notices.push(match wanted.other_value.get() {
                Some(value) => Notice::NoNumber { key, value: value.clone() },
                None => Notice::NoKey { key, seen: names.iter().map(|name| text(name)).collect() },
            });
        }
        notices
    }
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
