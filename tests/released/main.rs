//! Archives and an index that earlier releases wrote. `README.md` says what each file holds.

mod format_2;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use vfgrep::{Archive, Coverage, Flow, Index, Query};

const METHODS: [&str; 9] =
    ["repair", "stvf", "tunstall", "aivf", "vma", "trained", "mdl", "aifv", "lzt-huffman"];
const INDEX_FILE: &str = "indexed/.vfindex/bca61a6f7de3e19cea32d698009f803e.grams";

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/0.1.0").join(name)
}

/// A log in which one line in 400 tells of a lost request.
fn log(lines: usize) -> Vec<u8> {
    let line = |at: usize| {
        let event = match at % 400 {
            399 => format!("lost request-{at:06}"),
            _ => "served a block".into(),
        };
        format!("{} node-{} {event}\n", ["INFO", "INFO", "WARN"][at % 3], at % 7)
    };
    (0..lines).map(line).collect::<String>().into_bytes()
}

fn small_text() -> Vec<u8> {
    [&log(1200)[..], b"caf\xc3\xa9 crlf\r\nlatin \xe9\nnul \0 byte\nno newline"].concat()
}

fn large_text() -> Vec<u8> {
    log(48_000)
}

/// Checks that an archive verifies, decodes to `text`, and is searched as that text would be.
#[track_caller]
fn check(name: &str, text: &[u8]) -> Archive {
    let archive = Archive::open(released(name)).unwrap();
    archive.verify(0).unwrap();
    assert!(archive.text().unwrap().to_vec().unwrap() == text, "{name}");
    for word in ["lost request", "WARN node-3", "café", "newline", "hi", "absent"] {
        let holds = |line: &[u8]| line.windows(word.len()).any(|part| part == word.as_bytes());
        let numbered = (1..).zip(text.split(|&byte| byte == b'\n').map(<[u8]>::to_vec));
        let expected: Vec<_> = numbered.filter(|(_, line)| holds(line)).collect();
        let (query, mut found) = (Query::new(word, &Default::default()).unwrap(), Vec::new());
        let searched = query.search_path(released(name), |line| -> vfgrep::Result<Flow> {
            found.push((line.number, line.text.to_vec()));
            Ok(Flow::Continue)
        });
        searched.unwrap();
        assert!(found == expected, "{word} in {name}");
        assert_eq!(query.count(&archive).unwrap(), expected.len() as u64, "{word} in {name}");
    }
    archive
}

/// Runs a command that must succeed, and returns its output and its messages.
#[track_caller]
fn run(program: &str, folder: &Path, arguments: &[&str]) -> (String, String) {
    let output = Command::new(program).current_dir(folder).args(arguments).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    (text(&output.stdout), text(&output.stderr))
}

const VF: &str = env!("CARGO_BIN_EXE_vf");
const VFGREP: &str = env!("CARGO_BIN_EXE_vfgrep");

#[test]
fn the_files_are_as_they_were_written() {
    let checksums = [
        ("aifv.vf", 0x4581a070),
        ("aivf.vf", 0x15024bd4),
        ("empty.vf", 0x100582ba),
        ("indexed/large.vf", 0x8b6ef4f8),
        ("joined.vf", 0x1bf48050),
        ("lzt-huffman.vf", 0xfc05503d),
        ("mdl.vf", 0x9bfe3a61),
        ("members.vf", 0xcdc89123),
        ("repair-20-bits.vf", 0xf15f32b6),
        ("repair-9-bits.vf", 0xee8e4350),
        ("repair-level-1.vf", 0xf791304f),
        ("repair.vf", 0x6286a963),
        ("stored.vf", 0x8e5e3186),
        ("stvf.vf", 0x8c72c53e),
        ("trained.vf", 0x4648c853),
        ("tunstall.vf", 0x50e579f6),
        ("vma.vf", 0xd55ee8d3),
        (INDEX_FILE, 0xe6d4b488),
    ];
    for (name, checksum) in checksums {
        assert_eq!(
            crc_fast::crc32_iso_hdlc(&fs::read(released(name)).unwrap()),
            checksum,
            "{name}"
        );
    }
}

