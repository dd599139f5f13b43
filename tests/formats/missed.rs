//! Files that are easily taken for something else, so that their text would be missed.

use crate::support::*;
use crate::zip::python;

const DEFLATE: &str = "python3 -c 'import sys,zlib; \
    sys.stdout.buffer.write(zlib.compress(sys.stdin.buffer.read(), int(sys.argv[1])))'";

#[test]
fn zlib_is_read_at_every_level_and_inside_an_archive() {
    let Some(folder) = Folder::with("python3") else { return };
    for text in ["hi\n".into(), log("z", 3), log("z", 9000)] {
        folder.write("text", &text);
        for level in [0, 1, 4, 6, 9] {
            let stream = folder.make(&format!("{DEFLATE} {level} <text"));
            folder.write("z", &stream);
            folder.write("z.vf", vf(&stream));
            folder.check("for f in z z.vf; do vfgrep '' $f | cmp - text; done", "");
            folder.check(
                "vf cat z | cmp - text; cat z z | vf cat | wc -c",
                &format!("{}\n", 2 * text.len()),
            );
        }
    }
}

#[test]
fn text_that_starts_like_zlib_stays_text() {
    for start in ["x^", "HK", "8O", "hC", "(S", "XG"] {
        for rest in ["2 + y\n".into(), "\u{1}\n".into(), log("t", 100)] {
            let text = format!("{start}{rest}");
            let seen = search(text.as_bytes(), "");
            assert_eq!(seen.lines.len(), text.lines().count(), "{text:?}");
            assert!(seen.lines[0].contains(start), "{text:?}");
        }
    }
}

#[test]
fn bgzf_without_its_end_block_gets_a_warning_and_is_kept() {
    let block = |text: &[u8]| {
        let plain = gzip(text);
        let len = (plain.len() + 8 - 1) as u16;
        [b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0", &len.to_le_bytes()[..], &plain[10..]]
            .concat()
    };
    let end = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";
    let folder = Folder::new();
    folder.write("cut.gz", [block(b"one\n"), block(b"two\n")].concat());
    folder.write("whole.gz", [block(b"one\n"), block(b"two\n"), end.into()].concat());
    let warning = "the BGZF data lacks its end block, so it may have been cut short\n";
    folder.check("vfgrep -c o whole.gz; vf convert --rm whole.gz", "2\n");
    folder.check("vfgrep o cut.gz 2>&1 >/dev/null", &format!("vfgrep: cut.gz: warning: {warning}"));
    folder.check("vf convert --rm cut.gz 2>&1 | head -1", &format!("vf: cut.gz: {warning}"));
    folder.check("vf -d --rm cut.gz 2>/dev/null; ls *.gz", "cut.gz\n");
}

#[test]
fn a_signed_self_extracting_zip_is_searched() {
    let Some(folder) = Folder::with("zip") else { return };
    folder.make(
        "seq -f 'needle %g' 999 >a; zip -q a.zip a; { printf 'MZ\\0\\0'; cat a.zip; } >t.exe",
    );
    folder.make("cp t.exe u.exe; zip -qA t.exe; printf CERT >>t.exe; seq 50000 >>u.exe");
    folder.check("vfgrep -c 'needle 999' t.exe u.exe", "t.exe:a:1\nu.exe:a:1\n");
    folder.check("vf convert --rm t.exe 2>/dev/null; ls t.exe", "t.exe\n");
    // The launcher of a jar is in no member.
    folder.make("{ echo '#!/bin/sh'; cat a.zip; } >v.jar");
    folder.check(
        "vf convert --rm v.jar 2>/dev/null; vf -d --rm v.jar 2>/dev/null; ls v.jar",
        "v.jar\n",
    );
}

#[test]
fn a_zip_file_from_windows_has_the_same_names_in_a_pipe() {
    let Some(folder) = Folder::with("python3") else { return };
    let body = "i=zipfile.ZipInfo('d'+chr(92)+'a'); i.create_system=0; z.writestr(i,'one')";
    let file = folder.make(&(python("'z.zip'", "STORED", body) + "; cat z.zip"));
    assert_eq!(search(&file, "").members, ["d/a"]);
}

#[test]
fn a_wide_length_that_spells_a_signature_is_a_length() {
    let Some(folder) = Folder::with("python3") else { return };
    let body = "with z.open('m','w',force_zip64=True) as m: m.write(b'a'*0x4b4f+bytes([10]))";
    let file = folder.make(&(python("sys.stdout.buffer", "DEFLATED", body) + " | cat"));
    assert_reads(&file, "", &("a".repeat(0x4b4f) + "\n"));
}

#[test]
fn the_last_line_past_a_nul_is_not_an_older_one() {
    let folder = Folder::new();
    folder.make("(echo E1; seq 100000; printf '\\0'; seq 100000; echo E2) >l; vf l");
    folder.check("vfgrep --last 1 E l.vf", "vfgrep: l.vf: binary file matches\n");
    folder.check("vfgrep -a --last 1 E l.vf", "E2\n");
}

#[test]
fn a_list_that_cannot_match_gets_a_hint() {
    let Some(folder) = Folder::with("gzip") else { return };
    folder.make("printf 'ERROR\\r\\nWARN\\r\\n' >crlf; seq 99 | gzip >list.gz");
    folder.check(
        "vfgrep -f crlf a.log 2>&1 | grep -c 'crlf: the lines of this list end in CRLF'",
        "1\n",
    );
    folder.check("vfgrep -Ff list.gz a.log 2>&1 | grep -c 'list of patterns is compressed'", "1\n");
    folder.check("vfgrep -f crlf -e disk a.log", "ERROR disk\n");
}

#[test]
fn a_member_can_be_named_as_an_operand() {
    let folder = Folder::new();
    folder.write(
        "x.vf",
        archive_of(&[("d/a", b"one\n"), ("d/b:c", b"two\n"), ("e", b"three\n")], 64),
    );
    folder.check("vfgrep -lZ o x.vf | xargs -0 vfgrep -n .", "x.vf:d/a:1:one\nx.vf:d/b:c:1:two\n");
    folder.check("vfgrep -lZ o x.vf | xargs -0 vf cat", "one\ntwo\n");
    folder.check("echo own >x.vf:e; vf cat --tail 1 x.vf:e x.vf:d/a", "own\none\n");
}
