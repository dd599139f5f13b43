//! `vf cat` and `vf decompress` on other tools' files, and the choice of members.

use std::io::Write;
use std::os::unix::fs::symlink;

use flate2::Crc;
use vfgrep::Member;

use crate::foreign::{CHECKED, gzip, tar};
use crate::support::{Scratch, archive_of, log};

const FILE: u32 = 0o100_644;
const LINK: u32 = 0o120_777;

/// A zip file of stored entries, whatever their names: each has a name, a Unix mode and a text.
fn zip(entries: &[(&str, u32, &[u8])]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut directory = Vec::new();
    for (name, mode, text) in entries {
        let mut crc = Crc::new();
        crc.update(text);
        let len = (text.len() as u32).to_le_bytes();
        // Version 2.0, no flags, stored, and the first day of 1980.
        let start = b"\x14\0\0\0\0\0\0\0\x21\0";
        let name_len = (name.len() as u32).to_le_bytes();
        let fields = [&start[..], &crc.sum().to_le_bytes(), &len, &len, &name_len].concat();
        let places = [(mode << 16).to_le_bytes(), (file.len() as u32).to_le_bytes()].concat();
        let name = name.as_bytes();
        directory.extend([b"PK\x01\x02\x14\x03", &fields[..], &[0; 6], &places, name].concat());
        file.extend([b"PK\x03\x04", &fields[..], name, text].concat());
    }
    let counts = (entries.len() as u16).to_le_bytes().repeat(2);
    let extent = [directory.len(), file.len()].map(|len| (len as u32).to_le_bytes()).concat();
    [&file[..], &directory, b"PK\x05\x06\0\0\0\0", &counts, &extent, b"\0\0"].concat()
}

/// A folder with `x.vf`, `x.tar`, `x.tgz` and `x.zip`, in which each of `names` holds its own name.
fn containers_of(names: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    let files: Vec<_> = names.iter().map(|name| (*name, name.as_bytes())).collect();
    let members: Vec<_> = names.iter().map(|name| Member::file(*name)).collect();
    let entries: Vec<_> = files.iter().map(|&(name, text)| (name, FILE, text)).collect();
    scratch.write("x.vf", archive_of(&members));
    scratch.write("x.tar", tar(&files));
    scratch.write("x.tgz", gzip(&tar(&files)));
    scratch.write("x.zip", zip(&entries));
    scratch
}

#[test]
fn cat_prints_many_files_in_any_format_as_zcat_does() {
    let scratch = containers_of(&["a", "b"]);
    scratch.write("plain", "plain\n");
    scratch.write("empty", "");
    scratch.write("twice.gz.gz", gzip(&gzip(b"inner\n")));
    assert_eq!(scratch.vf("cat plain empty x.vf x.zip plain").text(), "plain\nababplain\n");
    assert_eq!(scratch.vf("cat x.tar x.tgz").ok(), scratch.read("x.tar").repeat(2));
    assert_eq!(scratch.vf("cat twice.gz.gz").ok(), gzip(b"inner\n"));
    assert_eq!(scratch.sh("vf cat <plain; vf -dcf plain x.vf").text(), "plain\nplain\nab");

    let ran = scratch.vf("cat missing plain");
    assert_eq!(ran.stdout, b"plain\n");
    ran.fails("missing: No such file");
    scratch.sh("cp plain bad.vf; vf cat bad.vf").fails("bad.vf: not a .vf archive");
    scratch.sh(": >bad.vf; vf cat bad.vf").fails("bad.vf: damaged archive at byte 0: it is cut");
    scratch.sh("vf -df <plain").fails("standard input: not a .vf archive");
    scratch.sh("vf -d <empty").fails("standard input: damaged archive at byte 0: it is cut");
}

