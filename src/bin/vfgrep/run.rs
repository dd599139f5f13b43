//! Having the library search the inputs, and ending the run.

use std::time::Instant;
use std::{io, process};

use vfgrep::files::Blocking;
use vfgrep::tally::Tally;
use vfgrep::{Searcher, Stats};

use crate::inputs::{self, Inputs, MemberLens};
use crate::outcome::Totals;
use crate::printer::Style;
use crate::report::Report;
use crate::settings::{Mode, Settings};
use crate::shared::streams;
use crate::{json, message, output, rows};

/// Searches all the inputs, and exits.
pub fn run(style: Style, started: Instant) -> ! {
    let settings @ Settings { args, mode, .. } = style.settings;
    if args.operands.len() > 1 {
        inputs::reserve_stdin();
    }
    if args.follow || settings.merges() {
        streams::allow_many_files();
    }
    let is_reversed = args.time.until.is_some() && args.time.until < args.time.since;
    if is_reversed && !args.no_messages {
        message::print(&message::line(&[b"warning: the range of times ends before it starts"]));
    }
    let searcher = Searcher::new(style.query, &settings.search);
    let lens = MemberLens::default();
    let inputs = || Inputs::new(settings, &lens);
    let mut report = Report::new(style, &lens);
    let searched = if let Some(options) = &args.tally {
        searcher
            .tally(inputs(), options, &mut report)
            .and_then(|tally| print_rows(&tally, settings, &mut report))
    } else if args.follow_new {
        searcher.follow_new(|| inputs().collect(), &mut report)
    } else if args.follow {
        searcher.follow(inputs(), &mut report)
    } else if settings.merges() {
        searcher.merge(inputs(), &mut report)
    } else {
        searcher.search_all(inputs(), &mut report)
    };
    match searched {
        // A tally's limits are about no one input, and nothing else explains its missing rows.
        Err(error) if *mode == Mode::Rows => {
            message::print(&message::line(&[error.to_string().as_bytes()]));
            report.outcome.failed = true;
        }
        searched => searched.unwrap_or_else(|error| report.fail(error)),
    }
    report.out.flush();
    if *mode == Mode::Silent
        && !args.quiet
        && report.outcome.selected()
        && args.max_count.is_none()
        && args.operands.contains(&"-".into())
    {
        // The search has stopped early unasked, so the writer of a pipe must not be cut off.
        let _ = streams::stdin().and_then(|stdin| io::copy(&mut Blocking(stdin), &mut io::sink()));
    }
    let outcome = &report.outcome;
    if *mode == Mode::Json && !args.follow {
        output::write(&json::summary(&outcome.totals, started.elapsed()));
    }
    let outside =
        outcome.outside_range().filter(|_| !(is_reversed || args.quiet || args.no_messages));
    let outside = outside.map(|notice| message::line(&[notice.to_string().as_bytes()]));
    if let Some(hint) = [&outside, &settings.hints.of_lists, &outcome.hint]
        .into_iter()
        .flatten()
        .next()
        .filter(|_| !outcome.selected())
    {
        message::print(hint);
    }
    if args.stats {
        print_stats(&outcome.totals, &searcher.stats(), started);
    }
    output::close();
    // Freeing what the search has built would only take time.
    process::exit(outcome.status(args.quiet))
}

fn print_rows(tally: &Tally, settings: &Settings, report: &mut Report) -> vfgrep::Result<()> {
    rows::print(tally, settings, &mut report.out)?;
    report.out.flush();
    let unit = if settings.args.narrowing.records.is_some() { "record" } else { "line" };
    if let Some(text) = rows::left_out(tally, unit).filter(|_| !settings.args.no_messages) {
        message::print(&message::line(&[text.as_bytes()]));
    }
    Ok(())
}

fn print_stats(totals: &Totals, stats: &Stats, started: Instant) {
    let counts = [
        (totals.lines, "lines selected"),
        (totals.members_matched, "files or members with selected lines"),
        (totals.members, "files or members searched"),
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
    text += &format!("{:.6} seconds\n", started.elapsed().as_secs_f64());
    message::print(text.as_bytes());
}
