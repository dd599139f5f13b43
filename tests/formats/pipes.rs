//! Pipes that stall, and pipes that never end.

use std::cell::Cell;
use std::io::{self, Read};

use vfgrep::{Binary, Flow, Line, SearchOptions, Sink};

use crate::support::*;

/// Counts lines where a reader can see.
struct Counting<'a>(&'a Cell<usize>);

impl Sink for Counting<'_> {
    fn line(&mut self, _: &Line) -> Flow {
        self.0.set(self.0.get() + 1);
        Flow::Continue
    }

    fn damage(&mut self, _: vfgrep::Error) -> vfgrep::Result<()> {
        Ok(())
    }
}

/// The place where a pipe would block. It notes the count by then.
struct Stall<'a>(&'a Cell<usize>, Option<usize>);

impl Read for Stall<'_> {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.1.get_or_insert(self.0.get());
        Ok(0)
    }
}

/// How many lines are handed out before more than `bytes` is waited for, and how many in the end.
fn lines_at_stall(bytes: &[u8], name: &str) -> (usize, usize) {
    let count = Cell::new(0);
    let mut stall = Stall(&count, None);
    let mut options = SearchOptions::default();
    options.binary = Binary::Detect;
    options.threads = 3;
    searcher("ms$", &options)
        .named_reader(bytes.chain(&mut stall), name, &mut Counting(&count))
        .unwrap();
    (stall.1.unwrap(), count.get())
}

#[test]
fn a_stall_after_a_whole_stream_holds_nothing_back() {
    let Some(folder) = Folder::with(COMPRESSOR_TOOLS) else { return };
    for lines in [1, 500, 20_000] {
        let streams = signed_streams(&folder, &log("a", lines));
        // The last codes of `compress` could be the start of another stream.
        for (name, stream) in streams.iter().filter(|(name, _)| *name != "compress -f") {
            assert_eq!(lines_at_stall(stream, "").0, lines, "{name}");
            for first in [gzip("1 ms\n"), vf("1 ms\n")] {
                assert_eq!(
                    lines_at_stall(&[&first[..], stream].concat(), "").0,
                    lines + 1,
                    "{name}"
                );
            }
        }
        assert_eq!(lines_at_stall(&folder.make("brotli -cq 4 text"), "a.br").0, lines);
    }
}

#[test]
fn a_stall_anywhere_holds_back_nothing_that_can_be_decoded() {
    let Some(folder) = Folder::with("tar gzip zip xz zstd") else { return };
    let text = log("a", 400);
    folder.write("text", &text);
    folder.write("text.vf", vf(&text));
    folder.write(
        "utf16",
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    folder.make("gzip -k text; zip -q text.zip text");
    let scripts = [
        "cat text.gz text.vf text.gz",
        "cat text.vf text.gz text.vf",
        "tar c --format=posix text text.gz text.vf text.zip",
        "tar c text text.vf | xz -0",
        "gzip -c text.vf",
        "gzip -c utf16",
        "zip -q - text text.gz | cat",
        "zip -q0 - text text.vf | cat",
    ];
    let tar = folder.make("tar c text text.gz");
    let made = scripts.map(|script| (script, folder.make(script)));
    let archived =
        ("vf", archive_of(&[("a", text.as_bytes()), ("t", &tar), ("b", text.as_bytes())], 1500));
    for (script, bytes) in made.into_iter().chain([archived]) {
        for len in (1..=bytes.len()).rev().step_by(bytes.len() / 90) {
            let (at_stall, in_all) = lines_at_stall(&bytes[..len], "");
            assert_eq!(at_stall, in_all, "{len} of {script}");
        }
        assert!(lines_at_stall(&bytes, "").0 >= 400, "{script}");
    }
}

#[test]
fn the_command_prints_before_the_pipe_closes() {
    let Some(folder) = Folder::with("gzip timeout") else { return };
    folder.make("mkfifo seen");
    for compress in ["gzip", "vf"] {
        // The writer keeps the pipe open until the match has come out at the other end.
        let writer = format!("{{ {{ seq 500; echo hit; }} | {compress}; cat seen >&2; }}");
        folder.check(
            &format!("{writer} | timeout 60 vfgrep hit | {{ head -n 1; : >seen; }} && echo done"),
            "hit\ndone\n",
        );
    }
}

/// Repeats some bytes, and fails the test if that goes on for too long.
struct Endless<'a>(&'a [u8], usize);

impl Read for Endless<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        assert!(self.1 < 4 << 20, "the search does not stop");
        out.iter_mut().zip(self.1..).for_each(|(byte, at)| *byte = self.0[at % self.0.len()]);
        self.1 += out.len();
        Ok(out.len())
    }
}

#[test]
fn stopping_early_never_waits_for_the_end() {
    let Some(folder) = Folder::with(COMPRESSOR_TOOLS) else { return };
    let text = log("a", 3000);
    let mut streams = signed_streams(&folder, &text);
    streams.push(("gzip in vf", vf(gzip(&text))));
    streams.push(("vf in gzip", gzip(vf(&text))));
    streams.push(("vf and gzip", [vf(&text), gzip(&text)].concat()));
    let mut options = SearchOptions::default();
    options.max_count = Some(1);
    options.threads = 2;
    for (name, stream) in streams {
        let mut seen = Seen::default();
        searcher("took", &options).reader(Endless(&stream, 0), &mut seen).unwrap();
        assert_eq!(seen.lines.len(), 1, "{name}");
    }
    folder.make("yes x | head -c 99998 | vf >x");
    for (flag, output) in
        [("-m1", "x\n"), ("-l", "(standard input)\n"), ("-q", ""), ("-cm2", "2\n")]
    {
        folder.check(
            &format!("while cat x; do :; done 2>/dev/null | timeout 60 vfgrep {flag} x"),
            output,
        );
    }
}

#[test]
fn members_after_unnamed_text_are_searched_in_a_file_but_not_waited_for_in_a_pipe() {
    let folder = Folder::new();
    let member = archive_of(&[("m", b"hit\n")], 100);
    for first in [vf("hit\n".repeat(100_000)), gzip("hit\n".repeat(300_000))] {
        folder.write("f", [first, member.clone()].concat());
        folder.check("vfgrep -l hit f", "f\nf:m\n");
        folder.check("cat f 2>/dev/null | vfgrep --threads 1 --label=f -l hit", "f\n");
    }
    // Binary text is left without any early stop having been asked for.
    folder.write("f", [vf("\0hit\n".repeat(100_000)), member].concat());
    folder.check("cat f | vfgrep --threads 1 --label=f -Il hit", "f:m\n");
}