#[test]
fn ranges_are_the_same_in_every_format_and_in_joined_ones() {
    let scratch = Scratch::new();
    scratch.write("plain", "one\ntwo\nthree\nfour");
    scratch.write("1.gz", gzip(b"one\ntw"));
    scratch.write("2.gz", gzip(b"o\nthree\nfour"));
    let joined = "vf plain; cat 1.gz 2.gz >gz; { cat 1.gz; vf -d <2.gz | vf; } >gz-vf; \
        { vf -d <1.gz | vf; cat 2.gz; } >vf-gz";
    scratch.sh(joined).ok();
    for file in ["plain", "plain.vf", "gz", "gz-vf", "vf-gz"] {
        for (options, expected) in [
            ("--head 2", "one\ntwo\n"),
            ("--head 0", ""),
            ("--head 9", "one\ntwo\nthree\nfour"),
            ("--tail 2", "three\nfour"),
            ("--lines 2:3", "two\nthree\n"),
            ("--bytes 2:6", "e\ntw"),
        ] {
            let line = format!("vf cat {options} {file} {file}; cat {file} | vf cat {options}");
            assert_eq!(scratch.sh(&line).text(), expected.repeat(3), "{line}");
        }
        scratch.vf(&format!("cat --lines 9: {file}")).fails(&format!("{file}: the range is not"));
    }
}

