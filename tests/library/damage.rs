//! Accidents: cuts, flipped bits, and frames out of place.

use std::fs::File;
use std::io::{ErrorKind, Write};

use fastrand::Rng;
use vfgrep::{Archive, Error, Flow, Line, Loss, Member, MemberKind, Method, Query, Sink};

use crate::common::*;
use crate::forge::{BLOCK, DICTIONARY, END, Frame, join, split};
use crate::judge::Truth;

/// In blocks of 24 bytes, one line spans two and the last has no newline.
const TEXT: &[u8] = b"a hit\nb hit\nmiss\nmiss hit miss miss miss hit miss\nhit\nhit";

fn plain(method: Method) -> Truth {
    Truth::unnamed(compress(TEXT, &coding(method, 24)), TEXT)
}

fn named() -> Truth {
    let mut folder = Member::file("d");
    folder.kind = MemberKind::Directory;
    let members = [
        (Member::file("a"), b"miss\nhit\n".to_vec()),
        (folder, Vec::new()),
        (Member::file("d/b"), TEXT.to_vec()),
        (Member::file("d/c"), b"hit\n".to_vec()),
    ];
    let bytes = compress_members(&members, &coding(Method::Repair, 32));
    Truth::new(bytes, members.map(|(member, text)| (Some(member.name), text)).to_vec())
}

/// Three streams, one of them empty, with a line that runs from the first into the last.
fn joined() -> Truth {
    let parts = [&TEXT[..30], b"", &TEXT[30..]];
    Truth::unnamed(parts.map(|part| compress(part, &coding(Method::Repair, 20))).concat(), TEXT)
}

/// An archive whose stored blocks hold another, with sound frames and matches of its own.
fn nested(block_len: usize) -> Truth {
    let inner = compress(b"an inner hit\nhit\n", &storing(13));
    let text = [b"a hit\n", &inner[..], b"\nlast hit\n"].concat();
    let mut options = storing(block_len);
    // Codewords this wide save nothing.
    options.bits = Some(20);
    let truth = Truth::unnamed(compress(&text, &options), &text);
    assert!(split(&truth.bytes).iter().all(|frame| frame.kind != DICTIONARY));
    truth
}

/// The text that depends on the frame at `index`.
fn at_stake(frames: &[Frame], index: usize) -> usize {
    let served = frames[index + 1..].iter().take_while(|frame| frame.kind == BLOCK).count();
    let end = index + 1 + if frames[index].kind == DICTIONARY { served } else { 0 };
    frames[index..end].iter().filter_map(Frame::summary).map(|block| block.len as usize).sum()
}

/// Each frame's place in the list, with the bytes that it takes.
fn spans(frames: &[Frame]) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
    let mut end = 0;
    frames.iter().enumerate().map(move |(index, frame)| {
        end += frame.len();
        (index, end - frame.len()..end)
    })
}

/// Flips every bit in turn. Unless `thorough`, only one flip in each byte meets every reader.
fn flip(truth: &Truth, thorough: bool, label: &str) {
    let (frames, mut bytes) = (split(&truth.bytes), truth.bytes.clone());
    for (index, span) in spans(&frames) {
        for (at, bit) in span.flat_map(|at| (0..8).map(move |bit| (at, bit))) {
            bytes[at] ^= 1 << bit;
            if thorough || bit == at % 8 {
                truth.judge(&bytes, at_stake(&frames, index), &(label, at, bit));
            } else {
                truth.glance(&bytes, [WAYS[bit % 2], WAYS[1 - bit % 2]], &(label, at, bit));
            }
            bytes[at] ^= 1 << bit;
        }
    }
}

fn cut(truth: &Truth, label: &str) {
    let frames = split(&truth.bytes);
    for (index, span) in spans(&frames) {
        let rest =
            frames[index..].iter().filter_map(Frame::summary).map(|block| block.len as usize);
        let may_lose = rest.sum();
        // Whole streams are a sound archive, and nothing in one tells that another followed it.
        if frames[index].kind == END && index + 1 < frames.len() {
            continue;
        }
        let between_streams = index > 0 && frames[index - 1].kind == END;
        for len in span.skip(between_streams.into()) {
            truth.judge(&truth.bytes[..len], may_lose, &(label, len));
        }
    }
}

#[test]
fn every_flipped_bit_is_seen_and_costs_only_its_frame() {
    Method::ALL.iter().for_each(|&method| flip(&plain(method), false, method.name()));
}

