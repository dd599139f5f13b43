//! `vf index`.

use std::fmt::Write as _;
use std::io::Write;
use std::path::{Path, PathBuf};

use vfgrep::{Coverage, Error, Index, IndexStatus};

use crate::failure::{About, Failure, Result, report_if_failed};
use crate::settings::Threads;
use crate::shared::streams;
use crate::terminal::{self, escape_path};

#[derive(clap::Args)]
pub struct Args {
    /// Show what the index covers and its size, and change nothing
    #[arg(long)]
    status: bool,
    /// Remove the index
    #[arg(long, conflicts_with = "status")]
    remove: bool,
    #[command(flatten)]
    threads: Threads,
    /// Show no progress bar
    #[arg(short, long)]
    quiet: bool,
    /// Each folder in it that has archives gets a hidden folder, .vfindex
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    for folder in &args.folders {
        report_if_failed(run_in(args, folder).about(folder));
    }
    Ok(())
}

fn run_in(args: &Args, folder: &Path) -> Result<()> {
    let index = Index::new(folder);
    let failures = if args.status {
        let status = index.status()?;
        let description = describe(folder, &status);
        streams::stdout().write_all(description.as_bytes()).about("standard output")?;
        status.failures
    } else if args.remove {
        index.remove()?.failures
    } else {
        update(args, &index, folder)?
    };
    for (path, error) in failures {
        Failure::from(error).about(path).report();
    }
    Ok(())
}

fn update(args: &Args, index: &Index, folder: &Path) -> Result<Vec<(PathBuf, Error)>> {
    let mut shown = None;
    let update = index.update(args.threads.count, |done, total| {
        if shown.is_none() && !args.quiet {
            terminal::show_progress("indexing", folder, Some(total));
        }
        terminal::advance_progress(done - shown.replace(done).unwrap_or(0));
    });
    terminal::hide_progress();
    Ok(update?.failures)
}

/// A line for each archive that an update would do something for, and then the totals.
fn describe(folder: &Path, status: &IndexStatus) -> String {
    let (mut out, mut covered, mut covered_len) = (String::new(), 0, 0);
    for archive in &status.archives {
        let (is_covered, note) = match archive.coverage {
            Coverage::Indexed => (true, None),
            Coverage::Touched => (true, Some("touched since it was indexed")),
            Coverage::Damaged => (false, Some("its index is damaged")),
            Coverage::Outdated => {
                (false, Some("its index is of another release; `vf index` replaces it"))
            }
            _ => (false, Some("not indexed")),
        };
        if is_covered {
            (covered, covered_len) = (covered + 1, covered_len + archive.len);
        }
        if let Some(note) = note {
            let _ = writeln!(out, "{}: {note}", escape_path(&archive.path));
        }
    }
    let (archives, size) = (status.archives.len(), status.size);
    let len: u64 = status.archives.iter().map(|archive| archive.len).sum();
    let share = match covered_len {
        0 => String::new(),
        _ => format!(" ({:.1}% of that text)", 100.0 * size as f64 / covered_len as f64),
    };
    let _ = writeln!(
        out,
        "{}: {covered} of {archives} archives indexed, {covered_len} of {len} bytes of text; \
         the index takes {size} bytes{share}",
        escape_path(folder)
    );
    out
}
