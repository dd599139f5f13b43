//! Listing and random access, against slices of the plain text.

use std::io::{BufRead, Read, Seek, SeekFrom};

use fastrand::Rng;
use vfgrep::{Error, Member, MemberKind, Method, Text};

use crate::common::*;
use crate::meter::{Metered, peak_memory};

/// Compares `view` with `text` in random ways, and then narrower views, `depth` levels down.
pub fn compare(rng: &mut Rng, view: &Text, text: &[u8], depth: u32) {
    let lines = lines_of(text);
    assert_eq!((view.len(), view.line_count().unwrap()), (text.len() as u64, lines.len() as u64));
    assert_eq!(view.to_vec().unwrap(), text);
    let mut reader = view.clone();
    for _ in 0..3 {
        let (start, len) = (rng.usize(..text.len() + 3), rng.usize(..text.len() + 3));
        let from_end = SeekFrom::End(start as i64 - text.len() as i64);
        assert_eq!(reader.seek(from_end).unwrap(), start as u64);
        let mut read = Vec::new();
        reader.by_ref().take(len as u64).read_to_end(&mut read).unwrap();
        assert!(read.iter().eq(text.iter().skip(start).take(len)));
        let rest = text.get(start + read.len()..).unwrap_or_default();
        read.clear();
        reader.read_until(b'\n', &mut read).unwrap();
        assert_eq!(read, lines_of(rest).first().copied().unwrap_or_default());
    }
    let Some(depth) = depth.checked_sub(1) else { return };
    let mut range = |len: usize| {
        let start = rng.usize(..=len);
        (start, rng.usize(start..=len))
    };
    let ((start, end), (first, last), (count, _)) =
        (range(text.len()), range(lines.len()), range(lines.len() + 2));
    for (view, text) in [
        (view.byte_range(start as u64..end as u64), text[start..end].to_vec()),
        (view.line_range(first as u64 + 1..last as u64 + 1), lines[first..last].concat()),
        (view.tail(count as u64), lines[lines.len().saturating_sub(count)..].concat()),
    ] {
        compare(rng, &view.unwrap(), &text, depth);
    }
}

fn member(name: &str, kind: MemberKind) -> (Member, Vec<u8>) {
    let mut member = Member::file(name);
    member.kind = kind;
    (member, Vec::new())
}

#[test]
fn ranges_of_every_method_equal_slices_of_the_text() {
    let mut rng = Rng::with_seed(1);
    for &method in Method::ALL {
        for (block_len, len) in [(3, 100), (700, 5000), (1 << 19, 5000)] {
            let text = prose(&mut rng, len);
            let view = open(&compress(&text, &coding(method, block_len))).text().unwrap();
            compare(&mut rng, &view, &text, 3);
        }
    }
}

#[test]
fn members_and_joined_streams_have_ranges_and_are_listed() {
    let mut rng = Rng::with_seed(2);
    for round in 0..24 {
        let block_len = [4, 90, 5000][round % 3];
        let options =
            if round % 4 == 0 { storing(block_len) } else { coding(Method::Repair, block_len) };
        let parts: Vec<Vec<u8>> =
            (0..6).map(|part| prose(&mut rng, (round + part) % 4 * 60)).collect();
        let members: Vec<_> = (0..)
            .zip(&parts)
            .map(|(n, text)| (Member::file(format!("{n}")), text.clone()))
            .collect();
        let unnamed: Vec<u8> = parts.iter().flat_map(|part| compress(part, &options)).collect();
        let bytes = [&unnamed[..], &compress_members(&members, &options), &unnamed].concat();
        let (archive, all) = (open(&bytes), parts.concat());
        compare(&mut rng, &archive.text().unwrap(), &all.repeat(3), 2);
        for (member, text) in &members {
            compare(&mut rng, &archive.member(&member.name).unwrap(), text, 1);
        }
        let named = members.iter().map(|(member, text)| (Some(member.clone()), text));
        let expected = [(None, &all)].into_iter().chain(named).chain([(None, &all)]);
        let expected: Vec<_> =
            expected.map(|(member, text)| (member, text.len(), lines_of(text).len())).collect();
        for way in WAYS {
            let listing = way.list(&bytes).unwrap();
            assert_eq!((listing.streams, listing.archive_len), (13, bytes.len() as u64));
            assert_eq!(listing.len, 3 * all.len() as u64);
            let listed = listing.members.into_iter();
            let listed = listed.map(|it| (it.member, it.len as usize, it.lines as usize));
            assert_eq!(listed.collect::<Vec<_>>(), expected);
        }
    }
}

