//! Compressed streams, how they are told from text, and encodings.

use std::io::{self, Read};

use vfgrep::{Encoding, Flow, Line, Query, QueryOptions, SearchOptions, Searcher, Sink};

use crate::foreign::{
    CHECKED, Trickle, UNCHECKED, assert_text, compress, gzip, legacy_lz4, lz4, unwrap, xz, zstd,
};
use crate::support::{log, noise};

#[test]
fn every_format_is_read_however_it_arrives() {
    let long = [log(4000), noise(3000), vec![b'a'; 9000]].concat();
    for (_, encode) in CHECKED.into_iter().chain(UNCHECKED) {
        assert_text(&*encode(&long), &long);
        assert_text(&*encode(b""), b"");
        assert_text(Trickle(&encode(&log(50))), &log(50));
    }
    // As `compress` itself writes it.
    assert_text(&b"\x1f\x9d\x90\x61\xc4\x04\x1c\x28\x46\x01"[..], b"abababab\n");
}

#[test]
fn streams_may_be_joined_mixed_and_padded() {
    let skippable = b"\x50\x2a\x4d\x18\x03\0\0\0abc".to_vec();
    for (_, encode) in CHECKED.into_iter().chain([UNCHECKED[0]]) {
        let streams = [encode(b"one\ntw"), encode(b""), encode(b"o\n"), vec![0; 700]].concat();
        assert_text(&*streams, b"one\ntwo\n");
        assert_text(Trickle(&streams), b"one\ntwo\n");
    }
    let parts = [skippable.clone(), lz4(b"a"), xz(b"b"), vec![0; 4], zstd(b"c"), skippable.clone()];
    assert_text(&*[parts.concat(), legacy_lz4(b"d"), compress(b"e")].concat(), b"abcde");
    for len in 4..skippable.len() {
        assert_eq!(unwrap(&skippable[..len]).error, "damaged zstd data: it is cut short");
    }
}

#[test]
fn every_truncation_is_an_error_after_true_text() {
    let text = log(20);
    for (name, encode) in CHECKED {
        let stream = encode(&text);
        let joined = stream.repeat(2);
        for len in (6..joined.len()).filter(|&len| len != stream.len()) {
            let found = unwrap(&joined[..len]);
            assert!(found.error.starts_with(&format!("damaged {name} data")), "{len} of {name}");
            assert!(text.repeat(2).starts_with(&found.text));
        }
    }
    let legacy = legacy_lz4(&text);
    assert!((5..legacy.len()).all(|len| unwrap(&legacy[..len]).error.ends_with("cut short")));
}

#[test]
fn all_the_text_comes_before_a_wrong_checksum() {
    for text in [log(20), log(5000)] {
        for (name, encode) in CHECKED {
            let mut stream = encode(&text);
            let at = stream.len() - if name == "xz" { 10 } else { 2 };
            stream[at] ^= 1;
            let found = unwrap(&*stream);
            assert!(found.error.starts_with(&format!("damaged {name} data")), "{}", found.error);
            assert!(found.text == text, "{name}: {} of {}", found.text.len(), text.len());
        }
    }
}

#[test]
fn a_flipped_bit_never_gives_wrong_text_in_silence_or_a_panic() {
    let (text, mut rng) = (log(20), fastrand::Rng::with_seed(1));
    for (index, (name, encode)) in CHECKED.into_iter().chain(UNCHECKED).enumerate() {
        let stream = encode(&text);
        for at in 0..stream.len() {
            let mut stream = stream.clone();
            stream[at] ^= 1 << rng.u8(..8);
            let found = unwrap(&*stream);
            let is_seen = !found.error.is_empty() || found.text == text;
            assert!(is_seen || index >= CHECKED.len(), "byte {at} of {name}");
        }
    }
}

#[test]
fn long_windows_are_read_up_to_the_limit() {
    // A frame with this window and one raw block.
    let frame = |log: u8| [&b"\x28\xb5\x2f\xfd\0"[..], &[(log - 10) << 3], b"\x11\0\0hi"].concat();
    assert_text(&*frame(28), b"hi");
    assert_text(&*frame(31), b"hi");
    assert_eq!(unwrap(&*frame(32)).error, "the zstd window's size exceeds the limit of 2147483648");
}

#[test]
fn containers_nest_four_deep() {
    let four = gzip(&xz(&zstd(&gzip(b"text\n"))));
    assert_text(&*four, b"text\n");
    assert!(unwrap(&*gzip(&four)).error.contains("exceeds the limit of 4"));
}

struct Lines(Vec<String>, Flow);

impl Sink for Lines {
    fn line(&mut self, line: &Line) -> Flow {
        self.0.push(String::from_utf8_lossy(line.text).into());
        self.1
    }
}

fn lines(reader: impl Read, encoding: Encoding, flow: Flow) -> Vec<String> {
    let (mut options, mut lines) = (SearchOptions::default(), Lines(Vec::new(), flow));
    options.encoding = encoding;
    let query = Query::new("", &QueryOptions::default()).unwrap();
    Searcher::new(&query, &options).reader(reader, &mut lines).unwrap();
    lines.0
}

#[test]
fn text_after_gzip_is_searched_as_zgrep_does_but_not_converted() {
    let stream = [gzip(b"one\n"), b"two\n".into()].concat();
    assert_eq!(lines(&*stream, Encoding::AUTO, Flow::Continue), ["one", "two"]);
    for (name, encode) in CHECKED {
        let error = unwrap(&*[encode(b"one\n"), b"two\n".into()].concat()).error;
        assert_eq!(error, format!("damaged {name} data: other data follows its end"));
    }
}

#[test]
fn text_that_resembles_a_signature_is_text() {
    let ustar = format!("{}ustar 00{}", "x".repeat(257), "y".repeat(300));
    for text in ["BZh", "BZh9 is a level", "BZh91AY&SX", &ustar, &ustar[..270]] {
        assert_eq!(lines(text.as_bytes(), Encoding::AUTO, Flow::Continue), [text]);
    }
}

#[test]
fn a_short_first_line_is_searched_without_waiting_for_more() {
    struct Stalled;

    impl Read for Stalled {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("a pipe would block here");
        }
    }

    assert_eq!(lines(Trickle(b"a\n").chain(Stalled), Encoding::AUTO, Flow::Stop), ["a"]);
}

#[test]
fn a_byte_order_mark_overrules_the_encoding() {
    let latin1 = Encoding::for_label("latin1").unwrap();
    let utf16: Vec<u8> = "\u{feff}é😀\nz".encode_utf16().flat_map(u16::to_be_bytes).collect();
    assert_eq!(lines(Trickle(b"caf\xe9\n"), latin1, Flow::Continue), ["café"]);
    assert_eq!(lines(Trickle(&utf16), latin1, Flow::Continue), ["é😀", "z"]);
    let cut = &utf16[..utf16.len() - 1];
    assert_eq!(lines(cut, Encoding::AUTO, Flow::Continue), ["é😀", "\u{fffd}"]);
}
