//! `cat`, `list`, `verify` and `decompress --salvage`.

use std::io::Write;

use serde_json::{Value, json};
use vfgrep::{CompressOptions, Writer};

use crate::support::{Scratch, log};

#[test]
fn cat_prints_ranges_of_files_and_of_pipes() {
    let scratch = Scratch::new();
    scratch.write("a", "one\ntwo\nthree\nfour");
    scratch.vf("compress a").ok();
    for (options, expected) in [
        ("", "one\ntwo\nthree\nfour"),
        ("--bytes 2:6", "e\ntw"),
        ("--bytes :3", "one"),
        ("--bytes 15:", "our"),
        ("--bytes 4:4", ""),
        ("--lines 2:3", "two\nthree\n"),
        ("--lines :1", "one\n"),
        ("--lines 4:", "four"),
        ("--tail 2", "three\nfour"),
        ("--tail 9", "one\ntwo\nthree\nfour"),
        ("--tail 0", ""),
    ] {
        assert_eq!(scratch.vf(&format!("cat {options} a.vf")).text(), expected, "{options}");
        assert_eq!(scratch.sh(&format!("cat a.vf | vf cat {options} -")).text(), expected);
    }
    for options in ["--bytes 0:19", "--bytes 19:", "--lines 9:", "--lines 1:5", "--member x"] {
        scratch.vf(&format!("cat {options} a.vf")).fails("a.vf: ");
    }
    for options in ["--bytes 5:2", "--bytes 5", "--lines 0:1", "--lines a:", "--tail 1 --bytes :"] {
        assert_eq!(scratch.vf(&format!("cat {options} a.vf")).code, Some(2), "{options}");
    }
}

#[test]
fn members_are_listed_and_printed() {
    let scratch = Scratch::new();
    scratch.write("a", "one\ntwo\n");
    scratch.write("b", "three");
    scratch.set_mode_and_mtime("a", 0o4750, 951_827_696);
    scratch.set_mode_and_mtime("b", 0o644, 0);
    scratch.vf("compress -o x.vf a b").ok();
    assert_eq!(scratch.vf("cat --member a --tail 1 x.vf").text(), "two\n");

    let table = scratch.vf("list x.vf").text();
    let rows: Vec<Vec<_>> = table.lines().map(|row| row.split_whitespace().collect()).collect();
    assert_eq!(rows[1][..3], ["13", "3", &scratch.read("x.vf").len().to_string()]);
    assert_eq!(rows[2], ["8", "2", "-rwsr-x---", "2000-02-29T12:34:56Z", "a"]);
    assert_eq!(rows[3], ["5", "1", "-rw-r--r--", "1970-01-01T00:00:00Z", "b"]);

    let listing: Value =
        serde_json::from_slice(&scratch.sh("cat x.vf | vf list --json").ok()).unwrap();
    assert_eq!((&listing["bytes"], &listing["lines"]), (&json!(13), &json!(3)));
    let b = json!({"name": "b", "kind": "file", "bytes": 5, "lines": 1, "mode": 0o644, "mtime": 0,
        "first_time": null, "last_time": null});
    assert_eq!(listing["members"][1], b);
}

fn in_small_blocks(text: &[u8]) -> Vec<u8> {
    let mut options = CompressOptions::default();
    options.block_len = 4096;
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    writer.write_all(text).unwrap();
    writer.finish().unwrap()
}

#[test]
fn damage_fails_every_reader_and_leaves_no_file() {
    let scratch = Scratch::new();
    let archive = in_small_blocks(&log(3000));
    scratch.write("good.vf", &archive);
    scratch.write("cut.vf", &archive[..archive.len() - 1]);
    scratch.vf("verify good.vf").ok();
    for command in ["verify good.vf", "list good.vf", "cat", "cat --tail 1", "decompress --rm"] {
        scratch.vf(&format!("{command} cut.vf")).fails("cut.vf: damaged archive at byte");
    }
    assert_eq!(scratch.names(""), ["cut.vf", "good.vf"]);
}

#[test]
fn salvage_writes_all_but_the_range_that_it_lists() {
    let scratch = Scratch::new();
    let mut text = log(3000);
    let mut archive = in_small_blocks(&text);
    scratch.write("good.vf", &archive);
    assert_eq!(scratch.vf("decompress --salvage -c good.vf").ok(), text);
    let at = archive.len() * 3 / 4;
    archive[at] ^= 1;
    scratch.write("a.vf", &archive);

    let ran = scratch.vf("decompress --salvage a.vf");
    assert_eq!(ran.code, Some(1));
    let range = ran.stderr.lines().find_map(|line| line.strip_prefix("vf: a.vf: lost bytes "));
    let (start, end) = range.expect(&ran.stderr).split_once(':').unwrap();
    let lost = text.drain(start.parse::<usize>().unwrap()..end.parse().unwrap()).count();
    assert!((1..=8192).contains(&lost));
    assert!(scratch.read("a") == text);

    scratch.write("a.vf", &archive[..20]);
    assert!(scratch.vf("decompress --salvage -f a.vf").stderr.contains("nothing can be recovered"));
    assert!(scratch.read("a") == text);
}
