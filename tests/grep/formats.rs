//! Containers, members, encodings, and the hints about them.

use std::io::Write;

use crate::common::{Folder, Form, VF, archive_of, check, printed, ran, run_piped};

const MEMBERS: [(&[u8], &[u8]); 3] = [(b"a", b"x\nhit"), (b"d/b", b"none\n"), (b"c", b"hit\ny\n")];

fn tar_of(members: &[(&[u8], &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for &(name, text) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        builder.append_data(&mut header, str::from_utf8(name).unwrap(), text).unwrap();
    }
    builder.into_inner().unwrap()
}

#[test]
fn every_compression_from_a_file_and_a_pipe() {
    let text = b"a\nhit\n";
    let mut xz = liblzma::write::XzEncoder::new(Vec::new(), 0);
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    let mut lz4 = lz4_flex::frame::FrameEncoder::new(Vec::new());
    for encoder in [&mut xz as &mut dyn Write, &mut bzip2, &mut lz4] {
        encoder.write_all(text).unwrap();
    }
    let stored = [
        VF.store(text),
        Form::Gzip.store(text),
        zstd::encode_all(&text[..], 1).unwrap(),
        xz.finish().unwrap(),
        bzip2.finish().unwrap(),
        lz4.finish().unwrap(),
        b"\x1f\x9d\x90\x61\x14\xa0\x49\x43\x47\x01".to_vec(),
    ];
    for bytes in stored {
        let folder = Folder::with(&bytes);
        assert_eq!(folder.run("-n hit f"), printed("2:hit\n"), "{bytes:x?}");
        let result = run_piped(&mut folder.command("-Hb --label=L hit"), &bytes);
        assert_eq!(result, printed("L:2:hit\n"), "{bytes:x?}");
    }
}

#[test]
fn members_are_named_and_numbered_like_files() {
    for bytes in [archive_of(&MEMBERS), tar_of(&MEMBERS), Form::Gzip.store(tar_of(&MEMBERS))] {
        let folder = Folder::with(&bytes);
        let rows = [
            ("-n hit f", "f:a:2:hit\nf:c:1:hit\n"),
            ("-h hit f", "hit\nhit\n"),
            ("-1 hit f", "f:a-x\nf:a:hit\n--\nf:c:hit\nf:c-y\n"),
            ("-c hit f", "f:a:1\nf:d/b:0\nf:c:1\n"),
            ("-lZ hit f", "f:a\0f:c\0"),
            ("-L hit f", "f:d/b\n"),
            ("-m1 . f", "f:a:x\nf:d/b:none\nf:c:hit\n"),
            ("-Tn y f", "f:c:2:\ty\n"),
        ];
        for (line, expected) in rows {
            assert_eq!(folder.run(line), printed(expected), "{line}");
        }
        let result = run_piped(&mut folder.command("y"), &bytes);
        assert_eq!(result, printed("(standard input):c:y\n"));
    }
}

#[test]
fn messages_come_in_order_with_the_lines() {
    let folder = Folder::with(archive_of(&[(b"a", b"x\n"), (b"b", b"x\0"), (b"c", b"x\n")]));
    let member_lines = "f:a:x\nvfgrep: f:b: binary file matches\nf:c:x\n";
    let expected = format!("{member_lines}vfgrep: g: No such file or directory\n{member_lines}");
    assert_eq!(folder.shell("$vfgrep --threads 3 x f g f 2>&1"), ran(expected, "", 2));
}

#[test]
fn member_names_cannot_steer_a_terminal() {
    let name = b"\x1b[2J\xc2\x9b\xff\xc3\xa9";
    let shown = r"f:\x1b[2J\xc2\x9b\xffé";
    let folder = Folder::with(archive_of(&[(name, b"x\n"), (name, b"y\0")]));
    assert_eq!(folder.run("-l x f"), printed([b"f:", &name[..], b"\n"].concat()));
    assert_eq!(folder.run("y f"), ran("", format!("vfgrep: {shown}: binary file matches\n"), 0));
    let coloured = format!("\x1b[35m\x1b[K{shown}\x1b[m\x1b[K\n");
    assert_eq!(folder.run("--color=always -l x f"), printed(coloured));
    assert_eq!(crate::process::on_terminal(folder.command("x f")), format!("{shown}:x\r\n"));
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn byte_order_marks() {
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let rows =
            [("-n ^café f", printed("1:café\n")), ("-s --encoding none caf f", ran("", "", 1))];
        check(utf16("\u{feff}café\nb\n", bytes), &rows);
    }
    let rows = [("-c ^a f", printed("2\n")), ("-c --encoding=none ^a f", printed("1\n"))];
    check("\u{feff}a\na\n", &rows);
}

#[test]
fn hints_name_the_cause_and_the_flag_that_helps() {
    let hint = |cause: &str| ran("", format!("vfgrep: f: no match: {cause}\n"), 1);
    let crlf = || hint("lines end in CRLF, and $ and -x do not match before the CR; try --crlf");
    let rows = [
        ("a$ f", crlf()),
        ("-Fx a f f", crlf()),
        ("-E (a$|c) f", crlf()),
        ("-s a$ f", ran("", "", 1)),
        ("-q a$ f", ran("", "", 1)),
        ("c f", ran("", "", 1)),
        (r"a\$ f", ran("", "", 1)),
        ("-F a$ f", ran("", "", 1)),
        ("-e a$ -e b f", printed("b\r\n")),
        ("--crlf a$ f", printed("a\r\n")),
        ("--crlf -ox . f", printed("a\nb\n")),
        ("--crlf c$ f", ran("", "", 1)),
    ];
    check("a\r\nb\r\n", &rows);

    let latin1 =
        "the pattern is UTF-8 but the text is not; name its encoding, as in --encoding latin1";
    let rows = [
        ("café f", hint(latin1)),
        ("tea f", ran("", "", 1)),
        ("--encoding latin1 café f", printed("café\n")),
    ];
    check(b"caf\xe9\n", &rows);

    let unmarked = "the text looks like UTF-16 without a byte-order mark; \
                    try --encoding utf-16le or --encoding utf-16be";
    let rows = [("tea f", hint(unmarked)), ("--encoding utf-16le tea f", printed("tea\n"))];
    check(utf16("tea\n", u16::to_le_bytes), &rows);
}
