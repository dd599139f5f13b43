//! Which files are searched: folders, links, devices and globs.

use std::os::unix::fs::symlink;

use crate::common::{Folder, Form, Ran, VF, printed, ran};

fn tree() -> Folder {
    let folder = Folder::new();
    folder.write("d/a.log", "x\n");
    folder.write("d/.é.gz", Form::Gzip.store("x\n"));
    folder.write("d/sub/c.log.vf", VF.store("x\n"));
    folder
}

/// The result with its lines sorted, since the system chooses the order within a folder.
fn sorted(result: Ran) -> Ran {
    let sort = |text: &str| {
        let mut lines: Vec<_> = text.split_inclusive('\n').collect();
        lines.sort_unstable();
        lines.concat()
    };
    Ran { stdout: sort(&result.stdout), stderr: sort(&result.stderr), ..result }
}

#[track_caller]
fn check(folder: &Folder, rows: &[(&str, Ran)]) {
    for (line, expected) in rows {
        assert_eq!(&sorted(folder.run(line)), expected, "vfgrep {line}");
    }
}

#[test]
fn folders() {
    let all = || printed("d/.é.gz:x\nd/a.log:x\nd/sub/c.log.vf:x\n");
    let is_folder = "vfgrep: d: Is a directory\n";
    let rows = [
        ("-r x d", all()),
        ("-r x", all()),
        ("-d rec x d//", all()),
        ("-r x ./d/sub", printed("./d/sub/c.log.vf:x\n")),
        ("-r x d/a.log", printed("x\n")),
        ("-rh x d", printed("x\nx\nx\n")),
        ("x d", ran("", is_folder, 2)),
        ("-c x d d/a.log", ran("d/a.log:1\nd:0\n", is_folder, 2)),
        ("-L x d", ran("d\n", is_folder, 2)),
        ("-r -d skip x d d/a.log", printed("d/a.log:x\n")),
    ];
    check(&tree(), &rows);
}

#[test]
fn globs() {
    let folder = tree();
    folder.write("globs", "*.vf  \r\n\n.?.gz\n");
    let rows = [
        ("-rl --include=*.log x d", printed("d/a.log\n")),
        ("-rl --exclude=*.log* x d", printed("d/.é.gz\n")),
        ("-rl --include=*.log* --exclude=a* x d", printed("d/sub/c.log.vf\n")),
        ("-rl --exclude=*.log* --include=a* x d", printed("d/.é.gz\nd/a.log\n")),
        ("-rl --exclude-from=globs x d", printed("d/a.log\n")),
        ("-rl --exclude-dir=s?b/ x d", printed("d/.é.gz\nd/a.log\n")),
        ("-rl --exclude-dir=d x d", ran("", "", 1)),
        ("-rl --exclude-dir=. --include=a.log x", printed("d/a.log\n")),
        // In a folder only the last part of a name counts; in an operand, any parts at its end.
        ("-rl --exclude=sub/* x d/sub", printed("d/sub/c.log.vf\n")),
        ("-l --exclude=sub/* x d/sub/c.log.vf", ran("", "", 1)),
        ("-l --exclude=ub/* x d/sub/c.log.vf", printed("d/sub/c.log.vf\n")),
    ];
    check(&folder, &rows);
}

#[test]
fn links() {
    let folder = tree();
    symlink("../a.log", folder.path("d/sub/link")).unwrap();
    symlink(".", folder.path("d/sub/loop")).unwrap();
    symlink("d/sub", folder.path("top")).unwrap();
    let both = "top/c.log.vf\ntop/link\n";
    let looped = "vfgrep: top/loop: warning: recursive directory loop\n";
    let rows = [
        ("-rl x top", printed("top/c.log.vf\n")),
        ("-Rl x top", ran(both, looped, 0)),
        ("-Rls x top", printed(both)),
        ("-Rl --exclude-dir=loop x top", printed(both)),
    ];
    check(&folder, &rows);
    symlink("nowhere", folder.path("d/sub/broken")).unwrap();
    let broken = "vfgrep: top/broken: No such file or directory\n";
    let rows = [
        ("-Rl --exclude-dir=loop x top", ran(both, broken, 2)),
        ("-Rl --exclude-dir=loop --exclude=broken x top", printed(both)),
    ];
    check(&folder, &rows);
}

#[test]
fn devices() {
    let folder = Folder::new();
    assert_eq!(folder.shell("mkdir d && mkfifo d/fifo"), printed(""));
    check(&folder, &[("-rc x d", ran("", "", 1)), ("-D skip -c x d/fifo", ran("", "", 1))]);
    for arguments in ["-H x d/fifo", "-r -D read x d", "-R x d"] {
        let result = folder.shell(&format!("echo x > d/fifo & $vfgrep {arguments}"));
        assert_eq!(result, printed("d/fifo:x\n"), "{arguments}");
    }
}

#[test]
fn the_output_is_not_searched() {
    let folder = Folder::with("x\n");
    let refusal = "vfgrep: f: input file is also the output\n";
    assert_eq!(folder.shell("$vfgrep x f >> f"), ran("", refusal, 2));
    let script = "$vfgrep -m1 x f >> f && $vfgrep -c x f >> f && cat f";
    assert_eq!(folder.shell(script), printed("x\nx\n2\n"));
}

#[test]
fn a_missing_file_is_looked_for_with_a_suffix() {
    let folder = Folder::new();
    for name in ["a.gz", "both.gz", "there.gz", ".gz", "twice.gz.vf", "folder.gz/f"] {
        folder.write(name, Form::Gzip.store("x gzip\n"));
    }
    for name in ["b.vf", "both.vf", "folder.vf"] {
        folder.write(name, VF.store("x vf\n"));
    }
    folder.write("there", "x plain\n");
    folder.write("empty.vf", "");
    let missing = |name| ran("", format!("vfgrep: {name}: No such file or directory\n"), 2);
    let rows = [
        ("x a", printed("x gzip\n")),
        ("x a b", printed("a:x gzip\nb:x vf\n")),
        ("x both", printed("x gzip\n")),
        ("x there", printed("x plain\n")),
        ("-r x folder", printed("x vf\n")),
        ("x empty", ran("", "vfgrep: empty: damaged archive: the file is empty\n", 2)),
        ("x c", missing("c")),
        ("x twice.gz", missing("twice.gz")),
        ("x ''", missing("")),
    ];
    check(&folder, &rows);
}
