//! `vf index`, and what `vfgrep` makes of it.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::TempDir;

use crate::support::{Ran, VF, archive, command, vf, vfgrep};

/// Waits until a file that is changed gets a later time than those changed so far.
pub fn wait_for_the_clock(folder: &Path) {
    let now = || tempfile::tempfile_in(folder).unwrap().metadata().unwrap().modified().unwrap();
    let start = now();
    while now() == start {
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Sixty lines, each with an id of its own, such as `monday-0017`.
pub fn log(day: &str) -> Vec<u8> {
    (1..=60).flat_map(|line| format!("served {day}-{line:04} ok\n").into_bytes()).collect()
}

fn write_log(path: PathBuf, day: &str) {
    fs::write(path, archive(&[("", &log(day))], 100)).unwrap();
}

pub fn index(folder: &Path) {
    assert_eq!(vf(folder, &["index", "."]), Ran { out: "".into(), err: "".into(), status: 0 });
    wait_for_the_clock(folder);
}

/// An indexed folder with a log, a tree in a folder of its own, and a file that is no archive.
fn indexed() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    write_log(folder.path().join("monday.vf"), "monday");
    fs::create_dir(folder.path().join("old")).unwrap();
    let (friday, sunday) = (log("friday"), log("sunday"));
    let members = [("friday", &friday[..]), ("dos", b"the last line\r\n"), ("sunday", &sunday)];
    fs::write(folder.path().join("old/tree.vf"), archive(&members, 100)).unwrap();
    fs::write(folder.path().join("notes"), "ask about monday-0017\n").unwrap();
    index(folder.path());
    folder
}

pub fn index_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder.join(".vfindex")).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| !path.ends_with("lock")).collect()
}

/// Searches, checks that `--no-index` gives the same, and returns that and the blocks skipped.
pub fn search(folder: &Path, args: &[&str]) -> (Ran, u64) {
    let ran = vfgrep(folder, args);
    assert_eq!(ran, vfgrep(folder, &[&["--no-index"], args].concat()), "{args:?}");
    let stats = vfgrep(folder, &[&["--stats"], args].concat()).err;
    let skipped = stats.lines().find_map(|line| line.strip_suffix(" blocks skipped"));
    (ran, skipped.unwrap().parse().unwrap())
}

#[test]
fn blocks_are_skipped_and_the_output_stays() {
    let folder = indexed();
    let cases: [(&[&str], &str); _] = [
        (&["-nb", "monday-0017", "monday.vf"], "17:352:served monday-0017 ok\n"),
        (&["-io", "MONDAY-0017", "./monday.vf"], "monday-0017\n"),
        (&["-n", "sunday-0060", "old/tree.vf"], "old/tree.vf:sunday:60:served sunday-0060 ok\n"),
        (&["-hc", "sunday-006[0-9]", "old/tree.vf"], "0\n0\n1\n"),
        (&["-rL", "friday-0001", "old"], "old/tree.vf:dos\nold/tree.vf:sunday\n"),
        (&["-rlE", "friday-0001|sunday-0030", "old/"], "old/tree.vf:friday\nold/tree.vf:sunday\n"),
        (&["-c", "tuesday", "monday.vf"], "0\n"),
        (&["-rq", "sunday-0002"], ""),
        (&["-x", "the last line", "old/tree.vf"], ""),
    ];
    for (args, out) in cases {
        let (ran, skipped) = search(folder.path(), args);
        assert_eq!(ran.out, out, "{args:?}");
        assert!(skipped >= 12, "{args:?} skipped {skipped}");
    }
    for args in [["-n", "-C9"], ["-nT", "-B5"], ["-m1", "-A7"]] {
        let (ran, skipped) = search(folder.path(), &[&args[..], &["-r", "sunday-0030"]].concat());
        assert!(ran.out.lines().count() > 5 && skipped > 30, "{args:?} skipped {skipped}");
    }
    let hinted = search(folder.path(), &["-r", "sunday-0030 ok, or not$"]).0;
    assert!(hinted.err.contains("old/tree.vf:dos: no match: lines end in CRLF"), "{hinted:?}");
}

#[test]
fn some_searches_do_without_the_index() {
    let folder = indexed();
    // It would be reported if it were opened.
    fs::write(&index_files(folder.path())[0], "rubbish").unwrap();
    for flag in ["-v", "-z", "--encoding=latin1", "--no-index", "-eok", "-e^.*$"] {
        let (ran, skipped) = search(folder.path(), &[flag, "-e", "monday-0017", "monday.vf"]);
        assert_eq!((ran.status, &ran.err[..], skipped), (0, "", 0), "{flag}");
    }
}

#[test]
fn recursion_leaves_out_the_index_files() {
    let folder = indexed();
    for flags in ["-ral", "-Ral"] {
        let ran = search(folder.path(), &[flags, ""]).0;
        assert_eq!(ran.out.lines().count(), 5, "{ran:?}");
    }
}

#[test]
fn a_link_leads_to_the_index_of_its_target() {
    let folder = indexed();
    symlink("old/tree.vf", folder.path().join("latest.vf")).unwrap();
    assert!(search(folder.path(), &["friday-0009", "latest.vf"]).1 > 20);
}