#[test]
fn head_does_not_wait_for_the_end_of_its_input() {
    let scratch = Scratch::new();
    scratch.write("a", log(1000));
    for bytes in [log(1000), gzip(&log(1000)), scratch.vf("-c a").ok()] {
        let mut command = scratch.command("cat --head 1");
        let mut child = command.stdin(std::process::Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        assert!((0..100_000).any(|_| stdin.write_all(&bytes).is_err()));
        let ended = child.wait_with_output().unwrap();
        assert_eq!((ended.status.code(), ended.stdout.starts_with(b"1 ")), (Some(0), true));
    }
}

#[test]
fn globs_choose_the_members_of_every_container() {
    for file in ["x.vf", "x.tar", "x.tgz", "x.zip"] {
        let scratch = containers_of(&["d/a.log", "d/b.log", "d/c[1].txt"]);
        for (index, (options, expected)) in [
            ("", &["a.log", "b.log", "c[1].txt"][..]),
            ("--member=*.log", &["a.log", "b.log"]),
            ("--exclude-member=d/a*", &["b.log", "c[1].txt"]),
            ("--member=*.log --exclude-member=b* --member=*.txt", &["a.log", "c[1].txt"]),
        ]
        .into_iter()
        .enumerate()
        {
            scratch.vf(&format!("decompress {options} -C {index} {file}")).ok();
            assert_eq!(scratch.names(&format!("{index}/d")), expected, "{file} {options}");
        }
        assert_eq!(scratch.read("1/d/b.log"), b"d/b.log");
        assert_eq!(scratch.vf(&format!("decompress -c --member b.log {file}")).text(), "d/b.log");
        let cat = |options| scratch.vf(&format!("cat {options} {file}"));
        assert_eq!(cat("--member d/c[1].txt").text(), "d/c[1].txt");
        assert_eq!(cat("--member *.log --bytes 2:").text(), "a.logd/b.log");
        assert_eq!(cat("--exclude-member *.log").text(), "d/c[1].txt");

        cat("--member absent").fails(&format!("{file}: no member is named \"absent\""));
        let decompress = |options| scratch.vf(&format!("decompress {options} {file}"));
        decompress("--member absent").fails(&format!("{file}: has no member that matches"));
        assert_eq!(decompress("--rm --member a.log").code, Some(2));
        decompress("--exclude-member *").ok();
        assert_eq!(scratch.names("").len(), 8);
    }
}

#[test]
fn a_member_is_chosen_from_among_others_in_its_block() {
    let scratch = Scratch::new();
    for (name, lines) in [("a", 200), ("b", 300), ("c", 400)] {
        scratch.write(format!("d/{name}"), log(lines));
    }
    scratch.vf("compress -o d.vf d").ok();
    assert_eq!(scratch.vf("decompress -c --member b d.vf").ok(), log(300));
    assert_eq!(scratch.vf("cat --exclude-member b d.vf").ok(), [log(200), log(400)].concat());
}

#[test]
fn minus_d_removes_one_layer_as_gunzip_does() {
    let scratch = containers_of(&["a"]);
    let tar = scratch.read("x.tar");
    scratch.sh("rm x.tar; vf -d --rm x.tgz").ok();
    assert_eq!(scratch.read("x.tar"), tar);
    assert_eq!(scratch.names(""), ["x.tar", "x.vf", "x.zip"]);

    // `vf decompress` goes further only into what is named as a tar file.
    scratch.write("report.docx.gz", gzip(&scratch.read("x.zip")));
    scratch.vf("decompress report.docx.gz").ok();
    assert_eq!(scratch.read("report.docx"), scratch.read("x.zip"));
}

#[test]
fn no_entry_of_a_zip_file_reaches_outside_the_target() {
    let scratch = Scratch::new();
    scratch.write("outside/kept", "kept");
    let outside = scratch.path("outside").to_str().unwrap().to_owned();
    let kept = format!("{outside}/kept");
    let file = |name| (name, FILE, &b"evil"[..]);
    let cases = [
        (vec![file(&*kept)], 0),
        (vec![file("../outside/kept")], 1),
        (vec![file("a/../../outside/new")], 1),
        (vec![("l", LINK, outside.as_bytes()), file("l/kept")], 1),
        (vec![("l", LINK, kept.as_bytes()), file("l")], 0),
        (vec![file("planted/kept")], 1),
        (vec![("tool", 0o106_755, &b""[..])], 0),
    ];
    for (index, (mut entries, code)) in cases.into_iter().enumerate() {
        entries.push(("last", FILE, b"last"));
        scratch.write("a.zip", zip(&entries));
        scratch.write(format!("{index}/last"), "");
        symlink("../outside", scratch.path(format!("{index}/planted"))).unwrap();

        let ran = scratch.vf(&format!("decompress -f -C {index} a.zip"));
        assert_eq!(ran.code, Some(code), "case {index}: {}", ran.stderr);
        assert_eq!(scratch.read(format!("{index}/last")), b"last", "case {index}");
        assert_eq!(scratch.names("outside"), ["kept"], "case {index}");
        assert_eq!(scratch.read("outside/kept"), b"kept", "case {index}");
    }
    assert_eq!(scratch.mode_and_mtime("6/tool").0, 0o755);

    let mut damaged = zip(&[("a", FILE, b"text")]);
    damaged[31] ^= 1;
    scratch.write("a.zip", damaged);
    scratch.vf("decompress --rm a.zip").fails("a.zip: damaged zip");
    assert!(scratch.path("a.zip").exists() && !scratch.path("a").exists());
}

#[test]
fn a_file_that_is_cut_short_or_has_more_after_it_is_never_removed() {
    let text = log(20);
    let whole_tar = tar(&[("a", &text)]);
    let mut files: Vec<_> = CHECKED.into_iter().map(|(_, encode)| encode(&text)).collect();
    files.extend([zip(&[("a", FILE, &text)]), gzip(&whole_tar), archive_of(&[Member::file("a")])]);
    let mut cases = vec![Vec::new(), whole_tar[..whole_tar.len() - 1024].to_vec()];
    for file in files {
        let len = file.len();
        cases.extend([5, len / 2, len - 8, len - 4, len - 1].map(|len| file[..len].to_vec()));
        if !file.starts_with(b"PK") {
            cases.push([&file[..], b"a line that was appended\n"].concat());
        }
    }
    for (index, bytes) in cases.iter().enumerate() {
        for command in ["convert -1", "decompress", "-d"] {
            let scratch = Scratch::new();
            scratch.write("x.gz", bytes);
            let ran = scratch.vf(&format!("{command} --rm x.gz"));
            assert_eq!(ran.code, Some(1), "{command}, case {index}");
            assert!(scratch.read("x.gz") == *bytes, "{command}, case {index}");
        }
    }
}
