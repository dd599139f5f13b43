//! The compressor as the archive writer sees it.

use super::{prose, random};
use crate::codec::parse::stretches;
use crate::codec::repair::compressor;
use crate::codec::{Code, Codebook, Codewords, CompressOptions, Model, Output, Run, Unpacked};
use crate::error::Error;

#[derive(Debug, Default, PartialEq)]
struct Compressed {
    /// The dictionaries and codewords, and the text of stored blocks.
    bytes: Vec<u8>,
    /// For each dictionary: the first block it serves, its width, and whether it hides phrases.
    dictionaries: Vec<(usize, u32, bool)>,
    stored_blocks: Vec<usize>,
}

fn options(level: u32, bits: Option<u32>, block_len: usize) -> CompressOptions {
    CompressOptions { level, bits, block_len, ..CompressOptions::default() }
}

/// Compresses `runs`, each block as three pieces of which one is empty, and decodes every piece.
fn compress(runs: &[&[u8]], options: &CompressOptions) -> Compressed {
    let mut compressor = compressor(options).unwrap();
    let (mut all, mut current, mut index) = (Compressed::default(), None, 0);
    for &text in runs {
        let blocks: Vec<Vec<_>> = stretches(0..text.len(), options.block_len)
            .map(|block| (block.start, block.start + block.len() / 3, block.end))
            .map(|(start, cut, end)| vec![start..cut, cut..cut, cut..end])
            .collect();
        let mut waiting = blocks.iter();
        for output in compressor.compress(Run { text, blocks: &blocks }).unwrap() {
            let packed = match output {
                Output::Block(packed) => packed,
                Output::Dictionary { width, body } => {
                    let codebook = Codebook::load_grammar(&body).unwrap();
                    all.dictionaries.push((index, width, !matches!(codebook.code, Code::Identity)));
                    all.bytes.extend(body);
                    current = Some((Model::Fixed(codebook), width));
                    continue;
                }
            };
            let pieces = waiting.next().unwrap();
            let expected = &text[pieces[0].start..pieces[2].end];
            index += 1;
            let Some(packed) = packed else {
                all.stored_blocks.push(index - 1);
                all.bytes.extend(expected);
                continue;
            };
            let (model, width) = current.as_ref().unwrap();
            let (mut decoded, mut first) = (Vec::new(), 0);
            for (piece, &count) in pieces.iter().zip(&packed.counts) {
                let count = count as usize;
                let codewords = Codewords { bytes: &packed.bytes, width: *width, first, count };
                model
                    .decode(codewords, piece.len(), &mut Unpacked::default(), &mut decoded)
                    .unwrap();
                first += count;
            }
            assert!(decoded == expected, "block {index} with {options:?}");
            all.bytes.extend(packed.bytes);
        }
        assert!(waiting.next().is_none());
    }
    all
}

#[test]
fn any_bytes_round_trip_at_every_level_and_width() {
    let every_byte: Vec<u8> = (0..=u8::MAX).cycle().take(2000).collect();
    let texts = [
        vec![],
        vec![0],
        vec![255; 3000],
        b"ab".repeat(900),
        every_byte,
        random(1, 1500),
        prose(1, 4000),
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    let levels = (1..=9).map(|level| (level, None));
    for (level, bits) in
        levels.chain((8..=20).flat_map(|bits| [1, 6, 9].map(|level| (level, Some(bits)))))
    {
        // Every text at every level, and some of them at every width.
        for text in
            texts.iter().cycle().skip(rng.usize(..7)).take(if bits.is_some() { 2 } else { 7 })
        {
            let block_len = [1, 7, 300, 1 << 20][rng.usize(..4)];
            let next = &texts[rng.usize(..texts.len())];
            let compressed = compress(&[text, next], &options(level, bits, block_len));
            assert!(
                compressed.dictionaries.iter().all(|&(_, width, _)| width == bits.unwrap_or(width))
            );
        }
    }
}

#[test]
fn other_widths_are_refused() {
    for bits in [0, 7, 21, 64] {
        let refused = compressor(&options(6, Some(bits), 100));
        assert!(matches!(refused, Err(Error::Width { min: 8, max: 20, .. })));
    }
}

#[test]
fn eight_bits_compress_and_a_new_byte_brings_a_new_dictionary() {
    let text = prose(2, 50_000);
    let changed = [&text[..], b"\xff"].concat();
    let compressed = compress(&[&text, &text, &changed], &options(6, Some(8), 1 << 20));
    assert_eq!(compressed.dictionaries, [(0, 8, true), (2, 8, true)]);
    assert!(compressed.bytes.len() < 3 * 50_000 * 3 / 4);
}

#[test]
fn higher_levels_are_smaller_and_those_up_to_the_default_hide_nothing() {
    let text = prose(3, 400_000);
    let sizes = [1, 6, 9].map(|level| {
        let compressed = compress(&[&text], &options(level, None, 1 << 16));
        let (_, width, hides) = compressed.dictionaries[0];
        assert!(level > 6 || (width <= 16 && !hides));
        compressed.bytes.len()
    });
    assert!(sizes[0] > sizes[1] && sizes[1] > sizes[2] && sizes[0] < text.len() / 4, "{sizes:?}");
}

#[test]
fn little_text_gets_a_narrow_width() {
    for (len, widest) in [(100, 9), (3000, 10), (30_000, 12)] {
        let compressed = compress(&[&prose(4, len)], &options(6, None, 1 << 20));
        assert!(compressed.dictionaries[0].1 <= widest, "{len}: {:?}", compressed.dictionaries);
    }
}

#[test]
fn periodic_text_all_but_vanishes() {
    for period in [1, 2, 77, 1000] {
        let text: Vec<u8> = random(5, period).into_iter().cycle().take(300_000).collect();
        for level in [1, 6, 9] {
            let size = compress(&[&text], &options(level, None, 1 << 20)).bytes.len();
            assert!(size < 2000 + 10 * period, "period {period}, level {level}: {size}");
        }
    }
}

#[test]
fn random_blocks_are_stored_wherever_they_are() {
    let (noise, text) = (random(6, 1 << 15), prose(6, 1 << 15));
    let mixed = [&noise[..], &text, &noise, &noise, &text, &noise].concat();
    let compressed = compress(&[&mixed, &noise], &options(6, None, 1 << 15));
    assert_eq!(compressed.stored_blocks, [0, 2, 3, 5, 6]);
    assert_eq!(compressed.dictionaries.len(), 1);
}

#[test]
fn a_dictionary_is_kept_until_the_text_changes() {
    let (same, other) = (prose(7, 900_000), prose(8, 200_000));
    let runs = [&same[..600_000], &same[600_000..800_000], &same[800_000..], &other];
    for level in [1, 6] {
        let compressed = compress(&runs, &options(level, None, 100_000));
        let starts: Vec<usize> = compressed.dictionaries.iter().map(|&(start, ..)| start).collect();
        assert_eq!(starts, [0, 9], "level {level}");
    }
}

#[test]
fn a_run_is_divided_where_it_changes_whatever_the_threads() {
    let text = [prose(9, 1 << 20), prose(10, 1 << 19)].concat();
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| compress(&[&text], &options(6, Some(12), 1 << 16)))
    });
    assert!(one == three);
    assert_eq!(one.dictionaries, [(0, 12, false), (16, 12, false)]);
    let uniform = compress(&[&prose(9, 3 << 19)], &options(6, Some(12), 1 << 16));
    assert_eq!(uniform.dictionaries.len(), 1);
}
