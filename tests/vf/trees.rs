//! Archives of folders.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

use vfgrep::Archive;

use crate::support::{Scratch, log};

fn member_names(scratch: &Scratch, archive: &str) -> Vec<String> {
    let members = Archive::open(scratch.path(archive)).unwrap().list().unwrap().members;
    let names = members.into_iter().map(|listed| listed.member.unwrap().name);
    names.map(|name| String::from_utf8(name).unwrap()).collect()
}

#[test]
fn a_tree_comes_back_as_it_was() {
    let scratch = Scratch::new();
    let odd_name = OsStr::from_bytes(b"t/caf\xe9 \n-x");
    scratch.write("t/locked/a.log", log(500));
    scratch.write("t/empty", "");
    scratch.write(odd_name, "odd");
    scratch.sh("cd t; mkdir hollow; ln locked/a.log z; ln -s ../nowhere dangling").ok();
    scratch.set_mode_and_mtime("t/z", 0o751, 1111);
    scratch.set_mode_and_mtime("t/hollow", 0o1777, 2222);
    scratch.set_mode_and_mtime("t/locked", 0o750, 3333);

    scratch.vf("compress --rm -o t.vf t").ok();
    assert_eq!(scratch.names(""), ["t.vf"]);
    scratch.vf("decompress --rm t.vf").ok();
    assert_eq!(scratch.names(""), ["t"]);

    assert_eq!(scratch.read("t/locked/a.log"), log(500));
    assert_eq!((scratch.read("t/empty"), scratch.read(odd_name)), (vec![], b"odd".into()));
    assert_eq!(scratch.mode_and_mtime("t/z"), (0o751, 1111));
    assert_eq!(scratch.mode_and_mtime("t/hollow"), (0o1777, 2222));
    assert_eq!(scratch.mode_and_mtime("t/locked"), (0o750, 3333));
    assert_eq!(fs::read_link(scratch.path("t/dangling")).unwrap().as_os_str(), "../nowhere");
    let inode = |name| fs::metadata(scratch.path(name)).unwrap().ino();
    assert_eq!(inode("t/z"), inode("t/locked/a.log"));

    scratch.vf("compress -o t.vf t").ok();
    scratch.vf("decompress -f t.vf").ok();
    assert_eq!(scratch.names("t").len(), 6);
    assert_eq!(inode("t/z"), inode("t/locked/a.log"));
}

#[test]
fn names_are_relative_ordered_and_distinct() {
    let scratch = Scratch::new();
    for name in ["t/b", "t/a/x", "t/t/b"] {
        scratch.write(name, name);
    }
    scratch.sh("cd t; vf compress -o ../1.vf .; vf compress -o ../2.vf ../t/a ./b b").ok();
    assert_eq!(member_names(&scratch, "1.vf"), ["a", "a/x", "b", "t", "t/b"]);
    assert_eq!(member_names(&scratch, "2.vf"), ["t/a", "t/a/x", "b"]);
    assert_eq!(scratch.vf("decompress -c 2.vf").text(), "t/a/xt/b");
    scratch.sh("cd t; vf compress -o ../3.vf t/b ../t/b").fails("../t/b: would have the same name");
    scratch.vf("compress -o 3.vf t missing").fails("missing: No such file");
    assert_eq!(scratch.names(""), ["1.vf", "2.vf", "t"]);
}

#[test]
fn a_special_file_is_reported_and_stops_removal() {
    let scratch = Scratch::new();
    scratch.sh("mkdir t; echo a >t/a; mkfifo t/pipe").ok();
    scratch.vf("compress -o t.vf t").fails("t/pipe: left out");
    assert_eq!(member_names(&scratch, "t.vf"), ["t", "t/a"]);
    assert!(scratch.vf("compress -f --rm -o t.vf t").stderr.contains("nothing is removed"));
    assert_eq!(scratch.names("t"), ["a", "pipe"]);
    scratch.vf("compress t/pipe").fails("t/pipe: is not a regular file");
}

#[test]
fn an_archive_inside_its_tree_is_neither_stored_nor_removed() {
    let scratch = Scratch::new();
    scratch.write("t/sub/a", "a\n");
    scratch.vf("compress --rm -o t/all.vf t").ok();
    assert_eq!(scratch.names("t"), ["all.vf"]);
    assert_eq!(member_names(&scratch, "t/all.vf"), ["t", "t/sub", "t/sub/a"]);
}

#[test]
fn a_link_to_a_folder_is_followed_alone_but_never_by_removal() {
    let scratch = Scratch::new();
    scratch.sh("mkdir t; echo a >t/a; ln -s t link; vf compress -o 1.vf link").ok();
    assert_eq!(member_names(&scratch, "1.vf"), ["link", "link/a"]);
    scratch.vf("compress --rm -o 2.vf link").fails("link/: is a symbolic link");
    assert_eq!(scratch.names("t"), ["a"]);
}
