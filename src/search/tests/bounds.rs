//! Damaged, crafted and awkward archives: nothing is lost in silence, and the work stays bounded.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::super::carry::MAX_DICTIONARIES;
use super::super::codewords::CodedPiece;
use super::super::context::Context;
use super::super::found::{Found, Fragment};
use super::super::lifted::Lifted;
use super::super::member::MemberSearch;
use super::*;
use crate::ReadAt;
use crate::archive::{Block, Position};
use crate::error::{Corruption, Error, Result};

fn latin1() -> Encoding {
    Encoding::for_label("latin1").unwrap()
}

fn blocks(archive: &Archive) -> Vec<Block<'_>> {
    archive.walk().unwrap().map(Result::unwrap).collect()
}

fn small_archive() -> Archive {
    Archive::from_bytes(compress(b"ab\nab\nab\n", &encoding(Method::Repair, None, 100))).unwrap()
}

#[test]
fn a_block_of_many_members_to_unwrap_is_read_once() {
    struct Metered(Vec<u8>, Arc<AtomicUsize>);

    impl ReadAt for Metered {
        fn size(&self) -> io::Result<u64> {
            Ok(self.0.len() as u64)
        }

        fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
            let len = io::Read::read(&mut &self.0[offset as usize..], buffer)?;
            self.1.fetch_add(len, Relaxed);
            Ok(len)
        }
    }

    // The small members are in the block in which the first one ends.
    let mut rng = Rng::with_seed(26);
    let lens = [21_000].into_iter().chain([60; 300]);
    let members: Vec<_> =
        lens.map(|len| (Member::file("part"), sample_text(&mut rng, len))).collect();
    let bytes = compress_members(&members, &encoding(Method::Repair, None, 20_000));
    let (len, read) = (bytes.len(), Arc::new(AtomicUsize::new(0)));
    let archive = Archive::from_source(Metered(bytes, read.clone())).unwrap();
    let options = SearchOptions { encoding: latin1(), ..counting() };
    let mut found: Vec<Transcript> = Vec::new();
    Searcher::new(&extended(""), &options).archive(&archive, &mut found).unwrap();
    let lines = |text: &[u8]| text.split_inclusive(|&byte| byte == b'\n').count() as u64;
    assert!(found.iter().map(|member| member.selected).eq(members.iter().map(|m| lines(&m.1))));
    assert!(read.load(Relaxed) < 5 * len, "{read:?} bytes read of {len}");
}

#[test]
fn damage_is_reported_even_if_the_member_being_unwrapped_has_had_enough() {
    let members =
        [("long", 300), ("lost", 1)].map(|(name, n)| (Member::file(name), b"hit\n".repeat(n)));
    let mut bytes = compress_members(&members, &encoding(Method::Repair, None, 1000));
    let shared = blocks(&Archive::from_bytes(bytes.clone()).unwrap())
        .iter()
        .find(|block| block.pieces.len() == 2)
        .map(|block| block.frame.offset as usize + block.frame.header.body_start())
        .unwrap();
    bytes[shared - 1] ^= 1;
    let archive = Archive::from_bytes(bytes).unwrap();
    for threads in [1, 3] {
        let options =
            SearchOptions { encoding: latin1(), max_count: Some(1), threads, ..counting() };
        let searcher = Searcher::new(&extended("hit"), &options);
        let result = searcher.archive(&archive, &mut Vec::<Transcript>::new());
        assert!(matches!(result, Err(Error::Corrupt { .. })), "{result:?}");
    }
}

#[test]
fn pieces_that_wait_for_the_binary_probe_keep_few_dictionaries() {
    let archive = small_archive();
    let lifted = Arc::new(Lifted::new(blocks(&archive)[0].model.clone().unwrap()));
    let options = SearchOptions { binary: Binary::Detect, ..SearchOptions::default() };
    let context = Context::new(&extended("a{3}"), &options);
    let mut member = MemberSearch::new(&context, None, false);
    let mut sink = vec![Transcript::default()];
    for _ in 0..50 {
        let head = Fragment::Phrases { lifted: lifted.clone(), ids: vec![b'a'.into()], len: 1 };
        let extent = Position { bytes: 1, lines: 0 };
        member.push(Found { head: Some(head), extent, ..Found::default() }, &mut sink).unwrap();
    }
    assert_eq!(Arc::strong_count(&lifted), 1 + MAX_DICTIONARIES);
    member.finish(&mut sink).unwrap();
    assert_eq!(sink[0].lines, [(1, 0, vec![b'a'; 50], true)]);
}

#[test]
fn codewords_that_hold_more_than_their_piece_are_refused_without_being_walked() {
    let archive = small_archive();
    let block = &blocks(&archive)[0];
    let lifted = Arc::new(Lifted::new(block.model.clone().unwrap()));
    // "x…xx\n\n", with both newlines at the bottom of 10,000 rules.
    let rules = [[10, 10]].into_iter().chain((256..10_256).map(|id| [b'x'.into(), id]));
    let dictionary = Dictionary::new(rules.collect()).unwrap();
    let symbols = vec![10_256u16; 1 << 20];
    for (lines, newlines) in [(true, 2 << 20), (false, 1000)] {
        let options = SearchOptions { lines, offsets: false, ..SearchOptions::default() };
        let context = Context::new(&extended("x"), &options);
        let mut piece = block.pieces[0].clone();
        (piece.facts.len, piece.facts.newlines) = (4 << 20, newlines);
        let coded = CodedPiece {
            context: &context,
            lifted: &lifted,
            dictionary: &dictionary,
            table: &context.recipe().unwrap().lift(&dictionary).unwrap(),
            piece: &piece,
            symbols: &symbols,
            open_start: false,
            frame: 0,
        };
        let error = coded.search(&mut Default::default(), &mut Stats::default()).err();
        assert!(matches!(error, Some(Error::Corrupt { cause: Corruption::Counts, .. })));
    }
}
