//! Zip files as the real tools write them, and ones that lie.

use std::time::{Duration, UNIX_EPOCH};

use vfgrep::{MemberKind, SearchOptions};

use crate::support::*;

/// A command that runs `body` with `z`, a `ZipFile` that writes to `out`.
pub fn python(out: &str, method: &str, body: &str) -> String {
    let open = format!("z=zipfile.ZipFile({out},'w',zipfile.ZIP_{method})");
    format!("python3 -W ignore -c \"import sys,zipfile\n{open}\n{body}\nz.close()\"")
}

#[test]
fn each_tool_s_form_is_read() {
    let Some(folder) = Folder::with("zip bsdtar python3") else { return };
    folder.make("mkdir d; : >empty");
    folder.write("d/b.log", log("b", 9000));
    let text = "ERROR disk\n".to_owned() + &log("b", 9000);
    let names = "a.log empty d d/b.log";
    let mut scripts = Vec::new();
    for options in ["", "-0", "-fz", "-fd", "-X -9", "-Z bzip2"] {
        scripts.push(format!("rm -f z.zip; zip -q {options} z.zip {names}; cat z.zip"));
    }
    for options in ["", "-0"] {
        scripts.push(format!("zip -q {options} - {names} | cat"));
    }
    scripts.push(format!("rm z.zip; echo a comment | zip -qz z.zip {names}; cat z.zip"));
    for options in ["compression=store", "compression=deflate", "zip64"] {
        scripts.push(format!("bsdtar -cnf - --format=zip --options={options} {names} | cat"));
    }
    for method in ["STORED", "DEFLATED", "BZIP2", "LZMA"] {
        let body = "for name in sys.argv[1:]: z.write(name)";
        scripts.push(format!("{} {names}; cat z.zip", python("'z.zip'", method, body)));
        scripts.push(format!("{} {names} | cat", python("sys.stdout.buffer", method, body)));
    }
    for script in scripts {
        let file = folder.make(&script);
        assert_reads(&file, &script, &text);
        assert_eq!(search(&file, "").members, ["a.log", "empty", "d/b.log"], "{script}");
    }
    assert_eq!(search(&folder.make("cat a.log | zip -q | cat"), "").lines, ["-:1:0:ERROR disk"]);
    assert_reads(&folder.make(&(python("'z.zip'", "STORED", "") + "; cat z.zip")), "", "");
}

/// A zip file of one member, `m`, whose text is `text` and whose data is `stored` by `method`.
fn zip_of(method: u16, stored: &[u8], text: &[u8], copies: u16) -> Vec<u8> {
    let mut crc = flate2::Crc::new();
    crc.update(text);
    let sums = [crc.sum(), stored.len() as u32, text.len() as u32].map(u32::to_le_bytes).concat();
    let shared =
        [&[20, 0, 0, 0][..], &method.to_le_bytes(), &[0; 4], &sums, &[1, 0, 0, 0]].concat();
    let local = [&b"PK\x03\x04"[..], &shared, b"m", stored].concat();
    let directory =
        [&b"PK\x01\x02\x14\0"[..], &shared, &[0; 14], b"m"].concat().repeat(copies.into());
    let places = [directory.len() as u32, local.len() as u32].map(u32::to_le_bytes).concat();
    [
        &local[..],
        &directory,
        b"PK\x05\x06\0\0\0\0",
        &copies.to_le_bytes().repeat(2),
        &places,
        &[0; 2],
    ]
    .concat()
}

#[test]
fn the_rarer_methods_are_read() {
    let Some(folder) = Folder::with("zstd xz") else { return };
    assert_reads(
        &zip_of(93, &folder.make("zstd -c a.log a.log"), &b"ERROR disk\n".repeat(2), 1),
        "",
        &"ERROR disk\n".repeat(2),
    );
    assert_reads(&zip_of(95, &folder.make("xz -c a.log"), b"ERROR disk\n", 1), "", "ERROR disk\n");
    // In fixed codes: `a`, a copy of 3 + 997 bytes from one back, a newline, and the end. Only in
    // deflate64 does the last length code have 16 more bits.
    let length: String = format!("{:016b}", 997).chars().rev().collect();
    let bits = ["110", "10010001", "11000101", &length, "00000", "00111010", "0000000"].concat();
    let bytes = bits
        .as_bytes()
        .chunks(8)
        .map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit & 1));
    let text = "a".repeat(1001) + "\n";
    assert_reads(&zip_of(9, &bytes.collect::<Vec<_>>(), text.as_bytes(), 1), "", &text);
}

#[test]
fn names_permissions_links_and_times_are_kept() {
    let Some(folder) = Folder::with("zip") else { return };
    let file = folder.make(
        "mkdir -m 750 d; cp a.log d/é; chmod 600 d/é; ln -s é d/link; touch -hd @1000001 d/* d; \
         zip -qy z.zip d d/é d/link; cat z.zip",
    );
    let found = decode(&file, "").members.into_iter().map(|(member, text)| {
        assert_eq!(member.mtime, UNIX_EPOCH + Duration::from_secs(1_000_001));
        (String::from_utf8(member.name).unwrap(), member.kind, member.mode & 0o770, text.len())
    });
    let expected = [
        ("d".to_owned(), MemberKind::Directory, 0o750, 0),
        ("d/é".to_owned(), MemberKind::File, 0o600, 11),
        ("d/link".to_owned(), MemberKind::Symlink("é".into()), 0o770, 0),
    ];
    assert_eq!(found.collect::<Vec<_>>(), expected);
    folder.check("vfgrep -c '' z.zip", "z.zip:d/é:1\n");
}

