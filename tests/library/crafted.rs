//! Archives that someone made to mislead, with every checksum valid.

use vfgrep::{Corruption, Error, Method, Query};

use crate::common::*;
use crate::forge::*;
use crate::judge::Truth;
use crate::meter::{Metered, peak_memory};

/// The most memory that refusing any of these small archives may take.
const MEMORY: usize = 2 << 20;
/// The flags of a piece that is a whole member.
const WHOLE: u64 = STARTS | ENDS | STARTS_LINE;
const HUGE: u64 = 1 << 40;

/// A Re-Pair dictionary of 16-bit codewords, with each rule in a group of its own.
fn grammar(rules: &[[u64; 2]]) -> Frame {
    let mut body = varints(&[rules.len() as u64]);
    for &[left, right] in rules {
        body.extend(varints(&[1, left, 0, 16]));
        body.extend((right as u16).to_le_bytes());
        body.push(1);
    }
    Frame::new(DICTIONARY, vec![1, 16], body)
}

/// Rules whose last phrase is `a`, two to the power of `count` times.
fn doubling(count: u64) -> Vec<[u64; 2]> {
    (0..count).map(|rule| if rule == 0 { [97, 97] } else { [255 + rule; 2] }).collect()
}

fn block(head: &[u64], body: &[u8]) -> Frame {
    Frame::new(BLOCK, varints(head), body.to_vec())
}

/// A whole unnamed text, coded with the dictionary that starts the stream.
fn coded(len: u64, newlines: u64, codewords: &[u16]) -> Frame {
    let body: Vec<u8> = codewords.iter().copied().flat_map(u16::to_le_bytes).collect();
    block(&[1, 0, 0, 0, 1, WHOLE, len, newlines, codewords.len() as u64], &body)
}

/// A stored piece of unnamed text that starts at `start`.
fn stored(flags: u64, start: [u64; 2], text: &[u8]) -> Frame {
    let newlines = text.iter().filter(|&&byte| byte == b'\n').count() as u64;
    block(&[0, 0, start[0], start[1], 1, flags, text.len() as u64, newlines], text)
}

fn query() -> Query {
    Query::new("a", &Default::default()).unwrap()
}

/// The first error of each way of reading the text.
fn refusals(bytes: &[u8]) -> Vec<Option<Error>> {
    let (mut errors, searcher) = (Vec::new(), searcher(&query(), true));
    let memory = peak_memory(|| {
        for way in WAYS {
            errors.push(way.verify(bytes).err());
            errors.push(way.decode(bytes).errors.into_iter().next());
            errors.push(way.search(bytes, &searcher).errors.into_iter().next());
        }
    });
    assert!(memory < MEMORY, "{memory} bytes");
    errors
}

fn assert_refused(bytes: &[u8], expected: Corruption, label: &str) {
    for error in refusals(bytes) {
        let right = matches!(error, Some(Error::Corrupt { cause, .. }) if cause == expected);
        assert!(right, "{label}: {error:?}");
    }
}

#[test]
fn forged_frames_that_keep_the_rules_are_read() {
    let bytes = seal(&[grammar(&doubling(3)), coded(10, 1, &[258, 10, 98])]);
    assert_eq!(open(&bytes).text().unwrap().to_vec().unwrap(), b"aaaaaaaa\nb");
    assert!(refusals(&bytes).iter().all(Option::is_none));
}

