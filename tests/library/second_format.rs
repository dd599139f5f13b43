//! What format 2 adds: when it is written, what it saves, and what it refuses.

use fastrand::Rng;
use vfgrep::{CompressOptions, Corruption, Error, Member, Method, Query, Writer};

use crate::access::compare;
use crate::common::*;
use crate::forge::{self, BLOCK, DICTIONARY, Frame};
use crate::judge::Truth;
use crate::meter::peak_memory;

fn options(format: Option<u32>, level: u32, threads: usize) -> CompressOptions {
    let mut options = CompressOptions::default();
    options.format = format;
    options.level = level;
    options.threads = threads;
    options.block_len = 100_000;
    options
}

#[test]
fn a_log_shrinks_at_every_level_and_to_the_same_bytes_on_any_threads() {
    let text = log(&mut Rng::with_seed(1), 7000);
    let first = compress(&text, &options(Some(1), 6, 1));
    assert_eq!(open(&first).list().unwrap().formats, [1]);
    for level in 1..=9 {
        let bytes = compress(&text, &options(None, level, 1));
        assert!(level % 5 != 1 || bytes == compress(&text, &options(Some(2), level, 3)));
        assert!(
            bytes.len() < first.len() * 3 / 4,
            "level {level}: {} of {}",
            bytes.len(),
            first.len()
        );
        let listing = open(&Truth::unnamed(bytes, &text).bytes).list().unwrap();
        assert_eq!((listing.formats, listing.column_blocks), (vec![2], listing.blocks));
    }
}

#[test]
fn text_that_gains_nothing_has_the_frames_of_format_1_and_a_note_of_no_times() {
    let text = prose(&mut Rng::with_seed(2), 300_000);
    let [first, second] =
        [1, 2].map(|format| forge::split(&compress(&text, &options(Some(format), 6, 1))));
    assert_eq!(first.len(), second.len());
    for (first, second) in first.iter().zip(&second).filter(|pair| pair.0.kind != forge::END) {
        let mut head = first.head.clone();
        if first.kind == forge::BLOCK {
            // The piece's flags, the sixth varint, take a second byte for TIMED. Its times end the head.
            let flags = (0..).filter(|&at| first.head[at] < 0x80).nth(5).unwrap();
            head.splice(flags..=flags, [first.head[flags] | 0x80, 0x20]);
            head.extend([2, 0]);
        }
        assert!(*second == Frame { version: 2, head, ..first.clone() }, "{:?}", second.head);
    }
}

#[test]
fn short_text_is_deflated_unless_a_width_or_another_method_is_asked_for() {
    let text = log(&mut Rng::with_seed(3), 60);
    let listing = |change: &dyn Fn(&mut CompressOptions)| {
        let mut options = options(None, 6, 1);
        change(&mut options);
        let listing = open(&Truth::unnamed(compress(&text, &options), &text).bytes).list().unwrap();
        (listing.formats, listing.deflated_blocks)
    };
    assert_eq!(listing(&|_| ()), (vec![2], 1));
    assert_eq!(listing(&|options| options.format = Some(1)), (vec![1], 0));
    assert_eq!(listing(&|options| options.bits = Some(9)), (vec![2], 0));
    assert_eq!(listing(&|options| options.method = Method::Stvf), (vec![1], 0));
    for format in [0, 3, 258] {
        let refused = Writer::new(Vec::new(), &options(Some(format), 6, 1)).err();
        assert!(matches!(refused, Some(Error::InvalidOption(_))));
    }
}

#[test]
fn ranges_members_and_joined_formats_equal_slices_of_the_text() {
    let mut rng = Rng::with_seed(4);
    for block_len in [7, 300, 5000] {
        let text = log(&mut rng, 60);
        let kinds = [lifting(block_len), coding(Method::Repair, block_len), deflating(block_len)];
        let parts = text.chunks(500).zip(kinds.iter().cycle());
        let joined = parts.flat_map(|(part, options)| compress(part, options)).collect();
        let archive = open(&Truth::unnamed(joined, &text).bytes);
        assert_eq!(archive.list().unwrap().formats, [1, 2]);
        compare(&mut rng, &archive.text().unwrap(), &text, 3);
        let members: Vec<_> = (0..)
            .zip(text.chunks(700))
            .map(|(n, part)| (Member::file(format!("{n}")), part.to_vec()))
            .collect();
        for options in [lifting(block_len), deflating(block_len)] {
            let archive = open(&compress_members(&members, &options));
            archive.verify(1).unwrap();
            for (member, text) in &members {
                compare(&mut rng, &archive.member(&member.name).unwrap(), text, 1);
            }
        }
    }
}

