//! Archives that others made: nothing is written outside the target, or shown raw.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use serde_json::Value;
use vfgrep::Member;
use vfgrep::MemberKind::{Directory, File, HardLink, Symlink};

use crate::support::{Scratch, archive_of, member};

#[test]
fn no_member_reaches_outside_the_target() {
    let scratch = Scratch::new();
    scratch.write("outside/kept", "kept");
    scratch.set_mode_and_mtime("outside", 0o755, 1000);
    let outside = scratch.path("outside").as_os_str().as_bytes().to_vec();
    let kept = [&outside[..], b"/kept"].concat();
    let link = |name: &str, target: &[u8]| member(name, Symlink(target.into()), 0o777);
    let hard = |target: &[u8]| member("hard", HardLink(target.into()), 0o777);
    let cases = [
        (vec![Member::file(kept.clone())], 0),
        (vec![Member::file("../outside/kept")], 1),
        (vec![Member::file("a/../../outside/new")], 1),
        (vec![member("..", Directory, 0o777)], 1),
        (vec![Member::file("/")], 1),
        (vec![Member::file("nul\0name")], 1),
        (vec![link("l", &outside), Member::file("l/kept")], 1),
        (vec![link("l", b".."), link("m", b"l/outside"), Member::file("m/new")], 1),
        (vec![link("l", &kept), Member::file("l")], 0),
        (vec![link("l", &outside), member("l", Directory, 0o777)], 1),
        (vec![member("d", Directory, 0o777), link("d", &outside), Member::file("d/kept")], 1),
        (vec![Member::file("planted/kept")], 1),
        (vec![Member::file("planted-file")], 0),
        (vec![hard(&kept)], 1),
        (vec![hard(b"../outside/kept")], 1),
        (vec![hard(b"planted/kept")], 1),
        (vec![link("l", &kept), hard(b"l"), Member::file("hard")], 0),
    ];
    for (index, (mut members, code)) in cases.into_iter().enumerate() {
        members.push(Member::file("last"));
        scratch.write("a.vf", archive_of(&members));
        scratch.write(format!("{index}/last"), "");
        symlink("../outside", scratch.path(format!("{index}/planted"))).unwrap();
        symlink("../outside/kept", scratch.path(format!("{index}/planted-file"))).unwrap();

        let ran = scratch.vf(&format!("decompress -f -C {index} a.vf"));
        assert_eq!(ran.code, Some(code), "case {index}: {}", ran.stderr);
        assert_eq!(scratch.read(format!("{index}/last")), b"last", "case {index}");
        assert_eq!(scratch.names("outside"), ["kept"], "case {index}");
        assert_eq!(scratch.read("outside/kept"), b"kept", "case {index}");
        assert_eq!(scratch.mode_and_mtime("outside"), (0o755, 1000), "case {index}");
    }
}

#[test]
fn setuid_bits_are_dropped_and_folders_that_exist_keep_their_modes() {
    let scratch = Scratch::new();
    let members = [
        member(".", Directory, 0o777),
        member("mine", Directory, 0o777),
        member("new", Directory, 0o2755),
        member("new/tool", File, 0o6755),
    ];
    scratch.write("a.vf", archive_of(&members));
    scratch.sh("mkdir -m 700 out out/mine; vf decompress -o out a.vf").ok();
    let modes =
        ["out", "out/mine", "out/new", "out/new/tool"].map(|name| scratch.mode_and_mtime(name).0);
    assert_eq!(modes, [0o700, 0o700, 0o755, 0o755]);
}

#[test]
fn the_archive_stays_unless_all_of_it_is_on_disk() {
    let scratch = Scratch::new();
    scratch.write("twice.vf", archive_of(&[Member::file("a"), Member::file("./a")]));
    scratch.vf("decompress twice.vf").fails("a: already exists");
    assert_eq!(scratch.read("a"), b"a");
    scratch.vf("decompress -f --rm twice.vf").fails("twice.vf: not every member is on disk");
    assert_eq!(scratch.read("a"), b"./a");

    scratch.write("a.vf", archive_of(&[Member::file("a")]));
    scratch.sh("echo unnamed | vf >>a.vf; vf decompress -f --rm a.vf").fails("a.vf: not every");

    let archive = archive_of(&[Member::file("self.vf")]);
    scratch.write("self.vf", &archive);
    assert_eq!(scratch.vf("decompress -f --rm self.vf").code, Some(1));
    assert_eq!(scratch.read("self.vf"), archive);
    assert_eq!(scratch.names(""), ["a", "a.vf", "self.vf", "twice.vf"]);
}

#[test]
fn names_cannot_control_a_terminal_or_break_json() {
    let scratch = Scratch::new();
    let name = b"../\x1b[2J\n\x7f\xc2\x9b\xe2\x80\xae\xff\\ caf\xc3\xa9";
    let shown = r"../\x1b[2J\x0a\x7f\xc2\x9b\xe2\x80\xae\xff\\ café";
    scratch.write("a.vf", archive_of(&[member(name, Symlink(b"\x07".into()), 0o777)]));
    assert!(scratch.vf("list a.vf").text().ends_with(&format!(" {shown} -> \\x07\n")));
    scratch.vf("decompress a.vf").fails(&format!("{shown}: not extracted"));

    let json = scratch.vf("list --json a.vf").text();
    assert!(!json.trim_end().contains(|c: char| c.is_control() || c == '\u{202e}'), "{json:?}");
    let listed = &serde_json::from_str::<Value>(&json).unwrap()["members"][0];
    assert_eq!(listed["name"], *String::from_utf8_lossy(name));
    assert_eq!(listed["name_hex"], name.map(|byte| format!("{byte:02x}")).concat());
    assert_eq!(listed["target"], "\x07");
}
