//! What a search by time leaves unread.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use vfgrep::time::{self, TimeOptions, Zone};
use vfgrep::{Archive, Counter, Member, Query, ReadAt, SearchOptions, Searcher};

use super::{archive, rising_log};
use crate::common::Folder;

/// Bytes that count the reads that are made of them.
struct Metered(Vec<u8>, Arc<AtomicUsize>);

impl ReadAt for Metered {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.1.fetch_add(1, Ordering::Relaxed);
        io::Read::read(&mut &self.0[offset as usize..], buffer)
    }
}

fn searcher(options: &SearchOptions) -> Searcher {
    Searcher::new(&Query::new("ERROR", &Default::default()).unwrap(), options)
}

fn ten_minutes() -> SearchOptions {
    let parse = |value| time::parse(value, &Zone::default(), SystemTime::now()).ok();
    let mut time = TimeOptions::default();
    time.since = parse("2026-03-01T02:00Z");
    time.until = parse("2026-03-01T02:10Z");
    let mut options = SearchOptions::default();
    options.time = Some(time);
    options
}

fn last(count: u64) -> SearchOptions {
    let mut options = SearchOptions::default();
    options.last = Some(count);
    options
}

#[test]
fn blocks_outside_the_range_or_before_the_last_lines_are_not_read() {
    let log = rising_log(20_000);
    for member in [None, Some(Member::file("app.log"))] {
        let bytes = archive(2, 4096, &[(member, log.as_bytes())]);
        let blocks = log.len() / 4096;
        for (options, selected) in [(ten_minutes(), 6), (last(3), 3)] {
            let reads = Arc::<AtomicUsize>::default();
            let archive = Archive::from_source(Metered(bytes.clone(), reads.clone())).unwrap();
            let searcher = searcher(&options);
            let mut counter = Counter::default();
            searcher.archive(&archive, &mut counter).unwrap();
            assert_eq!(counter.selected, selected);
            let reads = reads.load(Ordering::Relaxed);
            assert!(reads < blocks / 3, "{reads} reads for {blocks} blocks");
        }
    }
}

#[test]
fn splits_and_streams_skip_too_and_blocks_inside_the_range_are_not_decoded() {
    let log = rising_log(20_000);
    let bytes = archive(2, 4096, &[(None, log.as_bytes())]);
    let archive = Archive::from_bytes(bytes.clone()).unwrap();
    let mut options = ten_minutes();
    options.lines = false;
    let (in_splits, streamed) = (searcher(&options), searcher(&options));
    let mut counter = Counter::default();
    for split in archive.splits(bytes.len() as u64 / 7).unwrap() {
        in_splits.split(&archive, &split, &mut counter).unwrap();
    }
    streamed.reader(&bytes[..], &mut counter).unwrap();
    assert_eq!(counter.selected, 12);
    for stats in [in_splits.stats(), streamed.stats()] {
        assert!(stats.blocks_searched < 12 && stats.blocks_skipped > 200, "{stats:?}");
        assert!(stats.bytes_decoded <= 3 * 4096 && stats.codewords_scanned > 0, "{stats:?}");
    }
}

#[test]
fn the_last_lines_of_a_plain_file_are_found_from_its_end() {
    let log = rising_log(40_000);
    let folder = Folder::with(&log);
    let searcher = searcher(&last(3));
    let mut counter = Counter::default();
    searcher.path(folder.path("f"), &mut counter).unwrap();
    assert_eq!(counter.selected, 3);
    assert!(searcher.stats().text_bytes < log.len() as u64 / 10);
}