/// An archive of one block whose text is `count` fields of the one column of `layout`, with no rules.
fn crafted(layout: &[u8], field_len: u64, count: u64, column: &[u8]) -> Vec<u8> {
    let columns = [&forge::varints(&[1, count, column.len() as u64]), column].concat();
    let flags =
        forge::STARTS | forge::ENDS | forge::STARTS_LINE | forge::ENDS_LINE | forge::COLUMNS;
    let head = forge::varints(&[
        1,
        0,
        0,
        0,
        1,
        flags,
        (field_len + 1) * count,
        count,
        2 * count,
        columns.len() as u64,
    ]);
    forge::seal(&[
        Frame { version: 2, ..Frame::new(DICTIONARY, vec![1, 8, 1], [layout, &[0]].concat()) },
        Frame {
            version: 2,
            ..Frame::new(BLOCK, head, [b"\x01\n".repeat(count as usize), columns].concat())
        },
    ])
}

/// One column of two decimal digits that fill a line, for which byte 1 stands.
const TWO_DIGITS: &[u8] = b"\x01\x01\x00\x02\x0a\x0a\x01\n\x01\n";

#[test]
fn a_column_written_from_the_specification_is_read() {
    // From 7, in steps of 10, ranks of two bits: 0, 3 and 1.
    let packed = crafted(TWO_DIGITS, 2, 3, &[7, 3, 10, 0, 0b01_11_00]);
    assert_eq!(Way::ByPosition.decode(&packed).contents(), [(None, b"07\n37\n17\n".to_vec())]);
    // Code 0 is "up by 1" and code 1 is "the same twice more": up, same, up.
    let tokens = crafted(TWO_DIGITS, 2, 4, &[50, 2, 1, 0b1010, 0, 1, 1, 1, 1, 1, 0b010]);
    assert_eq!(Way::ByPosition.decode(&tokens).contents(), [(None, b"51\n51\n51\n52\n".to_vec())]);
    WAYS.iter().for_each(|way| way.verify(&tokens).unwrap());
}

#[test]
fn crafted_layouts_and_columns_are_refused_in_little_memory() {
    let huge = forge::varints(&[0, 1 << 62, 4, 0]);
    let cases: [(&str, &[u8], u64, &[u8]); 13] = [
        ("a value too great for its shape", TWO_DIGITS, 1, &[100, 0]),
        ("a range that overflows", TWO_DIGITS, 1, &huge),
        ("a step of zero", TWO_DIGITS, 1, &[0, 1, 0, 0, 1]),
        ("a rank above the greatest", TWO_DIGITS, 1, &[0, 2, 1, 0, 3]),
        ("too few ranks", TWO_DIGITS, 9, &[0, 1, 1, 0, 0]),
        ("a run past the end", TWO_DIGITS, 9, &[0, 1, 1, 0b1000, 30, 1, 1, 0xfe, 0xff, 0xff, 0xff]),
        (
            "a stride past the end",
            TWO_DIGITS,
            9,
            &[0, 1, 1, 0b1_0000, 62, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0],
        ),
        ("a look before the first run", TWO_DIGITS, 1, &[0, 1, 1, 0b10_0000, 0, 1, 1, 0]),
        ("more codes than their lengths allow", TWO_DIGITS, 1, &[0, 1, 1, 1, 0, 3, 0x11, 1, 0]),
        ("no codes", TWO_DIGITS, 1, &[0, 1, 1, 0b100_0000, 0]),
        ("a newline as a stand-in", b"\x01\n\x00\x02\x0a\x0a\x00\x00", 1, &[0, 0]),
        ("a newline in a shape", b"\x01\x01\x03\x02\x01\n\x00\x00", 1, &[1, 0]),
        ("a newline as an id", b"\x01\x01\x04\x02\x01x\x00\x00", 1, &[1, b'\n']),
    ];
    let query = Query::new("0", &Default::default()).unwrap();
    for (case, layout, count, column) in cases {
        let bytes = crafted(layout, 2, count, column);
        for way in WAYS {
            let memory = peak_memory(|| {
                assert!(matches!(way.decode(&bytes).errors[..], [Error::Corrupt { .. }]), "{case}");
                let printed = way.search(&bytes, &searcher(&query, true));
                assert!(printed.hits.is_empty() && !printed.errors.is_empty(), "{case}");
            });
            assert!(memory < 4 << 20, "{case}: {memory}");
        }
    }
}

#[test]
fn verifying_sees_neighbours_that_a_layout_does_not_name_and_flags_that_format_1_lacks() {
    let lying = crafted(b"\x01\x01\x00\x02\x0a\x0a\x01\n\x01 ", 2, 1, &[7, 0]);
    assert!(Way::ByPosition.decode(&lying).errors.is_empty());
    assert!(matches!(
        Way::ByPosition.verify(&lying),
        Err(Error::Corrupt { cause: Corruption::Column, .. })
    ));
    for options in [lifting(1000), deflating(1000)] {
        let mut frames = forge::split(&compress(&log(&mut Rng::with_seed(5), 30), &options));
        Way::FromPipe.verify(&forge::seal(&frames)).unwrap();
        frames.iter_mut().for_each(|frame| frame.version = 1);
        assert!(matches!(Way::FromPipe.verify(&forge::seal(&frames)), Err(Error::Corrupt { .. })));
    }
}
