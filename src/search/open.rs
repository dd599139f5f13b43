//! Starting the search of a file, an archive or a split, by the way that reads the least of it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::call::{Call, Outlet};
use super::feed::skip::{Selection, wanted_blocks};
use super::feed::{blocks, containers, plain, with_feed};
use super::notice::Notice;
use super::plan::Plan;
use super::run::Run;
use super::seek;
use super::sink::Flow;
use crate::archive::{Archive, Directory, Preloading, Source, Split};
use crate::error::{Error, Result};
use crate::input::{Format, Place, SNIFF_LEN, sniff};

pub(super) fn bytes_of(name: &Path) -> &[u8] {
    name.as_os_str().as_encoded_bytes()
}

fn is_empty_archive(name: &Path, len: impl FnOnce() -> Option<u64>) -> bool {
    name.extension().is_some_and(|suffix| suffix == "vf") && len() == Some(0)
}

fn report_empty(outlet: Outlet) -> Result<()> {
    outlet(Call::Damage(Error::EmptyArchive)).map(drop)
}

/// Searches the whole of the `opened` file that has this `path`.
pub(super) fn path(
    run: Run,
    opened: &File,
    path: &Path,
    uses_index: bool,
    outlet: Outlet,
) -> Result<()> {
    let len = || opened.metadata().ok().filter(|found| found.is_file()).map(|found| found.len());
    match is_empty_archive(path, len) {
        true => report_empty(outlet),
        false => file(run, opened, path, uses_index, outlet),
    }
}

/// Searches a file called `name` from its current position, and leaves it at its end.
pub(super) fn file(
    run: Run,
    mut file: &File,
    name: &Path,
    uses_index: bool,
    outlet: Outlet,
) -> Result<()> {
    let dated = |file: &File| {
        let mtime = file.metadata().and_then(|metadata| metadata.modified());
        Run { mtime: mtime.ok().or(run.mtime), ..run }
    };
    // An index tells which runs of lines may match, by the bytes that are stored.
    #[cfg(feature = "index")]
    if uses_index && run.plan.reads_stored_lines() {
        let context = (run.plan.options.before, run.plan.options.after);
        match run.shared.lookup.candidates(&run.plan.indexed_matchers(), context, file, name) {
            Ok(Some(crate::index::Candidates { source, directory, mut wanted })) => {
                if run.plan.has_records() {
                    seek::widen_to_records(run.plan, &directory, &mut wanted);
                }
                let _ = file.seek(SeekFrom::End(0));
                return by_directory(dated(file), source, &directory, name, Some(wanted), outlet);
            }
            Ok(None) => {}
            Err(warning) => _ = outlet(Call::Warning(warning))?,
        }
    }
    #[cfg(not(feature = "index"))]
    let _ = uses_index;
    if run.plan.wants_directory()
        && let Some(metadata) = file.metadata().ok().filter(|metadata| metadata.is_file())
        && file.stream_position().is_ok_and(|position| position == 0)
        && let Some(searched) =
            part(dated(file), Source { bytes: file, len: metadata.len() }, name, outlet)
    {
        let _ = file.seek(SeekFrom::Start(metadata.len()));
        return searched;
    }
    let file = Preloading::new(file);
    with_feed(run, outlet, |feed| containers::file(feed, &file, bytes_of(name)))
}

/// Searches anything that can be read by position and is called `name`.
pub(super) fn source(run: Run, source: Source, name: &Path, outlet: Outlet) -> Result<()> {
    if is_empty_archive(name, || Some(source.len)) {
        return report_empty(outlet);
    }
    part(run, source, name, outlet).unwrap_or_else(|| {
        with_feed(run, outlet, |feed| containers::source(feed, source, bytes_of(name)))
    })
}

/// Searches what has to be an archive.
pub(super) fn archive(run: Run, source: Source, outlet: Outlet) -> Result<()> {
    match directory(run.plan, source) {
        Some(directory) => by_directory(run, source, &directory, Path::new(""), None, outlet),
        None => with_feed(run, outlet, |feed| containers::archive(feed, source)),
    }
}