#[test]
fn names_from_windows_are_translated_and_repeated_names_are_all_read() {
    let Some(folder) = Folder::with("python3") else { return };
    let body =
        "for text in 'ab':\n i=zipfile.ZipInfo('d+cafX'); i.create_system=0; z.writestr(i,text)";
    let mut file = folder.make(&(python("'z.zip'", "STORED", body) + "; cat z.zip"));
    while let Some(at) = file.windows(6).position(|name| name == b"d+cafX") {
        file[at..at + 6].copy_from_slice(b"d\\caf\x82");
    }
    folder.write("z.zip", file);
    folder.check("vfgrep . z.zip", "z.zip:d/café:a\nz.zip:d/café:b\n");
}

#[test]
fn a_zip_file_may_be_nested_or_follow_a_script() {
    let Some(folder) = Folder::with("zip tar gzip") else { return };
    folder.make(
        "gzip -k a.log; zip -q in.jar a.log.gz; zip -q0 - in.jar | cat >out.war; tar cf t out.war",
    );
    folder.check("vfgrep ERROR t", "t:out.war:in.jar:a.log.gz:ERROR disk\n");
    folder.make(
        "{ echo '#!/bin/sh'; cat in.jar; } >run.jar; cp run.jar fixed.zip; zip -qA fixed.zip",
    );
    folder.check(
        "vfgrep ERROR run.jar fixed.zip",
        "run.jar:a.log.gz:ERROR disk\nfixed.zip:a.log.gz:ERROR disk\n",
    );
}

#[test]
fn a_member_that_cannot_be_read_is_named_and_the_rest_are_read() {
    let Some(folder) = Folder::with("zip") else { return };
    folder.make("cp a.log b; zip -qP secret z.zip b; zip -q z.zip a.log");
    let message = "cannot read zip data: it needs a password";
    for input in ["z.zip", "--label=z.zip"] {
        let expected = format!("vfgrep: z.zip:b: {message}\nz.zip:a.log:ERROR disk\nstatus 2");
        folder.check(&format!("cat z.zip | vfgrep ERROR {input}"), &expected);
    }
    folder.check(
        "vf convert --rm z.zip; ls z.*",
        &format!("vf: z.zip: {message} (member \"b\")\nz.zip\n"),
    );
    let ppmd = search(&zip_of(98, b"data", b"text", 1), "");
    assert_eq!(ppmd.errors, ["cannot read zip data: it needs a decoder for method 98 (PPMd)"]);

    folder.write("long", log("a", 9000));
    folder.make("zip -q0 -s 64k parts.zip long");
    for part in ["parts.z01", "parts.zip"] {
        folder.check(
            &format!("vfgrep -c none {part} 2>&1 | vfgrep -o 'damaged\\|needs the other parts'"),
            "needs the other parts\n",
        );
    }
}

#[test]
fn every_truncation_is_an_error_and_no_flipped_bit_gives_wrong_text() {
    let Some(folder) = Folder::with("zip") else { return };
    folder.write("b", log("b", 9));
    let text = "ERROR disk\n".to_owned() + &log("b", 9);
    let all = searcher("", &SearchOptions::default());
    let mut rng = fastrand::Rng::with_seed(5);
    for file in
        [folder.make("zip -qX z.zip a.log b; cat z.zip"), folder.make("zip -qX - a.log b | cat")]
    {
        for at in 4..file.len() {
            let seen = search(&file[..at], "");
            assert!(seen.errors.len() == 1 && text.starts_with(&seen.text), "{at}: {seen:?}");
            assert_eq!(decode(&file[..at], "").errors.len(), 1, "{at}");

            let mut flipped = file.clone();
            flipped[at] ^= 1 << rng.u8(..8);
            for seen in search_each_way(&all, &flipped, "") {
                assert!(!seen.errors.is_empty() || seen.text == text, "{at}: {seen:?}");
            }
        }
    }
}

#[test]
fn members_that_overlap_are_refused() {
    let folder = Folder::new();
    let text = log("a", 100);
    folder.write("z.zip", zip_of(0, text.as_bytes(), text.as_bytes(), 60_000));
    folder.check(
        "vfgrep -c . z.zip",
        "z.zip:m:100\nvfgrep: z.zip: damaged zip data: its members overlap\nstatus 2",
    );
}

#[test]
fn a_long_zip_file_from_a_pipe_is_decoded_by_its_directory() {
    let Some(folder) = Folder::with("zip") else { return };
    let file = folder.make("head -c 9000000 /dev/zero >long; chmod 600 long; zip -q0 - long | cat");
    let [(member, text)] = &decode(&file, "").members[..] else { panic!("one member") };
    assert_eq!((member.mode, text.len()), (0o600, 9_000_000));
}

#[test]
fn extraction_stays_inside_its_folder() {
    let Some(folder) = Folder::with("python3") else { return };
    let body = "i=zipfile.ZipInfo('link'); i.external_attr=0o120777<<16; z.writestr(i,'..')\n\
                for name in ['../up','link/through','ok']: z.writestr(name,'x')";
    folder.make(&python("'z.zip'", "STORED", body));
    let script = "mkdir o p; vf decompress -C o z.zip 2>/dev/null || echo refused; \
                  vf convert z.zip; vf decompress -C p z.vf 2>/dev/null || echo refused; diff -r --no-dereference o p; ls";
    folder.check(script, "refused\nrefused\na.log\no\np\nz.vf\nz.zip\n");
}