#[test]
fn dictionaries_and_blocks_that_break_the_rules_are_refused() {
    use Corruption::*;
    let with_rules = |rules: &[[u64; 2]]| vec![grammar(rules), coded(1, 0, &[97])];
    let with_block = |block: Frame| vec![grammar(&doubling(15)), block];
    let with_body =
        |body: &[u64]| vec![Frame::new(DICTIONARY, vec![1, 16], varints(body)), coded(1, 0, &[97])];
    let wide = [doubling(15), vec![[270, 0]; 2048]].concat();
    let name =
        |fields: &[u64]| block(&[&[0, 0, 0, 0, 1, WHOLE | NAMED, 1, 0], fields].concat(), b"a");
    let cases = [
        ("a rule that is its own part", with_rules(&[[256, 97]]), ForwardRule),
        ("a rule that looks forward", with_rules(&[[97, 257], [97, 97]]), ForwardRule),
        ("a terabyte in forty rules", with_rules(&doubling(40)), PhraseTooLong),
        ("too many long phrases", with_rules(&wide), PhraseTooLong),
        ("a huge count of rules", with_body(&[HUGE]), TooLarge),
        ("rules that are not there", with_body(&[4_000_000]), Malformed),
        ("a codeword out of range", with_block(coded(2, 0, &[97, 271])), Codeword),
        ("text longer than stated", with_block(coded(9, 0, &[270; 5000])), Counts),
        ("text shorter than stated", with_block(coded(1 << 20, 0, &[97])), Counts),
        ("too many newlines", with_block(coded(3, 2, &[97, 10, 97])), Counts),
        ("too few newlines", with_block(coded(3, 0, &[97, 10, 97])), Counts),
        ("a huge text", with_block(coded(HUGE, 0, &[97])), TooLarge),
        (
            "huge codewords",
            with_block(block(&[1, 0, 0, 0, 1, WHOLE, 1, 0, HUGE], b"a\0")),
            TooLarge,
        ),
        ("absent codewords", with_block(block(&[1, 0, 0, 0, 1, WHOLE, 9, 0, 9], b"a\0")), Counts),
        ("no dictionary", vec![coded(1, 0, &[97])], MissingDictionary),
        ("huge pieces", vec![block(&[0, 0, 0, 0, HUGE], b"")], TooLarge),
        ("no pieces", vec![block(&[0, 0, 0, 0, 0], b"")], Malformed),
        ("a huge start", vec![stored(ENDS, [u64::MAX, 0], b"a")], TooLarge),
        ("a late start", vec![stored(ENDS, [5, 0], b"a")], Counts),
        ("a huge name", vec![name(&[0, HUGE])], TooLarge),
        ("no name", vec![name(&[0, 0, 0, 0, 0])], Malformed),
        ("a folder with text", vec![name(&[0, 1, 97, 1 << 12, 0, 0])], Malformed),
    ];
    for (label, frames, cause) in cases {
        let bytes = seal(&frames);
        assert_refused(&bytes, cause, label);
        let read = open(&bytes).text().and_then(|text| text.to_vec());
        // A text that the directory calls empty is not looked for.
        let listed: u64 = frames.iter().filter_map(Frame::summary).map(|block| block.len).sum();
        assert!(read.is_err() || listed == 0, "{label}");
    }
}

#[test]
fn lengths_in_a_header_are_not_believed() {
    let cases = [(16, u32::MAX), (20, u32::MAX), (20, 32 << 20)];
    for ((at, len), cause) in
        cases.into_iter().zip([Corruption::TooLarge, Corruption::TooLarge, Corruption::Truncated])
    {
        let mut bytes = seal(&[stored(WHOLE, [0, 0], b"a")]);
        bytes[at..at + 4].copy_from_slice(&len.to_le_bytes());
        mend(&mut bytes);
        assert_refused(&bytes, cause, "a long frame");
    }
}

#[test]
fn blocks_and_directories_that_contradict_each_other_are_refused() {
    let first = stored(STARTS | STARTS_LINE | ENDS_LINE, [0, 0], b"a\n");
    for second in [
        stored(ENDS | STARTS_LINE, [3, 1], b"a"),
        stored(ENDS | STARTS_LINE, [2, 0], b"a"),
        stored(ENDS, [2, 1], b"a"),
        stored(WHOLE, [0, 0], b"a"),
    ] {
        assert_refused(&seal(&[first.clone(), second]), Corruption::Counts, "the second block");
    }
    assert_refused(&seal(&[first]), Corruption::Directory, "a member without an end");

    let sound = split(&seal(&[stored(WHOLE, [0, 0], b"a\nb")]));
    // The totals in the head, and the length and newlines of the one entry.
    for (in_head, at) in [(true, 16), (true, 17), (true, 18), (false, 1), (false, 2), (false, 3)] {
        let mut frames = sound.clone();
        let end = &mut frames[1];
        (if in_head { &mut end.head } else { &mut end.body })[at] += 1;
        assert_refused(&sign(&frames), Corruption::Directory, "the directory");
    }
}

