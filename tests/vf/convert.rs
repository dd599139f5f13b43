//! `vf convert`, and the library function beside it.

use vfgrep::{Archive, CompressOptions, Writer, convert};

use crate::foreign::{CHECKED, UNCHECKED, gzip, tar, xz};
use crate::support::{Scratch, log, text_of};
use crate::tar_files::{closed, entry};

#[test]
fn each_format_becomes_an_archive_in_its_place() {
    let suffixes = [".gz", ".zst", ".xz", ".bz2", ".lz4", "", ".Z"];
    for ((_, encode), suffix) in CHECKED.into_iter().chain(UNCHECKED).zip(suffixes) {
        let (scratch, name) = (Scratch::new(), format!("a.log{suffix}"));
        scratch.write(&name, encode(&log(100)));
        scratch.set_mode_and_mtime(&name, 0o600, 1000);
        scratch.vf(&format!("convert --rm {name}")).ok();
        assert_eq!(scratch.names(""), ["a.log.vf"]);
        assert_eq!(scratch.mode_and_mtime("a.log.vf"), (0o600, 1000));
        assert_eq!(text_of(scratch.read("a.log.vf")), log(100));
    }
}

#[test]
fn tar_files_and_several_files_become_members() {
    let scratch = Scratch::new();
    let inner = gzip(b"kept as it is");
    scratch.write("src.tar.xz", xz(&tar(&[("d/a", b"one\n"), ("d/b.gz", &inner)])));
    scratch.write("c.log.gz", gzip(b"two\n"));
    scratch.sh("vf convert src.tar.xz && vf decompress src.vf").ok();
    assert_eq!((scratch.read("d/a"), scratch.read("d/b.gz")), (b"one\n".into(), inner));
    assert_eq!(scratch.mode_and_mtime("d/a"), (0o640, 1234));

    scratch.sh("vf cat src.vf | vf >x.tar.vf; vf convert x.tar.vf").fails("x.tar.vf: is an input");
    scratch.vf("convert --rm -o all.vf src.tar.xz c.log.gz").ok();
    assert_eq!(scratch.names(""), ["all.vf", "d", "src.vf", "x.tar.vf"]);
    assert_eq!(scratch.vf("cat --member c.log all.vf").text(), "two\n");
    assert_eq!(scratch.vf("cat --member d/a all.vf").text(), "one\n");
}

#[test]
fn a_source_that_cannot_be_converted_in_full_stays() {
    let scratch = Scratch::new();
    let stream = gzip(&log(100));
    scratch.write("cut.gz", &stream[..stream.len() - 1]);
    scratch.write("plain.gz", "text\n");
    scratch.write("dev.tar", closed(&[entry(b'0', "a", b"a"), entry(b'3', "tty", b"")]));
    scratch.vf("convert --rm cut.gz").fails("cut.gz: damaged gzip data: it is cut short");
    scratch.vf("convert --rm plain.gz").fails("plain.gz: not in gzip");
    assert!(scratch.vf("convert --rm dev.tar").stderr.starts_with("vf: dev.tar:tty: left out"));
    assert_eq!(scratch.names(""), ["cut.gz", "dev.tar", "dev.vf", "plain.gz"]);
}

#[test]
fn the_library_copies_members_into_a_writer() {
    let mut writer = Writer::new(Vec::new(), &CompressOptions::default()).unwrap();
    let file =
        closed(&[entry(b'0', "a", b"one"), entry(b'6', "pipe", b""), entry(b'0', "b", b"two")]);
    assert_eq!(convert::copy(&*gzip(&file), &mut writer).unwrap().left_out, [b"pipe"]);
    let archive = Archive::from_bytes(writer.finish().unwrap()).unwrap();
    assert_eq!(archive.member("b").unwrap().to_vec().unwrap(), b"two");
}

#[test]
fn an_archive_is_repacked_in_place_only_if_all_of_it_can_be() {
    let scratch = Scratch::new();
    scratch.write("a", log(3000));
    scratch.sh("for part in 1 2 3; do vf --format 1 -1 <a >>a.vf; done; rm a").ok();
    scratch.set_mode_and_mtime("a.vf", 0o640, 1000);
    let old = scratch.read("a.vf");
    scratch.write("cut.vf", &old[..old.len() / 2]);
    for args in ["convert -f a.vf", "convert -f --rm a.vf"] {
        scratch.vf(args).ok();
        assert_eq!(scratch.mode_and_mtime("a.vf"), (0o640, 1000));
        assert!(scratch.read("a.vf").len() < old.len());
        assert!(text_of(scratch.read("a.vf")) == log(3000).repeat(3));
    }
    scratch.vf("convert -f cut.vf").fails("cut.vf: ");
    assert!(scratch.read("cut.vf") == old[..old.len() / 2]);
    scratch.sh("ln -s a.vf link.vf; vf convert -f link.vf").fails("link.vf: is a symbolic link");
    assert_eq!(scratch.names(""), ["a.vf", "cut.vf", "link.vf"]);
}

#[test]
fn the_compressed_files_under_a_folder_are_converted_and_the_rest_left() {
    let scratch = Scratch::new();
    scratch.write("d/a.log.gz", gzip(&log(3000)));
    scratch.write("d/e/b.log.xz", xz(&log(10)));
    scratch.write("d/plain.log", "text\n");
    scratch.write("d/report.docx", gzip(b"not named as compressed"));
    let ran = scratch.vf("convert -r --rm d");
    assert_eq!(ran.code, Some(0));
    assert!(ran.stderr.starts_with("converted 2 files from "), "{}", ran.stderr);
    assert!(ran.stderr.ends_with("B saved\n"), "{}", ran.stderr);
    assert_eq!(scratch.names("d"), ["a.log.vf", "e", "plain.log", "report.docx"]);
    assert_eq!(text_of(scratch.read("d/e/b.log.vf")), log(10));

    assert_eq!(scratch.vf("convert -r d").stderr, "converted no files\n");
    scratch.vf("convert d").fails("d: is a folder; -r converts");
    assert_eq!(scratch.vf("convert -r --append d").code, Some(2));
    // Standard output has no size to report.
    scratch.write("c.gz", gzip(b"one\n"));
    assert_eq!(text_of(scratch.sh("vf convert -r <c.gz").ok()), b"one\n");
}

#[test]
fn other_formats_are_tested_and_listed() {
    let scratch = Scratch::new();
    scratch.write("a.gz", gzip(b"one\ntwo"));
    scratch.write("b.txz", xz(&tar(&[("d/a", b"one\n"), ("d/b", b"")])));
    scratch.write("cut.gz", &gzip(&log(100))[..200]);
    scratch.write("plain", "text\n");
    scratch.sh("vf -t a.gz b.txz && cat a.gz | vf -t").ok();
    scratch.vf("-t cut.gz").fails("cut.gz: ");
    scratch.vf("-t plain").fails("plain: not a");
    scratch.vf("verify a.gz").fails("a.gz: not a");
    let table = scratch.vf("-l a.gz b.txz").text();
    let rows: Vec<Vec<_>> = table.lines().map(|row| row.split_whitespace().collect()).collect();
    let cells = |row: &Vec<&str>| format!("{} {} {}", row[0], row[1], row[row.len() - 1]);
    assert_eq!(
        rows[1..].iter().map(cells).collect::<Vec<_>>(),
        ["7 2 a.gz", "4 1 b.txz", "4 1 d/a", "0 0 d/b"]
    );
}
