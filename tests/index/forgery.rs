//! Archives that claim the identity of another. No file may change the answer for another.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use crate::commands::{index, log, search, wait_for_the_clock};
use crate::support::{archive, vf};

const HEADER_LEN: usize = 36;

fn number_at(bytes: &[u8], at: usize) -> usize {
    u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize
}

/// The end frame of an archive of one stream. Its head starts with the identity.
fn end_frame(archive: &mut [u8]) -> &mut [u8] {
    let start = archive.len() - number_at(archive, archive.len() - 4);
    &mut archive[start..]
}

/// An honest archive of Monday's log, and one of another `day` with its identity and right checksums.
fn honest_and_forged(day: &str) -> (Vec<u8>, Vec<u8>) {
    let [mut honest, mut forged] = ["monday", day].map(|day| archive(&[("", &log(day))], 100));
    let identity = HEADER_LEN..HEADER_LEN + 16;
    let frame = end_frame(&mut forged);
    frame[identity.clone()].copy_from_slice(&end_frame(&mut honest)[identity]);
    let head_checksum = crc_fast::crc32_iscsi(&frame[HEADER_LEN..][..number_at(frame, 16)]);
    frame[24..28].copy_from_slice(&head_checksum.to_le_bytes());
    let header_checksum = crc_fast::crc32_iscsi(&frame[..32]);
    frame[32..36].copy_from_slice(&header_checksum.to_le_bytes());
    (honest, forged)
}

/// Checks that a line of `day` is found in `file`, and returns how many blocks were skipped.
#[track_caller]
fn finds(folder: &Path, day: &str, file: &str) -> u64 {
    let (ran, skipped) = search(folder, &[&format!("{day}-0017"), file]);
    assert_eq!((ran.out, &ran.err[..]), (format!("served {day}-0017 ok\n"), ""));
    skipped
}

#[test]
fn each_keeps_its_lines_in_whatever_order_they_came() {
    // Friday's archive is as long as Monday's. Wednesday's is longer, and has more blocks.
    for (day, forged_first, indexed_between) in
        ["friday", "wednesday"].into_iter().flat_map(|day| {
            [(day, false, false), (day, true, false), (day, false, true), (day, true, true)]
        })
    {
        let (honest, forged) = honest_and_forged(day);
        assert_eq!(honest.len() == forged.len(), day == "friday");
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        let mut files = [("honest.vf", honest), ("forged.vf", forged)];
        files.rotate_left(forged_first.into());
        fs::write(folder.join(files[0].0), &files[0].1).unwrap();
        if indexed_between {
            index(folder);
        }
        wait_for_the_clock(folder);
        fs::write(folder.join(files[1].0), &files[1].1).unwrap();
        finds(folder, "monday", "honest.vf");
        finds(folder, day, "forged.vf");

        let ran = vf(folder, &["index", "."]);
        assert_eq!((ran.status, ran.err.lines().count()), (1, 1), "{ran:?}");
        assert!(ran.err.starts_with("vf: ./forged.vf: damaged archive"), "{ran:?}");
        assert!(finds(folder, "monday", "honest.vf") > 0);
        assert_eq!(finds(folder, day, "forged.vf"), 0);
        let status = vf(folder, &["index", "--status", "."]).out;
        assert!(status.starts_with("./forged.vf: not indexed\n"), "{status}");
    }
}

#[test]
fn the_index_of_a_forgery_that_is_gone_is_not_inherited() {
    let (honest, forged) = honest_and_forged("friday");
    let folder = tempfile::tempdir().unwrap();
    let (folder, path) = (folder.path(), folder.path().join("log.vf"));
    fs::write(&path, forged).unwrap();
    index(folder);
    fs::write(&path, honest).unwrap();
    assert_eq!(finds(folder, "monday", "log.vf"), 0);
    index(folder);
    assert!(finds(folder, "monday", "log.vf") > 0);
}

#[test]
fn an_index_does_not_vouch_for_an_older_file_that_a_link_brings_in() {
    let (honest, forged) = honest_and_forged("friday");
    let [inside, outside] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    fs::write(outside.path().join("log"), honest).unwrap();
    fs::write(inside.path().join("forged.vf"), forged).unwrap();
    symlink(outside.path().join("log"), inside.path().join("link")).unwrap();
    index(inside.path());
    assert_eq!(finds(inside.path(), "monday", "link"), 0);
}

#[test]
fn an_index_does_not_vouch_for_an_older_file_that_was_not_taken_for_an_archive() {
    let (honest, mut forged) = honest_and_forged("friday");
    forged[..4].copy_from_slice(b"text");
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("notes"), forged).unwrap();
    fs::write(folder.path().join("honest.vf"), honest).unwrap();
    index(folder.path());
    // It is searched as plain text, which has no blocks to skip.
    let (ran, skipped) = search(folder.path(), &["-ac", "monday-0017", "notes"]);
    assert_eq!((&ran.out[..], skipped), ("0\n", 0));
}
