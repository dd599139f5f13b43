//! The texts that have been read under any followed name, so that none is given twice.
//!
//! A log that is rotated comes back under another name: as the same file, as a copy, or compressed.
//! If that name is followed too, only what the first reading did not get to is given.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use memchr::memrchr;

use super::opened::Identity;
use crate::convert::strip_suffixes;

/// Texts are taken to be the same if they agree in so many of their first bytes.
const START_LEN: usize = 4 << 10;
/// So many texts are remembered after their reading has ended.
const MAX_ENDED: usize = 4096;
/// The reading of an original is given this long to catch up with a copy that holds more.
const GRACE: Duration = Duration::from_secs(1);

/// One text, and how much of it has been read.
#[derive(Clone)]
struct Record {
    number: u64,
    name: PathBuf,
    identity: Identity,
    start: Vec<u8>,
    len: u64,
    has_ended: bool,
}

/// The records, in the order of their numbers.
#[derive(Clone, Default)]
pub(crate) struct Seen(Arc<Mutex<VecDeque<Record>>>);

/// Whether `name` is what a log called `base` may be rotated to: `base.1`, `base-2026` or `base.gz`.
fn is_rotated(name: &Path, base: &Path) -> bool {
    let [name_bytes, base_bytes] = [name, base].map(|path| path.as_os_str().as_encoded_bytes());
    let is_numbered = match name_bytes.strip_prefix(base_bytes) {
        Some([b'.', first, ..]) => first.is_ascii_digit(),
        // It takes a year here, since `job-1` is more likely a log of its own.
        Some([b'-' | b'_', b'2', b'0', b'0'..=b'9', b'0'..=b'9', ..]) => true,
        _ => false,
    };
    is_numbered || (name != base && strip_suffixes(name) == base)
}

impl Seen {
    fn lock(&self) -> MutexGuard<'_, VecDeque<Record>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether some name's reading of this file goes on.
    pub(super) fn is_being_read(&self, identity: Identity) -> bool {
        self.lock().iter().any(|record| record.identity == identity && !record.has_ended)
    }

    /// Begins the reading of a file. If it `may_repeat` an earlier text, that is looked into.
    pub(super) fn begin(&self, name: &Path, identity: Identity, may_repeat: bool) -> Reading {
        let mut records = self.lock();
        let mut excess =
            records.iter().filter(|old| old.has_ended).count().saturating_sub(MAX_ENDED);
        let number = records.back().map_or(0, |last| last.number + 1);
        records.retain(|old| {
            !old.has_ended || excess.checked_sub(1).map(|rest| excess = rest).is_none()
        });
        let name = name.into();
        records.push_back(Record {
            number,
            name,
            identity,
            start: Vec::new(),
            len: 0,
            has_ended: false,
        });
        Reading { seen: self.clone(), number, may_repeat, ahead_since: None }
    }
}

/// The reading of one text.
pub(super) struct Reading {
    seen: Seen,
    number: u64,
    may_repeat: bool,
    /// When it first came to more than has been read of the text that it repeats.
    ahead_since: Option<Instant>,
}

impl Reading {
    fn with_record<T>(&self, act: impl FnOnce(&mut Record) -> T) -> Option<T> {
        let mut records = self.seen.lock();
        let at = records.binary_search_by_key(&self.number, |record| record.number).ok()?;
        Some(act(&mut records[at]))
    }

    /// Notes that the next `lines` have been dealt with.
    pub fn advance(&self, lines: &[u8]) {
        self.with_record(|record| {
            if record.len == record.start.len() as u64 {
                record.start.extend(lines.iter().take(START_LEN - record.start.len()));
            }
            record.len += lines.len() as u64;
        });
    }

    /// Notes that the text before byte `len` has been dealt with.
    pub fn skip_to(&self, len: u64) {
        self.with_record(|record| record.len = len);
    }

    /// Notes that the text goes on in another file.
    pub fn move_to(&self, identity: Identity) {
        self.with_record(|record| record.identity = identity);
    }

    /// How many bytes of the next `lines` have been read under another name. `None` if it is too
    /// early to tell.
    pub fn repeated_len(&mut self, lines: &[u8], terminator: u8) -> Option<usize> {
        let own = self.may_repeat.then(|| self.with_record(|record| record.clone())).flatten();
        let Some(own) = own else { return Some(0) };
        let records = self.seen.lock();
        let bases = records.iter().filter(|base| is_rotated(&own.name, &base.name));
        let base = bases.map(|base| &base.name).min_by_key(|name| name.as_os_str().len());
        let is_related = |other: &Record| {
            other.identity == own.identity
                || base.is_some_and(|base| other.name == *base || is_rotated(&other.name, base))
        };
        let later = if own.len == own.start.len() as u64 { lines } else { &[] };
        let agrees =
            |other: &Record| own.start.iter().chain(later).zip(&other.start).all(|(a, b)| a == b);
        let originals = records.iter().filter(|other| other.number != own.number && other.len > 0);
        let original = originals
            .filter(|other| is_related(other) && agrees(other))
            .max_by_key(|other| other.len);
        let len = original.map_or(0, |original| original.len.saturating_sub(own.len));
        let repeated = &lines[..len.min(lines.len() as u64) as usize];
        if let Some(last) = memrchr(terminator, repeated) {
            return Some(last + 1);
        }
        let may_catch_up = original.is_some_and(|original| !original.has_ended);
        if may_catch_up && self.ahead_since.get_or_insert_with(Instant::now).elapsed() < GRACE {
            return None;
        }
        self.may_repeat = false;
        Some(0)
    }
}

impl Drop for Reading {
    fn drop(&mut self) {
        self.with_record(|record| record.has_ended = true);
    }
}
