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
        self.start(number, &input, report);
        let result = match input {
            Input::Stdin => self.stdin(report),
            Input::File { path, suffix, regular, .. } => {
                self.path(&inputs::with_suffix(path, suffix), regular, report)
            }
            Input::Unreadable(_, error) => Err(error),
            Input::Loop(_) => {
                report.warn("warning: recursive directory loop");
                Ok(())
            }
        };
        if let Err(error) = result {
            report.fail_with(Error::Io(error));
        }
    }

    /// Starts the report on `input`, under the name that is printed for it.
    pub fn start(&self, number: usize, input: &Input, report: &mut Report) {
        let args = &self.settings.args;
        let name = match input {
            Input::Stdin => {
                let json = self.settings.mode == Mode::Json;
                let default: &[u8] = if json { b"<stdin>" } else { b"(standard input)" };
                args.label.as_deref().unwrap_or(default)
            }
            Input::File { path, .. } | Input::Unreadable(path, _) | Input::Loop(path) => {
                path.as_os_str().as_bytes()
            }
        };
        let found = matches!(input, Input::File { found: true, .. });
        report.start(number, name, args.operands.len() > 1 || found);
    }

    /// Searches the file at `path`, or else standard input, for a sink that is no report. `flush`
    /// passes on what the sink holds, before input is waited for.
    pub fn relay<S: Sink>(
        &self,
        path: Option<&Path>,
        sink: &mut S,
        flush: fn(&mut S),
    ) -> io::Result<()> {
        let file = path.map_or_else(inputs::stdin, open)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            stream::search_into(&self.searcher, &file, path.unwrap_or(Path::new("")), sink, flush);
            return Ok(());
        }
        self.check(path, &metadata)?;
        self.regular_file(&file, path, &metadata, sink)
    }

    /// Refuses a regular file that cannot be searched.
    fn check(&self, path: Option<&Path>, metadata: &Metadata) -> io::Result<()> {
        let is_archive = path.is_some_and(|path| path.as_os_str().as_bytes().ends_with(b".vf"));
        if is_archive && metadata.len() == 0 {
            return Err(io::Error::other("damaged archive: the file is empty"));
        }
        if self.settings.is_output(metadata) {
            return Err(io::Error::other("input file is also the output"));
        }
        Ok(())
    }

    fn path(&self, path: &Path, regular: bool, report: &mut Report) -> io::Result<()> {
        if !regular {
            // What is read from a stream is gone, so it is not touched before its turn.
            report.channel.flush();
        }
        let file = open(path)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            stream::search(&self.searcher, &file, path, report);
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
        self.check(path, metadata)?;
        if *mode == Mode::Lines && args.initial_tab && (args.line_number || args.byte_offset) {
            report.lens =
                self.member_lens(file, path.unwrap_or(Path::new("")), metadata)?.into_iter();
        }
        self.regular_file(file, path, metadata, report)
    }

    /// Searches a regular file with the searcher that suits its length.
    fn regular_file(
        &self,
        file: &File,
        path: Option<&Path>,
        metadata: &Metadata,
        sink: &mut dyn Sink,
    ) -> io::Result<()> {
        let args = &self.settings.args;
        let wide = self.wide.as_ref().filter(|_| metadata.len() >= LARGE_FILE_LEN);
        let claim = wide.and_then(|(wide, busy)| Some((wide, busy.try_lock().ok()?)));
        let searcher = claim.as_ref().map_or(&self.searcher, |(wide, _)| wide);
        Ok(match path {
            Some(path) if args.no_index => searcher.named_file(file, path, sink),
            Some(path) => searcher.indexed(file, path, sink),
            None => searcher.file(file, sink),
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

fn open(path: &Path) -> io::Result<File> {
    OpenOptions::new().read(true).custom_flags(libc::O_NOCTTY).open(path)
}
