//! Plain files that change during a search, and files with holes.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;

use vfgrep::{Flow, Line, SearchOptions, Sink};

use crate::support::*;

/// The text that is found in a file of `text`, which is changed when the first line comes.
fn search_while(text: &str, threads: usize, change: impl FnOnce(&File)) -> String {
    struct Changing<'a, F>(Option<F>, &'a File, Seen);

    impl<F: FnOnce(&File)> Sink for Changing<'_, F> {
        fn line(&mut self, line: &Line) -> Flow {
            self.0.take().into_iter().for_each(|change| change(self.1));
            self.2.line(line)
        }
    }

    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    let mut options = SearchOptions::default();
    options.threads = threads;
    let mut sink = Changing(Some(change), file.as_file(), Seen::default());
    searcher("", &options).path(file.path(), &mut sink).unwrap();
    sink.2.text
}

#[test]
fn a_file_ends_wherever_it_does_when_it_is_read() {
    let text = log("a", 200_000);
    for threads in [1, 2] {
        let cut = 3_333_333;
        let shrunk = search_while(&text, threads, |file| file.set_len(cut as u64).unwrap());
        assert!(shrunk.trim_end() == text[..cut].trim_end());

        let emptied = search_while(&text, threads, |file| file.set_len(0).unwrap());
        assert!(text.starts_with(emptied.trim_end()) && emptied.len() < cut);

        let grown = search_while(&text, threads, |mut file| file.write_all(b"later\n").unwrap());
        assert!(grown == text.clone() + "later\n");
    }
}

/// Whether files in `folder` can have holes.
fn has_holes(folder: &Folder) -> bool {
    let has_holes = folder.make("truncate -s 9M probe; du -k probe").starts_with(b"0");
    assert!(has_holes || std::env::var_os("CI").is_none(), "sparse files are needed");
    if !has_holes {
        let _ = writeln!(std::io::stderr(), "skipped a test: sparse files are needed");
    }
    has_holes
}

#[test]
fn holes_are_not_read() {
    let Some(folder) = Folder::with("timeout").filter(has_holes) else { return };
    folder.make("truncate -s 200G s; echo hit >>s; truncate -s +1T s");
    folder.check("timeout 20 vfgrep -c hit s", "1\n");
    folder.check("timeout 20 vfgrep -vc hit s", &format!("{}\n", (200_u64 << 30) + (1 << 40)));
    folder.check("timeout 20 vfgrep -zbo hit s | tr '\\0' .", &format!("{}:hit.", 200_u64 << 30));
    let too_long = "vfgrep: s: there is not enough memory for one line\nstatus 2";
    folder.check("ulimit -v 4000000; timeout 20 vfgrep -a hit s", too_long);
}

#[test]
fn a_file_with_holes_gives_what_grep_gives() {
    let Some(folder) = Folder::with("grep").filter(has_holes) else { return };
    let file = File::create(folder.path("s")).unwrap();
    file.write_all_at(log("hit", 9000).as_bytes(), 0).unwrap();
    for (offset, text) in [(1_500_000, "a hit\0b"), (1_600_000, "c\n"), (3_000_001, "hit\nd")] {
        file.write_all_at(text.as_bytes(), offset).unwrap();
    }
    file.set_len(4_500_000).unwrap();
    for flags in
        ["", "-c", "-vc", "-I", "-Ic", "-l", "-ac", "-anbo", "-zn", "-zn -C2", "-zvc", "-c -e ^$"]
    {
        let [ours, theirs] = ["vfgrep", "grep"].map(|command| {
            folder.make(&format!("{command} {flags} -e hit s 2>err; echo $?; cut -d: -f2- err"))
        });
        assert!(
            ours == theirs,
            "{flags}: {}",
            String::from_utf8_lossy(&ours[..ours.len().min(99)])
        );
    }
    // grep 3.8 leaves the runs of NULs that it passes over out of its offsets.
    folder.check("vfgrep -zbo hit s | tail -zn 2", "1500002:hit\x003000001:hit\0");
}