#[test]
#[ignore = "takes half a minute"]
fn every_flipped_bit_meets_every_reader() {
    Method::ALL.iter().for_each(|&method| flip(&plain(method), true, method.name()));
    [named(), joined(), nested(100)].iter().for_each(|truth| flip(truth, true, "layouts"));
}

#[test]
fn every_cut_is_seen_and_costs_only_what_follows() {
    Method::ALL.iter().for_each(|&method| cut(&plain(method), method.name()));
}

#[test]
fn columns_and_deflated_text_bear_every_cut_and_flipped_bit() {
    let text = log(&mut Rng::with_seed(1), 6);
    for (options, label) in [(lifting(130), "columns"), (deflating(220), "deflated")] {
        let truth = Truth::unnamed(compress(&text, &options), &text);
        let listing = open(&truth.bytes).list().unwrap();
        assert!(
            listing.blocks > 1 && listing.column_blocks + listing.deflated_blocks == listing.blocks
        );
        flip(&truth, false, label);
        cut(&truth, label);
    }
}

#[test]
fn members_and_joined_streams_bear_damage() {
    for (truth, label) in [(named(), "named"), (joined(), "joined")] {
        flip(&truth, false, label);
        cut(&truth, label);
    }
}

#[test]
fn an_archive_inside_an_archive_is_never_taken_for_the_outer_one() {
    for block_len in [100, 1000] {
        flip(&nested(block_len), false, "nested");
        cut(&nested(block_len), "nested");
    }
}

#[test]
fn dropped_repeated_and_swapped_frames_are_seen() {
    let methods = Method::ALL.iter().map(|&method| plain(method));
    // Blocks of one length, which the directory cannot tell apart by their size.
    let even = b"hit1\nhit2\nhit3\nhit4\nhit5\n";
    let even = Truth::unnamed(compress(even, &storing(5)), even);
    for (number, truth) in methods.chain([named(), even]).enumerate() {
        let frames = split(&truth.bytes);
        for first in 0..frames.len() {
            let mut dropped = frames.clone();
            dropped.remove(first);
            truth.judge(&join(&dropped), at_stake(&frames, first), &(number, "dropped", first));
            for second in first + 1..=frames.len() {
                let mut repeated = frames.clone();
                repeated.insert(second, frames[first].clone());
                // The first frame after a stream's end begins another stream, as in `cat a a`.
                if (first, second) != (0, frames.len()) {
                    truth.judge(&join(&repeated), 0, &(number, "repeated", first, second));
                }
                if second < frames.len() {
                    let mut swapped = frames.clone();
                    swapped.swap(first, second);
                    // Of three frames in reverse order, any two may be the ones out of place.
                    let middle = (second == first + 2).then_some(first + 1);
                    let moved = [first, second].into_iter().chain(middle);
                    let may_lose = moved.map(|index| at_stake(&frames, index)).sum();
                    truth.judge(&join(&swapped), may_lose, &(number, "swapped", first, second));
                }
            }
        }
    }
}

#[test]
fn a_frame_of_another_archive_is_not_taken_in() {
    let truth = plain(Method::Repair);
    let frames = split(&truth.bytes);
    for stranger in split(&compress(b"a foreign hit\nand a second hit\n", &storing(17))) {
        for at in 1..frames.len() {
            let mut mixed = frames.clone();
            mixed.insert(at, stranger.clone());
            truth.judge(&join(&mixed), 0, &("inserted", stranger.sequence, at));
            if at + 1 < frames.len() {
                mixed.remove(at + 1);
                let case = ("replaced", stranger.sequence, at);
                truth.judge(&join(&mixed), at_stake(&frames, at), &case);
            }
        }
    }
}

#[test]
fn stretches_that_are_zeroed_lost_or_added_cost_only_their_frames() {
    let mut rng = Rng::with_seed(1);
    let text = prose(&mut rng, 1500);
    let truth = Truth::unnamed(compress(&text, &coding(Method::Repair, 100)), &text);
    let frames = split(&truth.bytes);
    for round in 0..300 {
        let start = rng.usize(8..truth.bytes.len() - 1);
        let end = truth.bytes.len().min(start + rng.usize(1..200));
        let (before, after) = (&truth.bytes[..start], &truth.bytes[end..]);
        let damaged = match round % 3 {
            0 => [before, &vec![0; end - start], after].concat(),
            1 => [before, after].concat(),
            _ => [before, &prose(&mut rng, 50), &truth.bytes[start..]].concat(),
        };
        let hit = spans(&frames).filter(|(_, span)| span.start < end && start < span.end);
        let may_lose = hit.map(|(index, _)| at_stake(&frames, index)).sum();
        if damaged != truth.bytes {
            truth.judge(&damaged, may_lose, &(round, start, end));
        }
    }
}

