//! The command lines of gzip and zstd.

use crate::support::{Scratch, log, text_of};

#[test]
fn files_are_compressed_tested_listed_and_restored() {
    let scratch = Scratch::new();
    scratch.write("a", log(300));
    scratch.write("b", "two\n");
    scratch.vf("a -k -9 b").ok();
    assert_eq!(scratch.names(""), ["a", "a.vf", "b", "b.vf"]);
    assert_eq!(scratch.read("a.vf"), scratch.vf("compress -9 -c a").ok());
    scratch.vf("a").fails("a.vf: already exists; -f replaces it");
    scratch.vf("-f --rm a").ok();

    scratch.vf("-t a.vf b.vf").ok();
    scratch.vf("--test b").fails("b: not a .vf archive");
    assert_eq!(scratch.vf("-l a.vf b.vf").ok(), scratch.vf("list a.vf b.vf").ok());
    assert_eq!(scratch.vf("-dc a.vf b.vf").ok(), [log(300), b"two\n".into()].concat());
    scratch.vf("-d b.vf").fails("b: already exists");
    // As for gunzip, the suffix may be left out.
    scratch.vf("-d a").ok();
    assert_eq!((scratch.read("a"), scratch.names("").len()), (log(300), 4));
    scratch.vf("--uncompress -o c b.vf").ok();
    assert_eq!(scratch.read("c"), b"two\n");
}

#[test]
fn several_files_to_standard_output_are_joined_as_gzip_joins_them() {
    let scratch = Scratch::new();
    scratch.write("a", "one\n");
    scratch.write("b", "two\n");
    scratch.sh("vf -c a - b <a >all.vf && vf -d all.vf && vf -o named.vf a b").ok();
    assert_eq!(scratch.read("all"), b"one\none\ntwo\n");
    assert_eq!(scratch.vf("cat --member b named.vf").text(), "two\n");
}

#[test]
fn recursion_takes_each_file_that_fits_and_follows_no_link() {
    let scratch = Scratch::new();
    scratch.write("d/a", "one\n");
    scratch.write("d/e/b", "two\n");
    scratch.write("outside/c", "three\n");
    scratch.sh("ln -s ../outside d/link; mkfifo d/pipe; vf -c d/a >d/old.vf; vf index d").ok();
    let index = scratch.names("d/.vfindex");
    scratch.vf("d").fails("d: is a folder");
    scratch.vf("-r --rm d").ok();
    assert_eq!(scratch.names("d"), [".vfindex", "a.vf", "e", "link", "old.vf", "pipe"]);
    assert_eq!(text_of(scratch.read("d/e/b.vf")), b"two\n");
    assert_eq!((scratch.names("outside"), scratch.names("d/.vfindex")), (vec!["c".into()], index));

    scratch.write("d/plain", "text\n");
    scratch.vf("-rt d").ok();
    assert_eq!(scratch.vf("-rdc d").text(), "one\ntwo\none\n");
    scratch.vf("-dr --rm d").ok();
    assert_eq!(scratch.names("d"), [".vfindex", "a", "e", "link", "old", "pipe", "plain"]);
}

#[test]
fn an_archive_is_compressed_again_only_by_force() {
    let scratch = Scratch::new();
    let ran = scratch.sh("echo one >a; vf a; vf --rm a.vf");
    assert_eq!(ran.code, Some(0));
    assert!(ran.stderr.starts_with("vf: a.vf: has the .vf suffix already"), "{}", ran.stderr);
    assert_eq!(scratch.names(""), ["a", "a.vf"]);
    scratch.vf("-f a.vf").ok();
    assert_eq!(text_of(scratch.read("a.vf.vf")), scratch.read("a.vf"));
}

#[test]
fn verbose_gives_a_line_for_each_file() {
    let scratch = Scratch::new();
    scratch.write("a", log(300));
    let said = scratch.vf("-v --rm a").stderr;
    let (len, text_len) = (scratch.read("a.vf").len(), log(300).len());
    let share = 100.0 * len as f64 / text_len as f64;
    assert_eq!(said, format!("a -> a.vf: {len} bytes, {share:.1}% of {text_len}\n"));
    assert_eq!(scratch.vf("-tv a.vf").stderr, "a.vf: OK\n");
    assert_eq!(scratch.vf("-dv a.vf").stderr, format!("a.vf -> a: {text_len} bytes\n"));
}

#[test]
fn the_filter_and_the_subcommands_keep_their_meanings() {
    let scratch = Scratch::new();
    scratch.write("list", "one\n");
    let archive = scratch.vf("compress -c list").ok();
    for flags in ["", "-", "-c", "-f", "-n", "-q", "-cfnq", "-ff", "--stdout", "-T 1", "-d -z"] {
        assert_eq!(scratch.sh(&format!("vf {flags} <list")).ok(), archive, "{flags}");
    }
    // A file that is named as a subcommand needs `./`, `--` or a flag before it.
    scratch.vf("list").fails("standard input: ");
    for args in ["-c ./list", "-c -- list", "-c list"] {
        assert_eq!(scratch.vf(args).ok(), archive, "{args}");
    }
    scratch.vf("-- list").ok();
    assert_eq!(scratch.read("list.vf"), archive);
}

#[test]
fn the_help_is_short_and_leads_with_examples() {
    let help = Scratch::new().vf("--help").text();
    let line_of = |word: &str| help.lines().position(|line| line.contains(word)).unwrap();
    assert!(line_of("  vf app.log") < 3 && line_of("--flush <") < line_of("--method"), "{help}");
    assert!(help.lines().count() < 60, "{help}");
}
