//! Round trips through the writer and the readers, and helpers for other modules' tests.

use std::io::Write;
use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;

use super::*;
use crate::codec::{CompressOptions, Method};

/// Lines of words from a small vocabulary, with a few awkward bytes among them.
pub fn sample_text(rng: &mut Rng, len: usize) -> Vec<u8> {
    const WORDS: &[&[u8]] = &[
        b"error",
        b"err",
        b"INFO",
        b"info",
        b"a",
        b"ab",
        b"abab",
        b"b",
        b"node-25",
        b"node-251",
        b"10.0.0.7",
        b" ",
        b" ",
        b" ",
        b"_",
        b"\n",
        b"\n",
        b"\n\n",
        b"\r\n",
        b"caf\xc3\xa9",
        b"\xe7\xa7\x81",
        b"\xff",
    ];
    let mut text = Vec::new();
    while text.len() < len {
        if text.len() > 20 && rng.u8(..8) == 0 {
            let start = rng.usize(..text.len() - 10);
            text.extend_from_within(start..text.len().min(start + rng.usize(..120)));
        }
        text.extend_from_slice(WORDS[rng.usize(..WORDS.len())]);
    }
    text.truncate(len);
    text
}

/// Options that encode every block, even where storing it would be smaller.
pub fn encoding(method: Method, bits: Option<u32>, block_len: usize) -> CompressOptions {
    CompressOptions {
        method,
        bits,
        block_len,
        threads: 1,
        always_encode: true,
        ..Default::default()
    }
}

pub fn compress(text: &[u8], options: &CompressOptions) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), options).unwrap();
    writer.write_all(text).unwrap();
    writer.finish().unwrap()
}

pub fn compress_members(members: &[(Member, Vec<u8>)], options: &CompressOptions) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), options).unwrap();
    for (member, text) in members {
        writer.start_member(member.clone()).unwrap();
        writer.write_all(text).unwrap();
    }
    writer.finish().unwrap()
}

/// The members of an archive, which must read the same from a pipe and by position.
pub fn members_of(bytes: &[u8]) -> Vec<(Option<Member>, Vec<u8>)> {
    let mut both: [Vec<(Option<Member>, Vec<u8>)>; 2] = Default::default();
    let collect = |members: &mut Vec<(Option<Member>, Vec<u8>)>, step: Decoded| {
        match step {
            Decoded::Member(member) => members.push((member.cloned(), Vec::new())),
            Decoded::Text { offset, bytes } => {
                let text = &mut members.last_mut().unwrap().1;
                assert_eq!(offset, text.len() as u64);
                text.extend_from_slice(bytes);
            }
            Decoded::Damage(error) => return Err(error),
        }
        Ok(())
    };
    let archive = Archive::from_bytes(bytes.to_vec()).unwrap();
    archive.decode(2, |step| collect(&mut both[0], step)).unwrap();
    decode(bytes, 1, |step| collect(&mut both[1], step)).unwrap();
    assert_eq!(both[0], both[1]);
    let [members, _] = both;
    let len: usize = members.iter().map(|(_, text)| text.len()).sum();
    assert_eq!(archive.directory().unwrap().extent.bytes, len as u64);
    members
}

fn text_of(bytes: &[u8]) -> Vec<u8> {
    members_of(bytes).into_iter().flat_map(|(_, text)| text).collect()
}

#[test]
fn any_bytes_round_trip_with_every_method() {
    let mut rng = Rng::with_seed(10);
    let random: Vec<u8> = (0..3000).map(|_| rng.u8(..)).collect();
    let texts = [
        vec![],
        vec![b'x'],
        vec![b'\n'; 700],
        b"no newline".repeat(300),
        random,
        sample_text(&mut rng, 5000),
    ];
    for &method in Method::ALL {
        for text in &texts {
            for block_len in [1 + rng.usize(..7), 512 << 10] {
                let mut options = encoding(method, None, block_len);
                options.always_encode = rng.bool();
                assert_eq!(&text_of(&compress(text, &options)), text, "{options:?}");
            }
        }
    }
}

#[test]
fn every_width_and_level_round_trips() {
    let text = sample_text(&mut Rng::with_seed(11), 20_000);
    for (bits, level) in (8..=20).zip((1..=9).cycle()) {
        let options = CompressOptions { level, ..encoding(Method::Repair, Some(bits), 3000) };
        let bytes = compress(&text, &options);
        assert_eq!(text_of(&bytes), text);
        let archive = Archive::from_bytes(bytes).unwrap();
        assert!(archive.walk().unwrap().all(|block| block.unwrap().model.unwrap().width == bits));
    }
}

