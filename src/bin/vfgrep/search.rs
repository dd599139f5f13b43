//! Searching one input.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Seek, SeekFrom};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::Mutex;

use vfgrep::{
    Error, Flow, Line, Query, QueryOptions, SearchOptions, Searcher, Sink, Stats, Summary, convert,
};

use crate::inputs::{self, Input};
use crate::report::Report;
use crate::settings::{Mode, Settings};
use crate::shared::streams::Blocking;
use crate::stream;

/// A file this long may be worth all the threads, even while other files are being searched.
const LARGE_FILE_LEN: u64 = 2 << 20;

/// Searches inputs, from any number of threads.
pub struct Search<'a> {
    settings: &'a Settings,
    /// The searcher for most inputs. It has one input's share of the threads.
    searcher: Searcher,
    /// A searcher with all the threads, for the one large file that holds its lock. Without it a file
    /// much larger than the rest would be left to a single thread.
    wide: Option<(Searcher, Mutex<()>)>,
}

impl<'a> Search<'a> {
    /// `share` is the number of threads for each input; `None` gives each all there are.
    pub fn new(query: &Query, settings: &'a Settings, share: Option<usize>) -> Self {
        let mut options = settings.search.clone();
        let wide = share.map(|_| (Searcher::new(query, &options), Mutex::new(())));
        options.threads = share.unwrap_or(options.threads);
        Self { settings, searcher: Searcher::new(query, &options), wide }
    }

    pub fn stats(&self) -> Stats {
        let mut stats = self.searcher.stats();
        stats += self.wide.as_ref().map(|(wide, _)| wide.stats()).unwrap_or_default();
        stats
    }

    /// Searches the input that comes at place `number` in the output.
    pub fn input(&self, number: usize, input: Input, report: &mut Report) {
        let args = &self.settings.args;
        let several = args.operands.len() > 1;
        let result = match input {
            Input::Stdin => {
                let json = self.settings.mode == Mode::Json;
                let default: &[u8] = if json { b"<stdin>" } else { b"(standard input)" };
                report.start(number, args.label.as_deref().unwrap_or(default), several);
                self.stdin(report)
            }
            Input::File { path, suffix, found, regular } => {
                report.start(number, path.as_os_str().as_bytes(), several || found);
                self.path(&inputs::with_suffix(path, suffix), regular, report)
            }
            Input::Unreadable(path, error) => {
                report.start(number, path.as_os_str().as_bytes(), several);
                Err(error)
            }
            Input::Loop(path) => {
                report.start(number, path.as_os_str().as_bytes(), several);
                report.warn("warning: recursive directory loop");
                Ok(())
            }
        };
        if let Err(error) = result {
            report.fail_with(Error::Io(error));
        }
    }

    fn path(&self, path: &Path, regular: bool, report: &mut Report) -> io::Result<()> {
        if !regular {
            // What is read from a stream is gone, so it is not touched before its turn.
            report.channel.flush();
        }
        let file = OpenOptions::new().read(true).custom_flags(libc::O_NOCTTY).open(path)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            stream::search(&self.searcher, &file, path, report);
        } else if metadata.len() == 0 && path.as_os_str().as_bytes().ends_with(b".vf") {
            report.fail("damaged archive: the file is empty");
        } else {
            self.file(&file, Some(path), &metadata, report)?;
        }
        Ok(())
    }

    /// Searches standard input, and leaves it where grep would for the next command to read.
    fn stdin(&self, report: &mut Report) -> io::Result<()> {
        let Settings { args, mode, .. } = self.settings;
        report.channel.flush();
        let mut file = inputs::stdin()?;
        let metadata = file.metadata()?;
        if metadata.is_file() {
            let start = file.stream_position()?;
            let exact = self.settings.search.lines && self.searcher.reads_as_is(&file)?;
            self.file(&file, None, &metadata, report)?;
            let stop = report.stopped_at.filter(|_| exact);
            // Not every file of the kernel's making can seek to its end.
            let _ = file.seek(stop.map_or(SeekFrom::End(0), |stop| SeekFrom::Start(start + stop)));
        } else if stream::search(&self.searcher, &file, Path::new(""), report)
            && !(args.quiet || matches!(mode, Mode::List { .. }) || report.stopped_at.is_some())
        {
            // No early stop was asked for, so the writer must not be cut off by one.
            report.channel.flush();
            let _ = io::copy(&mut Blocking(&file), &mut io::sink());
        }
        Ok(())
    }

    /// Searches a regular file from its current position.
    fn file(
        &self,
        file: &File,
        path: Option<&Path>,
        metadata: &Metadata,
        report: &mut Report,
    ) -> io::Result<()> {
        let Settings { args, mode, .. } = self.settings;
        if self.settings.is_output(metadata) {
            report.fail("input file is also the output");
            return Ok(());
        }
        if *mode == Mode::Lines && args.initial_tab && (args.line_number || args.byte_offset) {
            report.lens =
                self.member_lens(file, path.unwrap_or(Path::new("")), metadata)?.into_iter();
        }
        let wide = self.wide.as_ref().filter(|_| metadata.len() >= LARGE_FILE_LEN);
        let claim = wide.and_then(|(wide, busy)| Some((wide, busy.try_lock().ok()?)));
        let searcher = claim.as_ref().map_or(&self.searcher, |(wide, _)| wide);
        Ok(match path {
            Some(path) if args.no_index => searcher.named_file(file, path, report),
            Some(path) => searcher.indexed(file, path, report),
            None => searcher.file(file, report),
        }?)
    }

    /// The length of each member's text, from which `-T` takes the width of its numbers.
    fn member_lens(
        &self,
        mut file: &File,
        path: &Path,
        metadata: &Metadata,
    ) -> io::Result<Vec<u64>> {
        struct Lens(Vec<u64>);

        impl Sink for Lens {
            fn line(&mut self, _: &Line) -> Flow {
                Flow::Continue
            }

            fn end(&mut self, summary: &Summary) -> Flow {
                self.0.push(summary.searched);
                Flow::Continue
            }

            /// The search itself will meet the same damage, and report it.
            fn damage(&mut self, _: Error) -> vfgrep::Result<()> {
                Ok(())
            }
        }

        // Only its suffix shows that a file is brotli.
        if convert::strip_suffixes(path) == path && self.searcher.reads_as_is(file)? {
            return Ok(vec![metadata.len()]);
        }
        let mut options = SearchOptions::default();
        options.lines = false;
        options.encoding = self.settings.search.encoding;
        options.members = self.settings.search.members.clone();
        options.threads = self.settings.search.threads;
        let (start, mut lens) = (file.stream_position()?, Lens(Vec::new()));
        Searcher::new(&Query::new("", &QueryOptions::default())?, &options)
            .named_file(file, path, &mut lens)?;
        file.seek(SeekFrom::Start(start))?;
        Ok(lens.0)
    }
}