/// Searches only the part of `source` that the range of times or the option `last` leaves. `None`
/// if all of it has to be read.
fn part(run: Run, source: Source, name: &Path, outlet: Outlet) -> Option<Result<()>> {
    if let Some(directory) = directory(run.plan, source) {
        return Some(by_directory(run, source, &directory, name, None, outlet));
    }
    let start = seek::late_start(run, source, bytes_of(name))?;
    Some(with_feed(run, outlet, |feed| plain::part(feed, source, &start, source.len)))
}

/// The directory of `source`, if it is an archive and the plan has a use for that. Whatever is
/// wrong with a directory is reported by the search that goes without it.
fn directory(plan: &Plan, source: Source) -> Option<Directory> {
    let directory = plan.wants_directory().then(|| Directory::read(source).ok())?;
    directory.filter(|directory| !directory.blocks.is_empty())
}

/// Searches a whole archive, or those of its blocks that an index has left `wanted`.
fn by_directory(
    run: Run,
    source: Source,
    directory: &Directory,
    name: &Path,
    wanted: Option<Vec<bool>>,
    outlet: Outlet,
) -> Result<()> {
    let blocks = 0..directory.blocks.len();
    let wanted = &wanted.unwrap_or_else(|| vec![true; blocks.len()]);
    let name = bytes_of(name);
    selected(
        run,
        Selection { source, directory, name, mtime: run.mtime_or_now(), blocks, wanted },
        outlet,
    )
}

fn selected(run: Run, selection: Selection, outlet: Outlet) -> Result<()> {
    let wanted = &seek::narrowed(run, &selection);
    with_feed(run, outlet, |feed| wanted_blocks(feed, &Selection { wanted, ..selection }))
}

/// Searches one split of an archive.
pub(super) fn split(run: Run, whole: &Archive, split: &Split, outlet: Outlet) -> Result<()> {
    if !split.is_whole() && !run.plan.can_split() {
        return Err(Error::InvalidOption(
            "context, max_count, last, records, binary detection, a named encoding and lines \
             that end in NUL need the whole archive as one split"
                .into(),
        ));
    }
    let source = whole.source();
    let mut blocks = split.blocks(source)?;
    if split.is_whole() && run.plan.wants_directory() {
        return archive(run, source, outlet);
    }
    // Most notices, such as that no timestamp was found, are true only of a whole input.
    let outlet: Outlet = &mut |call| match call {
        Call::Notice(notice) if !split.is_whole() && notice != Notice::NewlineInCell => {
            Ok(Flow::Continue)
        }
        call => outlet(call),
    };
    if !split.is_whole() && (run.plan.is_timed() || run.plan.keyed.is_some()) {
        let directory = whole.directory()?;
        let before =
            |offset| directory.blocks.partition_point(|block| block.bookmark.offset < offset);
        let blocks = before(split.range().start)..before(split.range().end);
        let wanted = &vec![true; directory.blocks.len()];
        let selection =
            Selection { source, directory, name: b"", mtime: run.mtime_or_now(), blocks, wanted };
        return selected(run, selection, outlet);
    }
    with_feed(run, outlet, |feed| {
        feed.whole = split.is_whole().then_some(source);
        let mut first = blocks.next();
        if let Some(Ok(block)) = &mut first {
            blocks::resume(feed, block)?;
        }
        let place = Place::root(b"", source.len);
        blocks::blocks(feed, first.into_iter().chain(blocks), &place, false).map(drop)
    })
}

/// See [`Searcher::reads_as_is`](crate::Searcher::reads_as_is).
pub(super) fn reads_as_is(plan: &Plan, mut file: &File) -> io::Result<bool> {
    let position = file.stream_position()?;
    let mut start = Vec::with_capacity(SNIFF_LEN);
    file.take(SNIFF_LEN as u64).read_to_end(&mut start)?;
    file.seek(SeekFrom::Start(position))?;
    Ok(sniff(&start) == Format::Plain && plan.options.encoding.of(&start).is_none())
}
