//! Choosing among the members of an archive, and being told of those that cannot be read.

use crate::common::{Folder, VF, archive_of, printed, ran, run_piped};

const MEMBERS: [(&[u8], &[u8]); 3] = [
    (b"notes", b"y\ny\ny\ny\ny\nx notes\n"),
    (b"mon/app.log", b"x app\n"),
    (b"mon/debug.log", b"x debug\n"),
];

fn tar_of(members: &[(&[u8], &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for &(name, text) in members {
        let mut header = tar::Header::new_ustar();
        header.set_size(text.len() as u64);
        builder.append_data(&mut header, str::from_utf8(name).unwrap(), text).unwrap();
    }
    builder.into_inner().unwrap()
}

#[test]
fn globs_choose_members() {
    let rows = [
        ("--member=*.log -h x", printed("x app\nx debug\n")),
        ("--exclude-member=*.log -h x", printed("x notes\n")),
        ("--member=*.log --exclude-member=debug* -h x", printed("x app\n")),
        ("--exclude-member=mon/* --member app.log -h x", printed("x notes\nx app\n")),
        ("--member=app.log -hc x", printed("1\n")),
        ("--member=absent -c x", ran("", "", 1)),
        ("--mem=notes --m=1 -h y", printed("y\n")),
    ];
    for archive in [archive_of(&MEMBERS), tar_of(&MEMBERS), VF.store(tar_of(&MEMBERS))] {
        let folder = Folder::with(&archive);
        for (line, expected) in &rows {
            assert_eq!(&folder.run(format!("{line} f")), expected, "{line}");
            assert_eq!(&run_piped(&mut folder.command(line), &archive), expected, "{line}");
        }
        assert_eq!(folder.run("--member=app.log -L y f"), ran("f:mon/app.log\n", "", 1));
        // The padding is that for the member's own length, not for that of one that was left out.
        assert_eq!(folder.run("--member=app.log -hTn x f"), printed("1:\tx app\n"));
    }
    assert_eq!(Folder::with(VF.store("x\n")).run("--member=absent x f"), printed("x\n"));
}

#[test]
fn a_container_that_cannot_be_read_is_named_and_the_status_stays() {
    const SEVEN_ZIP: &[u8] = b"7z\xbc\xaf\x27\x1c\0\x04 packed";
    let folder = Folder::with(SEVEN_ZIP);
    folder.write("plain", "x\n");
    folder.write("tree", archive_of(&[(b"inner.7z", SEVEN_ZIP), (b"log", b"x\n")]));
    let results = [
        (folder.run("x f"), "f", "", 1),
        (folder.run("x f plain"), "f", "plain:x\n", 0),
        (run_piped(&mut folder.command("x"), SEVEN_ZIP), "(standard input)", "", 1),
        (folder.run("x tree"), "tree:inner.7z", "tree:log:x\n", 0),
    ];
    for (result, name, stdout, status) in results {
        let cause = result.stderr.strip_prefix(&format!("vfgrep: {name}: warning: "));
        assert!(cause.is_some_and(|it| it.contains("7z") && it.lines().count() == 1), "{result:?}");
        assert_eq!((&result.stdout[..], result.status), (stdout, status));
    }
    assert_eq!(folder.run("-s x f"), ran("", "", 1));
}
