//! The archives in `tests/golden/`, which every release must read as this one does.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;
use vfgrep::{Member, MemberKind, Method};

use crate::access::compare;
use crate::common::*;
use crate::forge::{self, Frame};
use crate::judge::Truth;

const WIDTHS: [u32; 6] = [8, 9, 12, 16, 17, 20];

/// Each file in `invalid/`, and how its error ends or begins.
const INVALID: [(&str, &str); 8] = [
    ("cut-short", "it is cut short"),
    ("flipped-bit", "wrong checksum"),
    ("dropped-block", "a frame is missing, repeated or out of place"),
    ("forward-rule", "a rule refers to itself or to a later rule"),
    ("wrong-total", "the directory contradicts the frames"),
    ("version-255", "unsupported format version 255"),
    ("frame-kind-127", "unsupported frame kind 127"),
    ("method-255", "unsupported method 255"),
];

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name)
}

pub fn read(name: &str) -> Vec<u8> {
    fs::read(path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// What `members.vf` holds.
fn members(text: &[u8]) -> Vec<(Member, Vec<u8>)> {
    let member = |name: &[u8], kind, mode, mtime, text: &[u8]| {
        let mut member = Member::file(name);
        (member.kind, member.mode, member.mtime) = (kind, mode, mtime);
        (member, text.to_vec())
    };
    let recent = UNIX_EPOCH + Duration::new(1_700_000_000, 123_456_700);
    let early = UNIX_EPOCH - Duration::new(86_400, 500);
    vec![
        member(b"logs", MemberKind::Directory, 0o2755, recent, b""),
        member(b"logs/first.log", MemberKind::File, 0o644, recent, &text[..500]),
        member(b"logs/empty", MemberKind::File, 0o600, UNIX_EPOCH, b""),
        member(b"logs/caf\xe9.log", MemberKind::File, 0o444, early, &text[500..]),
        member(b"latest", MemberKind::Symlink(b"logs/first.log".to_vec()), 0o777, recent, b""),
        member(b"copy", MemberKind::HardLink(b"logs/first.log".to_vec()), 0o644, recent, b""),
    ]
}

#[test]
fn every_method_width_and_layout_is_read_and_searched() {
    let text = read("text.log");
    let methods = Method::ALL.iter().map(|&method| (format!("{method}.vf"), Some(method), None));
    let widths = WIDTHS.map(|bits| (format!("repair-{bits}-bits.vf"), None, Some(bits)));
    let layouts = ["joined.vf", "paged.vf"].map(|name| (name.into(), None, None));
    for (name, method, bits) in methods.chain(widths).chain(layouts) {
        println!("{name}");
        let archive = open(&Truth::unnamed(read(&name), &text).bytes);
        compare(&mut Rng::with_seed(1), &archive.text().unwrap(), &text, 1);
        let listing = archive.list().unwrap();
        assert!(method.is_none_or(|method| listing.methods == [method]));
        assert!(bits.is_none_or(|bits| listing.widths == [bits]));
    }
}

#[test]
fn members_have_their_names_kinds_modes_and_times() {
    let members = members(&read("text.log"));
    let contents = members.iter().map(|(member, text)| (Some(member.name.clone()), text.clone()));
    let archive = open(&Truth::new(read("members.vf"), contents.collect()).bytes);
    let listed = archive.list().unwrap().members.into_iter().map(|listed| listed.member.unwrap());
    assert!(listed.eq(members.iter().map(|(member, _)| member.clone())));
    assert_eq!(archive.member("copy").unwrap().to_vec().unwrap(), members[1].1);
}

#[test]
fn the_columns_and_deflated_text_of_format_2_are_read_and_searched() {
    let text = read("format-2/fields.log");
    for (name, column_blocks, deflated_blocks) in
        [("columns", 3, 0), ("columns-level-9", 3, 0), ("deflated", 0, 3)]
    {
        println!("{name}");
        let archive = open(&Truth::unnamed(read(&format!("format-2/{name}.vf")), &text).bytes);
        compare(&mut Rng::with_seed(1), &archive.text().unwrap(), &text, 1);
        let listing = archive.list().unwrap();
        assert_eq!(
            (listing.formats, listing.column_blocks, listing.deflated_blocks),
            (vec![2], column_blocks, deflated_blocks)
        );
    }
    Truth::unnamed(read("format-2/joined.vf"), &text);
    for (name, text, deflated_blocks) in
        [("members", &text[..], 0), ("members-deflated", &text[..3000], 1)]
    {
        let contents = members(text).into_iter().map(|(member, text)| (Some(member.name), text));
        let truth = Truth::new(read(&format!("format-2/{name}.vf")), contents.collect());
        assert_eq!(open(&truth.bytes).list().unwrap().deflated_blocks, deflated_blocks);
    }
}

/// The text of `format-2/flushed-columns.vf`, which is too long to keep beside it.
fn counters() -> Vec<u8> {
    let line = |n: u32| format!("{} hit for request {:06} of the day\n", 1_700_000_000 + n, 7 * n);
    (0..4000).map(line).collect::<String>().into_bytes()
}

/// The part of that text which `format-2/flushed-chain.vf` holds.
const CHAIN: Range<usize> = 3200 * 45..3400 * 45;

/// The first dictionary of a flushed stream and the two blocks after it, as a stream of their own.
/// The writer makes none so short, since it first learns from much text.
fn first_chain_of_codewords(bytes: &[u8]) -> Vec<u8> {
    let frames = forge::split(bytes).into_iter();
    let mut frames: Vec<_> =
        frames.skip_while(|frame| frame.kind != forge::DICTIONARY).take(3).collect();
    let mut before = forge::Summary::default();
    for (sequence, frame) in (0..).zip(&mut frames) {
        frame.sequence = sequence;
        let Some(summary) = frame.summary() else { continue };
        let rest = &mut &frame.head[..];
        let [.., flags] = [(); 6].map(|()| forge::varint(rest).unwrap());
        let flags = if sequence == 1 { flags | forge::STARTS } else { flags };
        let start = forge::varints(&[1, 0, before.len, before.newlines, 1, flags]);
        frame.head = [&start, *rest].concat();
        before = summary;
    }
    forge::join(&frames)
}

#[test]
fn flushed_streams_are_read_and_searched_with_or_without_their_ends() {
    for (name, text, streams, has_columns) in [
        ("flushed", read("format-2/fields.log"), 3, false),
        ("flushed-columns", counters(), 1, true),
        ("flushed-chain", counters()[CHAIN].to_vec(), 1, true),
    ] {
        println!("{name}");
        let archive = open(&Truth::unnamed(read(&format!("format-2/{name}.vf")), &text).bytes);
        compare(&mut Rng::with_seed(1), &archive.text().unwrap(), &text, 1);
        let listing = archive.list().unwrap();
        assert_eq!((listing.streams, listing.column_blocks > 1), (streams, has_columns));
    }
}

#[test]
fn invalid_archives_are_refused_for_their_reason() {
    for (name, reason) in INVALID {
        let bytes = read(&format!("invalid/{name}.vf"));
        for way in WAYS {
            for error in [way.verify(&bytes).unwrap_err(), way.decode(&bytes).errors.remove(0)] {
                let message = error.to_string();
                assert!(message.ends_with(reason) || message.starts_with(reason), "{message}");
            }
        }
    }
}

/// A made-up log, with a few of the bytes that heads have flags for.
fn make_text() -> Vec<u8> {
    let (mut rng, mut text) = (Rng::with_seed(1), Vec::new());
    for second in 0..100 {
        let event = ["cache hit for", "cache miss for", "evicted", "café 私 read"][rng.usize(..4)];
        let (node, key) = (rng.u32(..4), rng.u32(..300));
        text.extend(
            format!("12:{:02}:{:02} node-{node} {event} /items/{key}", second / 60, second % 60)
                .bytes(),
        );
        text.extend_from_slice(match second {
            20 => b"\r\n",
            40 => b" \xff\n\n",
            60 => b" \0\n",
            99 => b"",
            _ => b"\n",
        });
    }
    text
}

/// A made-up log with fields of every alphabet, whose values call for every kind of token.
fn make_fields() -> Vec<u8> {
    let mut rng = Rng::with_seed(2);
    let mut text = Vec::new();
    for (number, line) in (0..).zip(lines_of(&log(&mut rng, 300))) {
        let extra = match number % 10 {
            0 => format!(" {:08X}-{:04X}", rng.u32(..), rng.u16(..)),
            1 => format!(" k{}", (0..12).map(|_| rng.alphanumeric()).collect::<String>()),
            2 => format!(" [{:018}]", rng.u64(..10u64.pow(18))),
            3 => format!(" ({:04})", rng.u32(..10_000) >> rng.u32(..12)),
            4..8 => format!(" <{}>", 9000 - number * 7 + rng.u32(..40)),
            _ => format!(" {{{:04}}}", if rng.u8(..9) == 0 { 5000 } else { rng.u32(..3) }),
        };
        text.extend([line.trim_ascii_end(), extra.as_bytes(), b"\n"].concat());
    }
    text.pop();
    text
}

/// Adds the files that are missing, such as that of a new method. It never replaces one.
#[test]
#[ignore = "writes to tests/golden"]
fn write_missing_files() {
    fs::create_dir_all(path("invalid")).unwrap();
    let write = |name: &str, bytes: Vec<u8>| {
        if !path(name).exists() {
            fs::write(path(name), bytes).unwrap();
        }
    };
    write("text.log", make_text());
    let text = read("text.log");
    for &method in Method::ALL {
        write(&format!("{method}.vf"), compress(&text, &coding(method, 1500)));
    }
    for bits in WIDTHS {
        let mut options = coding(Method::Repair, 1500);
        (options.bits, options.level) = (Some(bits), 9);
        write(&format!("repair-{bits}-bits.vf"), compress(&text, &options));
    }
    let repair = coding(Method::Repair, 1500);
    write("members.vf", compress_members(&members(&text), &repair));
    let streams = [
        compress(&text[..1000], &repair),
        compress(b"", &repair),
        compress(&text[1000..1030], &storing(20)),
        compress(&text[1030..], &coding(Method::Tunstall, 1500)),
    ];
    write("joined.vf", streams.concat());

    fs::create_dir_all(path("format-2")).unwrap();
    write("format-2/fields.log", make_fields());
    let fields = read("format-2/fields.log");
    let mut smallest = lifting(8000);
    smallest.level = 9;
    write("format-2/columns.vf", compress(&fields, &lifting(8000)));
    write("format-2/columns-level-9.vf", compress(&fields, &smallest));
    write(
        "format-2/deflated.vf",
        fields.chunks(7001).flat_map(|part| compress(part, &deflating(8000))).collect(),
    );
    write("format-2/members.vf", compress_members(&members(&fields), &lifting(8000)));
    write(
        "format-2/members-deflated.vf",
        compress_members(&members(&fields[..3000]), &deflating(8000)),
    );
    let streams = fields.chunks(7001).zip([lifting(8000), repair, deflating(8000)]);
    write(
        "format-2/joined.vf",
        streams.flat_map(|(part, options)| compress(part, &options)).collect(),
    );

    let streams = fields.chunks(7001).zip([false, true, false]).flat_map(|(part, finished)| {
        flushed(std::iter::once(&part[..20]).chain(part[20..].chunks(1500)), finished)
    });
    write("format-2/flushed.vf", streams.collect());
    write("format-2/flushed-columns.vf", flushed(counters().chunks(4500), false));
    let chain = first_chain_of_codewords(&read("format-2/flushed-columns.vf"));
    write("format-2/flushed-chain.vf", chain);

    let sound = forge::split(&read("repair.vf"));
    let changed = |change: &dyn Fn(&mut Vec<Frame>)| {
        let mut frames = sound.clone();
        change(&mut frames);
        frames
    };
    let extra =
        [Frame::new(0xff, b"head".into(), b"body".into()), Frame::new(forge::PAGE, vec![], vec![])];
    write("paged.vf", forge::seal(&[&sound[..2], &extra, &sound[2..]].concat()));
    let mut flipped = forge::join(&sound);
    flipped[50] ^= 1;
    let invalid = [
        forge::join(&sound[..3]),
        flipped,
        forge::join(&changed(&|frames| drop(frames.remove(2)))),
        forge::seal(&changed(&|frames| frames[0].body = forge::varints(&[1, 1, 256, 0, 0, 1]))),
        forge::join(&changed(&|frames| frames.last_mut().unwrap().head[17] ^= 1)),
        forge::seal(&changed(&|frames| frames[0].version = 255)),
        forge::seal(&changed(&|frames| frames[1].kind = 127)),
        forge::seal(&changed(&|frames| frames[0].head[0] = 255)),
    ];
    for ((name, _), bytes) in INVALID.into_iter().zip(invalid) {
        write(&format!("invalid/{name}.vf"), bytes);
    }
}