#[test]
fn a_listing_tells_methods_and_widths() {
    let text = prose(&mut Rng::with_seed(3), 1000);
    let mut bytes = compress(b"x", &storing(10));
    for (method, bits) in [(Method::Stvf, 12), (Method::Repair, 9), (Method::Stvf, 9)] {
        let mut options = coding(method, 1000);
        options.bits = Some(bits);
        bytes.extend(compress(&text, &options));
    }
    let listing = open(&bytes).list().unwrap();
    assert_eq!(
        (listing.methods, listing.widths),
        (vec![Method::Stvf, Method::Repair], vec![9, 12])
    );
    assert_eq!((listing.dictionaries, listing.blocks, listing.stored_blocks), (3, 4, 1));
}

#[test]
fn a_range_outside_the_text_is_refused() {
    let text = open(&compress(b"one\ntwo\nthree", &storing(5))).text().unwrap();
    let (two, one) = (2, 1);
    for range in [
        text.byte_range(14..),
        text.byte_range(..14),
        text.byte_range(two..one),
        text.byte_range(..=u64::MAX),
    ] {
        assert!(matches!(range, Err(Error::OutOfRange { unit: "bytes", len: 13, .. })));
    }
    for range in [
        text.line_range(0..=1),
        text.line_range(4..),
        text.line_range(3..=4),
        text.line_range(two..=one),
    ] {
        assert!(matches!(range, Err(Error::OutOfRange { unit: "lines", len: 3, .. })));
    }
    assert!(text.byte_range(13..).unwrap().is_empty());
    assert_eq!(text.line_range(3..).unwrap().to_vec().unwrap(), b"three");
    assert!(text.clone().seek(SeekFrom::Current(-1)).is_err());

    let empty = open(&compress(b"", &storing(5))).text().unwrap();
    assert!(empty.line_range(1..).unwrap().is_empty() && empty.tail(3).unwrap().is_empty());
    assert!(empty.line_range(1..=1).is_err());
    assert!(matches!(open(b"plain text, no archive").text(), Err(Error::NotAnArchive)));
}

#[test]
fn a_name_stands_for_what_extraction_would_leave_there() {
    let members = [
        (Member::file("log"), b"old\n".to_vec()),
        member("hard", MemberKind::HardLink(b"log".to_vec())),
        (Member::file("log"), b"new\n".to_vec()),
        member("soft", MemberKind::Symlink(b"log".to_vec())),
        member("folder", MemberKind::Directory),
        member("loop", MemberKind::HardLink(b"loop".to_vec())),
    ];
    let archive = open(&compress_members(&members, &storing(100)));
    assert_eq!(archive.member("log").unwrap().to_vec().unwrap(), b"new\n");
    assert_eq!(archive.member("hard").unwrap().to_vec().unwrap(), b"old\n");
    for name in ["soft", "folder"] {
        assert!(matches!(archive.member(name), Err(Error::NotAFile { .. })));
    }
    assert!(matches!(archive.member("loop"), Err(Error::NoSuchMember { .. })));
    assert_eq!(
        archive.member("\x1b[2J").unwrap_err().to_string(),
        r#"no member is named "\u{1b}[2J""#
    );
}

#[test]
fn a_few_lines_take_one_block_and_its_dictionary() {
    let text = prose(&mut Rng::with_seed(4), 200_000);
    let bytes = compress(&text, &coding(Method::Repair, 10_000)).repeat(50);
    let (archive, meter) = Metered::open(&bytes);
    let mut tail = Vec::new();
    let memory = peak_memory(|| tail = archive.text().unwrap().tail(20).unwrap().to_vec().unwrap());
    assert_eq!(tail, lines_of(&text).rchunks(20).next().unwrap().concat());
    assert!(meter.take() < bytes.len() / 50 && memory < 1 << 20);
    archive.list().unwrap();
    assert!(meter.take() < bytes.len() / 5);
}