#[test]
fn members_keep_their_names_modes_and_times() {
    let mut rng = Rng::with_seed(12);
    let mut members = Vec::new();
    for index in 0..60 {
        let mut member = Member::file(format!("logs/{}/{index}.log", index / 7));
        let since = Duration::new(rng.u64(..1 << 33), rng.u32(..1_000_000_000));
        member.mtime = if rng.bool() { UNIX_EPOCH + since } else { UNIX_EPOCH - since };
        member.mode = rng.u32(..=0o7777);
        let len = rng.usize(..400);
        let mut text = Vec::new();
        match rng.u8(..8) {
            0 => member.kind = MemberKind::Directory,
            1 => member.kind = MemberKind::Symlink(b"../\xff".to_vec()),
            2 => member.kind = MemberKind::HardLink(b"logs/0/0.log".to_vec()),
            3 => {}
            _ => text = sample_text(&mut rng, len),
        }
        members.push((member, text));
    }
    let expected: Vec<_> =
        members.iter().map(|(member, text)| (Some(member.clone()), text.clone())).collect();
    for block_len in [1, 50, 1000, 1 << 20] {
        assert_eq!(
            members_of(&compress_members(&members, &encoding(Method::Repair, None, block_len))),
            expected
        );
    }
}

#[test]
fn more_members_and_names_than_a_block_holds_round_trip() {
    for (count, name_len) in [(9000, 8), (200, 4096)] {
        let members: Vec<_> =
            (0..count).map(|n| (Member::file(format!("{n:x<name_len$}")), vec![])).collect();
        let found = members_of(&compress_members(&members, &CompressOptions::default()));
        assert!(
            found
                .into_iter()
                .map(|(member, _)| member.unwrap())
                .eq(members.into_iter().map(|(member, _)| member))
        );
    }
}

#[test]
fn joined_streams_are_one_text_and_every_block_can_be_walked_from() {
    let options = encoding(Method::Repair, None, 4);
    let parts: [&[u8]; 4] = [b"one\ntw", b"", b"o\nthree\n", b"four"];
    let mut bytes: Vec<u8> = parts.iter().flat_map(|part| compress(part, &options)).collect();
    assert_eq!(members_of(&bytes), [(None, parts.concat())]);
    bytes.extend(compress_members(&[(Member::file("a"), b"five\nsix".to_vec())], &options));
    bytes.extend(compress(&sample_text(&mut Rng::with_seed(13), 20_000), &options));
    assert_eq!(members_of(&bytes).len(), 3);

    let archive = Archive::from_bytes(bytes).unwrap();
    let blocks: Vec<_> = archive.walk().unwrap().map(Result::unwrap).collect();
    let listed = &archive.directory().unwrap().blocks;
    assert_eq!(blocks.len(), listed.len());
    assert!(listed.len() > format::page::MAX_ENTRIES);
    for (block, listed) in blocks.iter().zip(listed) {
        let mut walk =
            Walk::between(archive.source(), listed.bookmark, Some(listed.frame().end)).unwrap();
        assert_eq!(walk.next().unwrap().unwrap().pieces, block.pieces);
        assert!(walk.next().is_none());
        assert_eq!(listed.bookmark.starts_line, block.pieces[0].has(Flags::STARTS_LINE));
    }
}

#[test]
fn text_that_does_not_shrink_is_stored() {
    let mut text = vec![0; 1 << 20];
    Rng::with_seed(14).fill(&mut text);
    let bytes = compress(&text, &CompressOptions::default());
    assert!(bytes.len() < text.len() + text.len() / 1000);
    assert_eq!(text_of(&bytes), text);
}

#[test]
fn a_writer_that_failed_never_closes_its_stream() {
    struct FailsOnce(bool);
    impl Write for FailsOnce {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            if std::mem::take(&mut self.0) {
                Err(std::io::Error::other("full"))
            } else {
                Ok(bytes.len())
            }
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    let mut writer = Writer::new(FailsOnce(true), &CompressOptions::default()).unwrap();
    let long = Member::file("x".repeat(4096));
    assert!((0..10_000).any(|_| writer.start_member(long.clone()).is_err()));
    assert!(writer.finish().is_err());
}
