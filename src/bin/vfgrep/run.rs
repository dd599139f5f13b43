//! Sharing the inputs out among threads, and ending the run.

use std::num::NonZero;
use std::time::Instant;
use std::{process, thread};

use vfgrep::{Query, Stats};

use crate::inputs::{self, Directories, Input, Inputs};
use crate::outcome::Tally;
use crate::output::{self, Channel, Output};
use crate::report::Report;
use crate::search::Search;
use crate::settings::{Mode, Settings};
use crate::{json, limits, merge, message, turns};

/// More files than this at once would only use up descriptors.
const MAX_WORKERS: usize = 64;

struct Run<'a> {
    settings: &'a Settings,
    query: &'a Query,
    search: Search<'a>,
    output: Output,
    started: Instant,
}

/// The number of threads that a value of `--threads` stands for.
pub fn thread_count(threads: usize) -> usize {
    if threads == 0 { thread::available_parallelism().map_or(1, NonZero::get) } else { threads }
}

/// Searches all the inputs, and exits.
pub fn run(query: &Query, settings: &Settings, started: Instant) -> ! {
    let args = &settings.args;
    if args.operands.len() > 1 {
        inputs::reserve_stdin();
    }
    if settings.merges() {
        let run = Run {
            settings,
            query,
            search: Search::new(query, settings, Some(1)),
            output: Output::new(settings.group_separator(), settings.line_buffered, false),
            started,
        };
        merge::run(settings, query, &run.search, &run.output);
        run.exit()
    }
    let is_alone = args.operands.len() == 1 && args.selection.directories != Directories::Recurse;
    let max_open_files = if is_alone { None } else { limits::max_open_files() };
    let mut inputs = Inputs::new(&args.operands, &args.selection, max_open_files.is_some());
    // Looking ahead shows how many inputs there are to share the threads.
    let mut first: Vec<Input> = inputs.by_ref().take(2).collect();
    let threads = if first.len() < 2 { 1 } else { thread_count(args.threads) };
    let max_workers = threads.min(max_open_files.unwrap_or(usize::MAX)).min(MAX_WORKERS);
    first.extend(inputs.by_ref().take(max_workers.saturating_sub(first.len())));
    let workers = max_workers.min(first.len());
    let run = Run {
        settings,
        query,
        search: Search::new(query, settings, (workers > 1).then(|| threads.div_ceil(workers))),
        output: Output::new(settings.group_separator(), settings.line_buffered, args.quiet),
        started,
    };
    turns::share_out(first.into_iter().chain(inputs), workers, |inputs| run.work(inputs));
    run.exit()
}

impl Run<'_> {
    fn work(&self, inputs: &mut dyn Iterator<Item = (usize, Input)>) {
        let mut report = Report::new(self.settings, self.query, Channel::new(&self.output));
        for (number, input) in inputs {
            self.search.input(number, input, &mut report);
            if report.finish() {
                self.exit();
            }
        }
    }

    /// Says what is left to say, and ends the process with whatever threads it still has.
    fn exit(&self) -> ! {
        let Settings { args, mode, .. } = self.settings;
        let outcome = self.output.finish();
        if *mode == Mode::Json {
            output::write(&json::summary(&outcome.tally, self.started.elapsed()));
        }
        if let Some(hint) = outcome.hint.as_ref().filter(|_| !outcome.selected()) {
            message::print(hint);
        }
        if args.stats {
            self.print_stats(&outcome.tally, &self.search.stats());
        }
        output::close();
        process::exit(outcome.status(args.quiet))
    }

    fn print_stats(&self, tally: &Tally, stats: &Stats) {
        let counts = [
            (tally.lines, "lines selected"),
            (tally.members_matched, "files or members with selected lines"),
            (tally.members, "files or members searched"),
            (stats.text_bytes, "bytes of text searched"),
            (stats.blocks_searched, "blocks searched"),
            (stats.blocks_skipped, "blocks skipped"),
            (stats.codewords_scanned, "codewords scanned"),
            (stats.bytes_decoded, "bytes decoded"),
            (stats.lines_checked, "lines checked on their text"),
            (stats.columns_read, "columns read"),
            (stats.columns_skipped, "columns skipped"),
        ];
        let mut text: String = counts.map(|(count, what)| format!("{count} {what}\n")).concat();
        text += &format!("{:.6} seconds\n", self.started.elapsed().as_secs_f64());
        message::print(text.as_bytes());
    }
}