#[test]
fn salvage_needs_neither_the_start_nor_the_directory() {
    let stored = Truth::unnamed(compress(TEXT, &storing(24)), TEXT);
    for truth in [stored, named(), plain(Method::Repair)] {
        let frames = split(&truth.bytes);
        let directory = truth.bytes.len() - frames[frames.len() - 1].len();
        for (index, span) in spans(&frames[..frames.len() - 1]) {
            let may_lose = (0..=index).map(|index| at_stake(&frames, index)).sum();
            for start in span.skip(1) {
                for way in WAYS {
                    truth.judge_salvage(way, &truth.bytes[start..], may_lose);
                    truth.judge_salvage(way, &truth.bytes[start..directory], may_lose);
                }
            }
        }
    }
    assert!(matches!(Way::FromPipe.salvage(TEXT).errors[..], [Error::NotAnArchive]));
}

#[test]
fn a_lost_dictionary_costs_its_blocks_but_not_their_names() {
    let mut bytes = named().bytes;
    bytes.extend(compress(TEXT, &coding(Method::Repair, 24)));
    bytes[10] ^= 1;
    for way in WAYS {
        let salvaged = way.salvage(&bytes);
        let lost = salvaged.losses.iter().map(|loss| match loss {
            Loss::Text { member: Some(name), start: 0, end: Some(end), .. } => (&name[..], *end),
            other => panic!("{other:?}"),
        });
        assert!(lost.eq([(&b"a"[..], 9), (b"d/b", TEXT.len() as u64), (b"d/c", 4)]));
        assert!(salvaged.contents().contains(&(Some(b"d".to_vec()), Vec::new())));
        assert_eq!(salvaged.contents().pop(), Some((None, TEXT.to_vec())));
    }
}

#[test]
fn a_stream_that_is_cut_short_does_not_hide_those_joined_to_it() {
    let options = coding(Method::Repair, 24);
    let (first, second) = (compress(TEXT, &options), compress(b"next\nnext hit\n", &options));
    let query = Query::new("hit", &Default::default()).unwrap();
    let whole_lines =
        naive_search(&vec![(None, [TEXT, b"next\nnext hit\n", TEXT].concat())], b"hit");
    for len in 8..first.len() {
        let bytes = [&first[..len], &second, &first].concat();
        for way in WAYS {
            let salvaged = way.salvage(&bytes);
            let text = salvaged.contents().remove(0).1;
            assert!(text.ends_with(&[b"next\nnext hit\n", TEXT].concat()), "{len} {salvaged:?}");
            assert!(!salvaged.errors.is_empty());
            let searched = way.search(&bytes, &searcher(&query, true));
            let is_whole = |hit: &Hit| whole_lines.iter().any(|line| line.3 == hit.3);
            assert!(searched.hits.iter().all(is_whole), "{len} {searched:?}");
            assert!(searched.hits.iter().any(|hit| hit.3 == b"next hit"));
        }
    }
}

#[test]
fn an_archive_that_shrinks_while_it_is_read_gives_an_error() {
    struct Shrinker<'a>(&'a File);

    impl Sink for Shrinker<'_> {
        fn line(&mut self, _: &Line) -> Flow {
            self.0.set_len(1000).unwrap();
            Flow::Continue
        }
    }

    let shrank = |result: Result<(), Error>| {
        assert!(
            matches!(result, Err(Error::Io(error)) if error.kind() == ErrorKind::UnexpectedEof)
        );
    };
    let text = prose(&mut Rng::with_seed(2), 50_000);
    let query = Query::new("hit", &Default::default()).unwrap();
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&compress(&text, &coding(Method::Repair, 1000))).unwrap();
    let archive = Archive::open(file.path()).unwrap();
    let view = archive.text().unwrap();
    let reopened = file.reopen().unwrap();
    shrank(searcher(&query, true).file(&reopened, &mut Shrinker(file.as_file())));
    shrank(view.tail(1).map(drop));
    shrank(archive.decompress(Vec::new()));
    shrank(archive.verify(2));
}
