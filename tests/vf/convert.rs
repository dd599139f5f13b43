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

    scratch
        .sh("vf cat src.vf | vf >x.tar.vf; vf convert -f x.tar.vf")
        .fails("x.tar.vf: is an input");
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