#[test]
fn every_method_is_read() {
    for method in METHODS {
        let listing = check(&format!("{method}.vf"), &small_text()).list().unwrap();
        assert_eq!((listing.methods[0].name(), listing.stored_blocks), (method, 0));
    }
}

#[test]
fn other_levels_widths_and_layouts_are_read() {
    for name in ["repair-level-1.vf", "repair-9-bits.vf", "repair-20-bits.vf", "joined.vf"] {
        check(name, &small_text());
    }
    check("stored.vf", b"hi\n");
    check("empty.vf", b"");
    check("indexed/large.vf", &large_text());
}

#[test]
fn every_kind_of_member_is_searched() {
    Archive::open(released("members.vf")).unwrap().verify(0).unwrap();
    let (out, _) = run(VFGREP, &released(""), &["-anm1", "^lost\\| lost", "members.vf"]);
    let expected = "\
        members.vf:tree/file:400:INFO node-0 lost request-000399\n\
        members.vf:tree/gzip:400:INFO node-0 lost request-000399\n\
        members.vf:tree/marked:1:\u{feff}lost mark\n\
        members.vf:tree/nested:1:lost inner\n\
        members.vf:tree/tar:entry:1:lost entry\n\
        members.vf:tree/utf16:1:lost\n\
        members.vf:tree/\u{fffd}:1:lost name\n";
    assert_eq!(out, expected);
}

#[test]
#[cfg_attr(target_os = "macos", ignore = "a name must be UTF-8 there")]
fn every_kind_of_member_is_extracted() {
    let folder = tempfile::tempdir().unwrap();
    run(VF, folder.path(), &["decompress", released("members.vf").to_str().unwrap()]);
    let path = |name| folder.path().join("tree").join(name);
    let metadata = |name| fs::symlink_metadata(path(name)).unwrap();
    assert_eq!(fs::read_dir(path("")).unwrap().count(), 11);
    assert!(fs::read(path("file")).unwrap() == small_text());
    assert_eq!((metadata("file").mode(), metadata("file").mtime()), (0o100640, 1_700_000_000));
    assert_eq!((metadata("folder").mode(), metadata("empty").len()), (0o040750, 0));
    assert_eq!(metadata("hard").ino(), metadata("file").ino());
    assert_eq!(fs::read_link(path("soft")).unwrap(), Path::new("file"));
    assert_eq!(fs::read(path("utf16")).unwrap(), b"\xff\xfel\0o\0s\0t\0\n\0");
}

/// The first format cannot show what it was built from, so it is recognised but not believed.
#[test]
fn the_index_is_harmless_until_an_update_replaces_it() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::create_dir(folder.join(Index::FOLDER_NAME)).unwrap();
    for name in ["indexed/large.vf", INDEX_FILE] {
        fs::copy(released(name), folder.join(&name["indexed/".len()..])).unwrap();
    }
    let coverage = || Index::new(folder).status().unwrap().archives[0].coverage;
    let check_search = |skipped: &str| {
        let found = "24400:INFO node-4 lost request-024399\n";
        let search = |flag| run(VFGREP, folder, &[flag, "request-024399", "large.vf"]);
        assert_eq!(search("-n"), (found.into(), String::new()));
        assert!(search("--stats").1.lines().any(|line| line == skipped), "{skipped}");
    };
    assert_eq!(coverage(), Coverage::Outdated);
    let (status, _) = run(VF, folder, &["index", "--status", "."]);
    assert!(status.starts_with("./large.vf: its index is of another release"), "{status}");
    check_search("0 blocks skipped");

    assert_eq!(run(VF, folder, &["index", "."]), Default::default());
    assert_eq!(coverage(), Coverage::Indexed);
    check_search("2 blocks skipped");
}

#[test]
fn a_searcher_can_still_cross_threads_and_caught_panics() {
    fn check<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    check::<vfgrep::Searcher>();
    check::<vfgrep::Query>();
}
