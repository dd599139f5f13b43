//! The readers of layouts and columns, on sound skeletons whose columns are anything.

use std::sync::LazyLock;

use fastrand::Rng;
use vfgrep::Query;

use crate::common::*;
use crate::forge::{COLUMNS, Frame, TIMED, seal, split, varint, varints};

/// Parts of times, counters and ids, and a word that no column can hold.
const NEEDLES: [&str; 6] = ["hit", "1", ":07", "00 ", "a3", "e"];

static QUERIES: LazyLock<[Query; 6]> =
    LazyLock::new(|| NEEDLES.map(|needle| Query::new(needle, &Default::default()).unwrap()));

/// The frames of archives of one dictionary and one block.
static SOUND: LazyLock<Vec<Vec<Frame>>> = LazyLock::new(|| {
    let archive =
        |lines| split(&compress(&log(&mut Rng::with_seed(lines as u64), lines), &lifting(1 << 20)));
    [3, 9, 40, 150].map(archive).to_vec()
});

/// One byte chooses an archive, one a query, and one how much longer or shorter its columns become.
/// The rest comes in threes, each a place and the bits to flip there, in the columns or in the
/// dictionary's layout. Returns whether the archive still verifies.
pub fn run(input: &[u8]) -> bool {
    let Some((&[archive, query, growth], flips)) = input.split_first_chunk() else { return false };
    let mut frames = SOUND[usize::from(archive) % SOUND.len()].clone();
    let [dictionary, block, _] = &mut frames[..] else { unreachable!() };
    let head = &mut &block.head[..];
    let mut numbers = [(); 10].map(|()| varint(head).unwrap());
    let [.., flags, _, _, _, columns_len] = &mut numbers;
    assert!(*flags & COLUMNS != 0);
    let start = block.body.len() - *columns_len as usize;
    let growth = if growth < 64 { i64::from(growth) - 32 } else { 0 };
    *columns_len = columns_len.saturating_add_signed(growth).max(1);
    *flags &= !TIMED;
    block.body.resize(start + *columns_len as usize, 0);
    block.head = varints(&numbers);
    for &[low, high, bits] in flips.as_chunks().0 {
        let bytes = if high >= 0xf0 { &mut dictionary.body[..] } else { &mut block.body[start..] };
        bytes[usize::from(u16::from_le_bytes([low, high & 0x0f])) % bytes.len()] ^= bits;
    }

    let bytes = seal(&frames);
    let choice = usize::from(query) % NEEDLES.len();
    let way = WAYS[usize::from(query >> 7)];
    let lines = query & 64 == 0;
    let searched = way.search(&bytes, &searcher(&QUERIES[choice], lines));
    let decoded = way.decode(&bytes);
    if way.verify(&bytes).is_err() {
        return false;
    }
    assert!(decoded.errors.is_empty() && searched.errors.is_empty(), "{searched:?}");
    let hits = naive_search(&decoded.contents(), NEEDLES[choice].as_bytes());
    assert_eq!(searched.count, hits.len() as u64);
    assert!(!lines || searched.hits == hits, "{searched:?}");
    true
}
