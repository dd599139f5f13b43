//! What the release that brought format 2 wrote.

use std::fs;

use vfgrep::{Coverage, Index};

use crate::{VF, VFGREP, check, run};

const INDEX_FILE: &str = ".vfindex/c560f9f74e636440dc4f5d908d3b1869.grams";

fn released(name: &str) -> std::path::PathBuf {
    crate::released("../format-2").join(name)
}

/// A line for each second. That release took the date in the message for the line's time.
fn log(lines: usize) -> Vec<u8> {
    let line = |at: usize| {
        let level = ["INFO", "INFO", "WARN"][at % 3];
        let event = match at % 400 {
            399 => format!("lost request-{at:06}"),
            _ => "served a block".into(),
        };
        let message = format!("{level} node-{} {event} until 2020-01-01 00:00:00", at % 7);
        let time = format!("2026-03-01T{:02}:{:02}:{:02}Z", at / 3600, at / 60 % 60, at % 60);
        format!("{{\"log\":\"{message}\",\"time\":\"{time}\"}}\n")
    };
    (0..lines).map(line).collect::<String>().into_bytes()
}

#[test]
fn the_files_are_as_they_were_written() {
    let checksums = [
        ("appended.vf", 0x1f62769f),
        ("flushed.vf", 0x308c061c),
        ("indexed/.vfindex/c560f9f74e636440dc4f5d908d3b1869.grams", 0x1b64f819),
        ("indexed/large.vf", 0xd7861657),
        ("level-1.vf", 0xfc94d670),
        ("level-6.vf", 0x83ec03c7),
        ("level-9.vf", 0x07d04d4a),
        ("members.vf", 0xcf45d120),
    ];
    for (name, checksum) in checksums {
        let bytes = fs::read(released(name)).unwrap();
        assert_eq!(crc_fast::crc32_iso_hdlc(&bytes), checksum, "{name}");
    }
}

#[test]
fn every_kind_of_archive_is_read_and_has_the_right_times() {
    for name in ["level-1.vf", "level-6.vf", "level-9.vf", "flushed.vf", "appended.vf"] {
        check(&format!("../format-2/{name}"), &log(1200));
        let since = ["-c", "--since", "2026-03-01T00:15:00Z", "node", name];
        assert_eq!(run(VFGREP, &released(""), &since).0, "300\n", "{name}");
        let (listing, _) = run(VF, &released(""), &["list", "--times", name]);
        assert!(listing.contains("2026-03-01T00:00:00Z  2026-03-01T00:19:59Z"), "{listing}");
    }
    check("../format-2/indexed/large.vf", &log(14_400));
    let (counts, _) = run(VFGREP, &released(""), &["-c", "lost", "members.vf"]);
    assert_eq!(counts, "members.vf:tree/empty:0\nmembers.vf:tree/file:3\nmembers.vf:tree/gzip:3\n");
}

#[test]
fn the_index_is_used_and_repacking_lets_times_skip_blocks() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::create_dir(folder.join(Index::FOLDER_NAME)).unwrap();
    for name in ["large.vf", INDEX_FILE] {
        fs::copy(released("indexed").join(name), folder.join(name)).unwrap();
    }
    assert_eq!(Index::new(folder).status().unwrap().archives[0].coverage, Coverage::Indexed);
    let check_count = |arguments: &[&str], count: &str, skipped: &str| {
        let (out, stats) =
            run(VFGREP, folder, &[&["-c", "--stats"], arguments, &["large.vf"]].concat());
        assert!(out == count && stats.lines().any(|line| line == skipped), "{out}{stats}");
    };
    check_count(&["request-000399"], "1\n", "2 blocks skipped");
    let last_minute = ["--since", "2026-03-01T03:59:00Z", "node"];
    check_count(&last_minute, "60\n", "0 blocks skipped");
    run(VF, folder, &["convert", "-f", "large.vf"]);
    check_count(&last_minute, "60\n", "2 blocks skipped");
}
