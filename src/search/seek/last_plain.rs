//! Finding where in a plain file the search for its last selected lines can start.

use std::io;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr};

use super::probe::{self, GROWTH};
use crate::archive::{Position, Source, read_exact_at};
use crate::input::{Format, SNIFF_LEN, sniff_named, unreadable_format};
use crate::keys::Dialect;
use crate::search::feed::CHUNK_LEN;
use crate::search::feed::plain::{self, LateStart};
use crate::search::options::Binary;
use crate::search::run::Run;
use crate::time::Rank;

/// The start of a line before the last selected lines of a file called `name`, and before their
/// context. `None` if the file has to be searched from its start, which also reports whatever is
/// wrong with it.
pub(in crate::search) fn late_start(run: Run, source: Source, name: &[u8]) -> Option<LateStart> {
    let count = run.plan.goes_backwards()?;
    let options = &run.plan.options;
    let has_nul = |text: &[u8]| options.binary != Binary::Text && memchr(0, text).is_some();
    if source.len <= CHUNK_LEN as u64 {
        return None;
    }
    let first = read(source, 0..CHUNK_LEN as u64).ok()?;
    let prefix = &first[..SNIFF_LEN];
    let is_plain = sniff_named(prefix, name) == Format::Plain
        && unreadable_format(prefix).is_none()
        && options.encoding.of(prefix).is_none();
    if !is_plain || has_nul(&first) {
        return None;
    }
    let dialect = run.plan.keyed.as_ref().map_or(Dialect::Lines, |keyed| {
        keyed.dialects.after(keyed.dialects.first(), &first, b'\n')
    });
    let view = run.plan.in_dialect(Some(&dialect).filter(|dialect| dialect.is_final())?);
    let counting = Run { plan: &run.plan.for_counting(), collector: None, ..run };
    // Only a firm timestamp gives a line the same time wherever the search starts.
    let has_time = |line: &[u8]| {
        view.stamps.as_ref().is_none_or(|clock| clock.stamp(line, Rank::Firm).is_some())
    };
    let mut end = source.len;
    let mut len = CHUNK_LEN as u64 / 4;
    let mut found = 0;
    while found < count {
        let start = go_back(source, end.checked_sub(len)?, has_time)?;
        let from =
            &LateStart { position: Position { bytes: start, lines: 0 }, dialect: dialect.clone() };
        found += probe::count(counting, |feed| plain::part(feed, source, from, end))?;
        end = start;
        len = len.saturating_mul(GROWTH as u64);
    }
    let mut passed = 0;
    let mut is_binary = false;
    let start = go_back(source, end - 1, |line| {
        passed += 1;
        is_binary |= has_nul(line);
        is_binary || (passed >= options.before && has_time(line))
    })?;
    if is_binary {
        return None;
    }
    let lines = if options.line_numbers { count_newlines(source, start).ok()? } else { 0 };
    Some(LateStart { position: Position { bytes: start, lines }, dialect })
}

fn read(source: Source, range: Range<u64>) -> io::Result<Vec<u8>> {
    let mut text = vec![0; (range.end - range.start) as usize];
    read_exact_at(source.bytes, &mut text, range.start).map(|()| text)
}

/// Goes backwards over the lines before byte `end`, and returns where the first one starts that
/// `is_enough`. `None` if it comes to the file's first line, or to a very long one.
fn go_back(source: Source, mut end: u64, mut is_enough: impl FnMut(&[u8]) -> bool) -> Option<u64> {
    loop {
        let start = end.saturating_sub(CHUNK_LEN as u64);
        let text = read(source, start..end).ok()?;
        let mut rest = &text[..];
        while let Some(newline) = memrchr(b'\n', rest) {
            if is_enough(&rest[newline + 1..]) {
                return Some(start + newline as u64 + 1);
            }
            rest = &rest[..newline];
        }
        if rest.len() == text.len() {
            return None;
        }
        end = start + rest.len() as u64;
    }
}

fn count_newlines(source: Source, end: u64) -> io::Result<u64> {
    let mut buffer = vec![0; CHUNK_LEN];
    (0..end).step_by(CHUNK_LEN).try_fold(0, |count, start| {
        let text = &mut buffer[..(end - start).min(CHUNK_LEN as u64) as usize];
        read_exact_at(source.bytes, text, start)?;
        Ok(count + memchr_iter(b'\n', text).count() as u64)
    })
}
