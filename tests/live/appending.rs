//! `vf >>app.vf`, after whatever an earlier writer left.

use std::io::Write;

use vfgrep::{Error, Flow, Line, Query, Searcher, Sink, Writer};

use crate::library::flushed;
use crate::processes::{Running, vfgrep};
use crate::support::{Scratch, log, run};

#[derive(Default)]
struct Lines(Vec<u8>);

impl Sink for Lines {
    fn line(&mut self, line: &Line) -> Flow {
        self.0.extend([line.text, b"\n"].concat());
        Flow::Continue
    }

    fn damage(&mut self, _: Error) -> vfgrep::Result<()> {
        Ok(())
    }
}

fn closed(text: &[u8]) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), &Default::default()).unwrap();
    writer.write_all(text).unwrap();
    writer.finish().unwrap()
}

#[test]
fn what_is_appended_after_a_cut_at_any_byte_is_found() {
    let scratch = Scratch::new();
    let new = b"new one\nnew two\n";
    let searcher =
        Searcher::new(&Query::new("^new", &Default::default()).unwrap(), &Default::default());
    for earlier in [closed(&log(60)), flushed([&b"a\n"[..], &log(60), &log(50)], false)] {
        for later in [closed(new), flushed([&new[..8], &new[8..]], false)] {
            for cut in 0..=earlier.len() {
                let joined = [&earlier[..cut], &later].concat();
                scratch.write("a.vf", &joined);
                let mut found = [Lines::default(), Lines::default()];
                searcher.path(scratch.path("a.vf"), &mut found[0]).unwrap();
                searcher.reader(&joined[..], &mut found[1]).unwrap();
                assert!(found.iter().all(|lines| lines.0 == new), "cut at {cut}");
            }
        }
    }
}

#[test]
fn the_same_text_can_be_appended_after_a_signal() {
    let scratch = Scratch::new();
    for _ in 0..2 {
        let mut writer = Running::appending(&scratch, "", "a.vf");
        writer.send(&log(5000));
        writer.stop(libc::SIGTERM);
    }
    scratch.write("a", log(5000));
    scratch.sh("vf <a >>a.vf").ok();
    let ran = run(&mut vfgrep(&scratch, "-c worker a.vf"));
    assert_eq!((ran.code, &ran.stdout[..]), (Some(2), &b"15000\n"[..]));
}
