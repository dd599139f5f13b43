//! Damaged, crafted and awkward archives: nothing is lost in silence, and the work stays bounded.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::*;
use crate::ReadAt;
use crate::error::Error;

fn latin1() -> Encoding {
    Encoding::for_label("latin1").unwrap()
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
