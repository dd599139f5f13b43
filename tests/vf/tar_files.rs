//! Tar files: their extensions, and headers that lie.

use std::time::{Duration, UNIX_EPOCH};

use tar::{EntryType, Header};
use vfgrep::MemberKind;

use crate::foreign::{Trickle, assert_text, gzip, tar, unwrap};

const END: [u8; 1024] = [0; 1024];

fn header(kind: u8, name: &str, len: usize) -> Header {
    let mut header = Header::new_gnu();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.set_entry_type(EntryType::new(kind));
    header.set_size(len as u64);
    header
}

fn with_body(mut header: Header, body: &[u8]) -> Vec<u8> {
    header.set_cksum();
    let mut bytes = [header.as_bytes(), body].concat();
    bytes.resize(bytes.len().next_multiple_of(512), 0);
    bytes
}

pub fn entry(kind: u8, name: &str, body: &[u8]) -> Vec<u8> {
    with_body(header(kind, name, body.len()), body)
}

/// A pax header of `KEY=VALUE` records.
fn pax(records: &[&str]) -> Vec<u8> {
    let record = |record: &&str| format!("{:04} {record}\n", record.len() + 6).into_bytes();
    entry(b'x', "pax", &records.iter().flat_map(record).collect::<Vec<_>>())
}

pub fn closed(entries: &[Vec<u8>]) -> Vec<u8> {
    [&entries.concat()[..], &END].concat()
}

#[test]
fn names_links_and_times_come_from_extended_headers() {
    let long = "long/".repeat(60) + "name";
    let mut old = header(b'0', "old", 0);
    old.as_old_mut().mtime = [0xff; 12];
    let file = closed(&[
        entry(b'g', "global", b"15 comment=abc\n"),
        entry(b'5', "folder/", b""),
        entry(b'L', "", format!("{long}\0").as_bytes()),
        entry(b'0', "short", b"one"),
        pax(&["path=new\nline", "size=3", "mtime=-1.25"]),
        with_body(header(b'0', "short", 0), b"two"),
        entry(b'K', "", long.as_bytes()),
        entry(b'1', "hard", b""),
        pax(&["linkpath=/etc", "mtime=5.5"]),
        entry(b'2', "soft", b""),
        entry(b'6', "pipe", b""),
        with_body(old, b""),
    ]);
    let found = unwrap(Trickle(&file));
    assert_eq!((&*found.error, found.left_out), ("", vec![b"pipe".to_vec()]));
    let expected = [
        ("folder", MemberKind::Directory, "", UNIX_EPOCH),
        (&long, MemberKind::File, "one", UNIX_EPOCH),
        ("new\nline", MemberKind::File, "two", UNIX_EPOCH - Duration::from_millis(1250)),
        ("hard", MemberKind::HardLink(long.clone().into()), "", UNIX_EPOCH),
        ("soft", MemberKind::Symlink("/etc".into()), "", UNIX_EPOCH + Duration::from_millis(5500)),
        ("old", MemberKind::File, "", UNIX_EPOCH - Duration::from_secs(1)),
    ];
    let expected =
        expected.map(|(name, kind, text, mtime)| (name.into(), kind, text.into(), mtime));
    let members = found.members.into_iter();
    let members = members.map(|(member, text)| (member.name, member.kind, text, member.mtime));
    assert_eq!(members.collect::<Vec<(Vec<u8>, _, Vec<u8>, _)>>(), expected);
}

#[test]
fn sparse_files_have_their_holes_in_every_form() {
    let mut gnu = header(b'S', "holes", 3);
    let fields = gnu.as_gnu_mut().unwrap();
    fields.set_real_size(9);
    for (stretch, (offset, len)) in fields.sparse.iter_mut().zip([(1, 2), (6, 1)]) {
        stretch.set_offset(offset);
        stretch.set_length(len);
    }
    let sparse = |records: &str, body: &[u8]| {
        let records: Vec<_> =
            records.split(' ').map(|record| format!("GNU.sparse.{record}")).collect();
        let records: Vec<_> = records.iter().map(String::as_str).collect();
        [pax(&records), entry(b'0', "made-up", body)].concat()
    };
    let leading_map = format!("{:\0<512}abc", "2\n1\n2\n6\n1\n");
    for form in [
        with_body(gnu, b"abc"),
        sparse("name=holes size=9 offset=1 numbytes=2 offset=6 numbytes=1", b"abc"),
        sparse("name=holes size=9 map=1,2,6,1,9,0", b"abc"),
        sparse("name=holes realsize=9 major=1 minor=0", leading_map.as_bytes()),
    ] {
        let found = unwrap(&*closed(&[form, entry(b'0', "next", b"!")]));
        assert_eq!((&*found.error, &*found.text), ("", &b"\0ab\0\0\0c\0\0!"[..]));
        assert_eq!(found.members[0].0.name, b"holes");
    }
    for (records, cause) in [
        ("size=9 map=6,1,1,2", "contradicts"),
        ("size=5 map=1,2,6,1", "contradicts"),
        ("size=9 map=1,2", "contradicts"),
        ("size=9 map=18446744073709551615,3", "contradicts"),
        ("size=9 map=1,3,6", "malformed"),
        ("size=9 major=1", "malformed"),
        ("size=9000000000000000000 map=0,3", "exceeds the limit"),
    ] {
        let error = unwrap(&*closed(&[sparse(records, b"abc")])).error;
        assert!(error.contains(cause), "{records}: {error}");
    }
}

#[test]
fn a_cut_before_the_end_mark_is_an_error() {
    let file = tar(&[("a", b"one\n"), (&"b".repeat(150), &[b'x'; 600])]);
    for len in 265..file.len() - 512 {
        assert_eq!(unwrap(&file[..len]).error, "damaged tar data: it is cut short", "{len}");
    }
}

#[test]
fn a_tar_file_is_read_to_its_very_end() {
    let file = tar(&[("a", b"one\n")]);
    assert_text(&*file.repeat(2), b"one\none\n");
    assert!(unwrap(&*[&file[..], b"more"].concat()).error.ends_with("other data follows its end"));
    let mut stream = gzip(&[file, vec![0; 300_000]].concat());
    let at = stream.len() - 6;
    stream[at] ^= 1;
    assert!(unwrap(&*stream).error.starts_with("damaged gzip data"));
}

#[test]
fn crafted_headers_are_refused() {
    let mut wrong_sum = entry(b'0', "b", b"");
    wrong_sum[0] ^= 1;
    for (crafted, cause) in [
        (with_body(header(b'L', "", 1 << 31), b""), "exceeds the limit"),
        (with_body(header(b'x', "", 1 << 31), b""), "exceeds the limit"),
        (entry(b'L', "", &[b'a'; 5000]), "exceeds the limit of 4096"),
        (pax(&["size=18446744073709551615"]), "cut short"),
        (pax(&["size=-1"]), "malformed"),
        (entry(b'x', "", b"0 a=b\n"), "malformed"),
        (entry(b'x', "", b"99 a=b\n"), "malformed"),
        (wrong_sum, "wrong header checksum"),
    ] {
        let error =
            unwrap(&*closed(&[entry(b'0', "a", b""), crafted, entry(b'0', "c", b"")])).error;
        assert!(error.contains(cause), "{cause}: {error}");
    }
}