#[test]
fn verify_sees_what_decoding_does_not_look_at() {
    let (crlf, invalid_utf8, marked, wrapped) = (1 << 5, 1 << 6, 1 << 8, 1 << 9);
    let flagged = |flags, text: &[u8]| seal(&[stored(WHOLE | flags, [0, 0], text)]);
    let mut wrong_identity = split(&flagged(0, b"a"));
    wrong_identity[1].head[0] ^= 1;
    let optional = Frame::new(0x80, Vec::new(), b"note".to_vec());
    let mut bad_optional = seal(&[optional, stored(WHOLE, [0, 0], b"a")]);
    bad_optional[HEADER_LEN] ^= 1;
    let cases = [
        (flagged(0, b"a\n"), Corruption::Counts),
        (flagged(0, b"a\r\nb"), Corruption::Counts),
        (flagged(crlf, b"a\nb"), Corruption::Counts),
        (flagged(0, b"a\xff"), Corruption::Counts),
        (flagged(invalid_utf8, b"a"), Corruption::Counts),
        (flagged(0, b"a\0"), Corruption::Counts),
        (seal(&[block(&[0, 0, 0, 0, 1, WHOLE | NUL, 2, 0, 1], b"\0\0")]), Corruption::Counts),
        (flagged(0, b"\xef\xbb\xbfa"), Corruption::Counts),
        (flagged(marked, b"a"), Corruption::Counts),
        (flagged(0, b"BZh9"), Corruption::Counts),
        (flagged(wrapped, &[b'a'; 300]), Corruption::Counts),
        (seal(&[grammar(&[[256, 0]]), stored(WHOLE, [0, 0], b"a")]), Corruption::ForwardRule),
        (join(&wrong_identity), Corruption::Identity),
        (bad_optional, Corruption::BodyChecksum),
    ];
    for (number, (bytes, expected)) in cases.into_iter().enumerate() {
        assert!(Way::ByPosition.decode(&bytes).errors.is_empty(), "case {number}");
        for way in WAYS {
            let error = way.verify(&bytes).unwrap_err();
            assert!(matches!(error, Error::Corrupt { cause, .. } if cause == expected), "{number}");
        }
    }
}

#[test]
fn optional_frames_are_skipped_wherever_they_are() {
    let text = b"a hit\nmiss\nthe last hit\n";
    let frames = split(&compress(text, &coding(Method::Repair, 8)));
    for at in 1..frames.len() {
        let mut frames = frames.clone();
        frames.insert(at, Frame::new(0x80 + at as u8, b"head".to_vec(), b"body".to_vec()));
        frames.insert(at, Frame::new(PAGE, Vec::new(), Vec::new()));
        Truth::unnamed(seal(&frames), text);
    }
}

#[test]
fn what_a_later_release_may_write_is_refused_by_name() {
    let sound = [grammar(&[]), coded(1, 0, &[97])];
    let [mut version, mut kind, mut method] = [(); 3].map(|()| sound.clone());
    (version[0].version, kind[1].kind, method[0].head[0]) = (3, 0x7f, 200);
    for (frames, name) in
        [(version, "format version 3"), (kind, "frame kind 127"), (method, "method 200")]
    {
        let bytes = seal(&frames);
        let read = open(&bytes).text().and_then(|text| text.to_vec());
        for error in refusals(&bytes).into_iter().chain([open(&bytes).list().err(), read.err()]) {
            let message = error.unwrap().to_string();
            assert!(message.starts_with(&format!("unsupported {name} at byte")), "{message}");
        }
    }
}

#[test]
fn frames_that_overlap_are_not_read_over_and_over() {
    // Each header says that its body takes in the next thousand headers, and a little more.
    let mut bytes = Vec::new();
    for sequence in 0..5000 {
        let mut header = Frame { sequence, ..Frame::new(PAGE, Vec::new(), Vec::new()) }.to_bytes();
        header[20..24].copy_from_slice(&36_001u32.to_le_bytes());
        mend(&mut header);
        bytes.extend(header);
    }
    let (archive, meter) = Metered::open(&bytes);
    let mut recovered = Recovered::default();
    archive.salvage(1, |step| recovered.take(step)).unwrap();
    assert!(!recovered.errors.is_empty());
    assert!(meter.take() < 20 * bytes.len());
}

#[test]
fn large_dictionaries_that_serve_little_text_take_little_memory() {
    // One line of 60 bytes, each with a dictionary of its own that would expand to 60 MiB.
    let dictionary = grammar(&[doubling(15), vec![[270, 0]; 1900]].concat());
    let mut frames = Vec::new();
    for at in 0..60 {
        let flags = [STARTS | STARTS_LINE, 0, ENDS][usize::from(at > 0) + usize::from(at == 59)];
        frames.extend([
            dictionary.clone(),
            block(&[2 * at + 1, 0, at, 0, 1, flags, 1, 0, 1], b"a\0"),
        ]);
    }
    let bytes = seal(&frames);
    let few = seal(&[dictionary, coded(1, 0, &[97])]);
    for lines in [true, false] {
        let searcher = searcher(&query(), lines);
        let memory = |bytes: &[u8]| {
            let (archive, mut searched) = (open(bytes), Searched::default());
            let memory = peak_memory(|| searcher.archive(&archive, &mut searched).unwrap());
            assert_eq!(searched.count, 1);
            memory
        };
        let (for_one, for_all) = (memory(&few), memory(&bytes));
        assert!(for_all < 10 * for_one, "{for_all} bytes against {for_one}");
    }
    let memory = peak_memory(|| assert_eq!(Way::FromPipe.decode(&bytes).len(), 60));
    assert!(memory < MEMORY, "{memory} bytes");
}