#[test]
fn an_update_does_only_what_has_changed() {
    let folder = indexed();
    let path = |name: &str| folder.path().join(name);
    let status = || vf(folder.path(), &["index", "--status", "."]).out;
    assert!(status().starts_with(".: 2 of 2 archives indexed, 3975 of 3975 bytes of text; "));
    let [monday] = &index_files(folder.path())[..] else { panic!("one archive, one file") };
    // Holding it open keeps its number from being used again.
    let held = File::open(monday).unwrap();

    fs::rename(path("monday.vf"), path("monday.1")).unwrap();
    write_log(path("monday.vf"), "second");
    fs::remove_file(path("old/tree.vf")).unwrap();
    assert!(status().starts_with(
        "./monday.1: touched since it was indexed\n./monday.vf: not indexed\n.: 1 of 2 archives"
    ));
    assert!(search(folder.path(), &["monday-0017", "monday.1"]).1 > 0);

    index(folder.path());
    assert!(status().starts_with(".: 2 of 2 archives"));
    assert_eq!(fs::metadata(monday).unwrap().ino(), held.metadata().unwrap().ino());
    assert!(!path("old/.vfindex").exists());

    assert_eq!(vf(folder.path(), &["index", "--remove", "."]).status, 0);
    assert!(!path(".vfindex").exists());
}

#[test]
fn an_archive_is_not_known_by_name_size_and_time() {
    let folder = indexed();
    let path = folder.path().join("monday.vf");
    let (sound, before) = (fs::read(&path).unwrap(), fs::metadata(&path).unwrap());
    let mut damaged = sound.clone();
    damaged[sound.len() / 2] ^= 1;
    let replace = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        File::open(&path).unwrap().set_modified(before.modified().unwrap()).unwrap();
    };

    replace(&archive(&[("", &log("mayday"))], 100));
    let (ran, skipped) = search(folder.path(), &["mayday-0017", "monday.vf"]);
    assert_eq!((&ran.out[..], skipped), ("served mayday-0017 ok\n", 0));

    replace(&damaged);
    assert_eq!(search(folder.path(), &["monday-0001", "monday.vf"]).0.status, 2);
    let ran = vf(folder.path(), &["index", "."]);
    assert!(ran.status == 1 && ran.err.starts_with("vf: ./monday.vf: damaged archive"), "{ran:?}");
    assert_eq!(search(folder.path(), &["monday-0001", "monday.vf"]).0.status, 2);
}

#[test]
fn a_damaged_index_is_reported_and_mended() {
    let folder = indexed();
    let file = &index_files(folder.path())[0];
    let mut bytes = fs::read(file).unwrap();
    bytes[20] ^= 1;
    fs::write(file, bytes).unwrap();

    let ran = vfgrep(folder.path(), &["monday-0017", "monday.vf"]);
    assert_eq!((&ran.out[..], ran.status), ("served monday-0017 ok\n", 0));
    assert!(ran.err.starts_with("vfgrep: monday.vf: warning: its index is damaged"), "{ran:?}");
    assert_eq!(vfgrep(folder.path(), &["-s", "monday-0017", "monday.vf"]).err, "");
    let status = vf(folder.path(), &["index", "--status", "."]).out;
    assert!(status.starts_with("./monday.vf: its index is damaged\n"), "{status}");

    index(folder.path());
    assert!(search(folder.path(), &["monday-0017", "monday.vf"]).1 > 0);
}

#[test]
fn the_index_is_no_more_readable_than_its_archives() {
    let folder = indexed();
    let path = |name: &str| folder.path().join(name);
    let mode = || fs::metadata(&index_files(folder.path())[0]).unwrap().mode() & 0o777;
    for (archive, expected) in [(0o600, 0o600), (0o775, 0o644), (0o440, 0o640)] {
        fs::set_permissions(path("monday.vf"), Permissions::from_mode(archive)).unwrap();
        index(folder.path());
        assert_eq!(mode(), expected);
    }
    fs::copy(path("monday.vf"), path("copy.vf")).unwrap();
    fs::set_permissions(path("copy.vf"), Permissions::from_mode(0o604)).unwrap();
    index(folder.path());
    assert_eq!(mode(), 0o600);
}

#[test]
fn indexers_and_searches_run_side_by_side() {
    let folder = tempfile::tempdir().unwrap();
    for day in 0..24 {
        let inner = folder.path().join(format!("{}", day % 3));
        fs::create_dir_all(&inner).unwrap();
        write_log(inner.join(format!("{day}.vf")), &format!("day{day}"));
    }
    let indexers = [(); 3].map(|()| command(VF, folder.path(), &["index", "."]).spawn().unwrap());
    for _ in 0..10 {
        let ran = vfgrep(folder.path(), &["-r", "day17-0042"]);
        assert_eq!((&ran.out[..], &ran.err[..]), ("2/17.vf:served day17-0042 ok\n", ""));
    }
    assert!(indexers.into_iter().all(|mut indexer| indexer.wait().unwrap().success()));
    assert!(vf(folder.path(), &["index", "--status", "."]).out.starts_with(".: 24 of 24 archives"));
}

#[test]
fn what_is_no_folder_is_refused() {
    let folder = indexed();
    let ran = vf(folder.path(), &["index", "absent", "monday.vf"]);
    let err = "vf: absent: No such file or directory\nvf: monday.vf: Not a directory\n";
    assert_eq!((&ran.err[..], ran.status), (err, 1));
}

#[test]
fn a_question_of_several_parts_skips_blocks_and_keeps_its_answer() {
    let folder = indexed();
    let (ran, skipped) = search(folder.path(), &["ok", "--and", "monday-0017", "monday.vf"]);
    assert_eq!((&*ran.out, skipped > 0), ("served monday-0017 ok\n", true));
    let (ran, _) = search(folder.path(), &["-c", "ok", "--not", "monday-0017", "monday.vf"]);
    assert_eq!(ran.out, "59\n");
    // The record starts blocks before the line that selects it, and ends blocks after.
    let (ran, _) = search(folder.path(), &["--records=[24]0 ok", "monday-0030", "monday.vf"]);
    assert_eq!(
        (ran.out.lines().count(), ran.out.lines().next()),
        (20, Some("served monday-0020 ok"))
    );
}
