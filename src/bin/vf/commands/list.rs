//! `vf list`.

use std::io::{self, IsTerminal, Write};
use std::ops::RangeInclusive;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::{Value, json};
use vfgrep::files::{Batch, Input, Output};
use vfgrep::time::TimeOptions;
use vfgrep::{ListedMember, Listing, Member, MemberKind};

use crate::failure::{About, Result};
use crate::json;
use crate::opened::{Accepted, Opened, open};
use crate::operands::{self, STANDARD};
use crate::reporter::printing_batch;
use crate::terminal::escape;

const HEADING: &str = "        bytes       lines      archive   ratio  method      bits   ";

#[derive(clap::Args)]
pub struct Args {
    /// Print one line of JSON for each archive
    #[arg(long)]
    json: bool,
    /// Show the first and last time in each text, in UTC; the default on a terminal and in JSON
    #[arg(long)]
    times: bool,
    /// The text is not checked; `vf verify` does that
    #[arg(value_name = "ARCHIVE", default_value = STANDARD)]
    archives: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    list_each(&args.archives, args.json, args.times, Accepted::Archives)
}

pub fn list_each(
    archives: &[PathBuf],
    as_json: bool,
    has_times: bool,
    accepted: Accepted,
) -> Result<()> {
    // A program that reads the table gets no columns that it has not asked for.
    let has_times = has_times || as_json || io::stdout().is_terminal();
    let (batch, mut output) = printing_batch()?;
    let mut heading = (!as_json)
        .then(|| format!("{HEADING}{}name", time_columns(has_times, ["first time", "last time"])));
    for path in archives {
        let list = |input: Input| list(&batch, &input, has_times, accepted).about(input.name());
        let listing = match operands::input(path).and_then(list) {
            Ok(listing) => listing,
            Err(failure) => {
                output.flush()?;
                failure.report();
                continue;
            }
        };
        if let Some(heading) = heading.take() {
            writeln!(output, "{heading}")?;
        }
        match as_json {
            true => print_json(path.as_os_str().as_bytes(), &listing, &mut output)?,
            false => print_table(path.as_os_str().as_bytes(), &listing, has_times, &mut output)?,
        }
    }
    Ok(output.commit()?)
}

fn list(batch: &Batch, input: &Input, has_times: bool, accepted: Accepted) -> Result<Listing> {
    let mut times = TimeOptions::default();
    times.mtime = input.metadata().modified().ok().filter(|_| input.metadata().is_file());
    Ok(match open(batch, input, accepted)? {
        Opened::Archive(archive) if has_times => archive.list_with_times(&times),
        Opened::Archive(archive) => archive.list(),
        Opened::Stream(stream) if has_times => vfgrep::list_with_times(stream, &times),
        Opened::Stream(stream) => vfgrep::list(stream),
        Opened::Foreign(foreign) => return foreign.list(),
    }?)
}

fn time_columns(are_shown: bool, [first, last]: [&str; 2]) -> String {
    if are_shown { format!("{first:<20}  {last:<20}  ") } else { String::new() }
}

/// The first and the last time of a `period`.
fn ends(period: &Option<RangeInclusive<SystemTime>>) -> [Option<String>; 2] {
    [RangeInclusive::start, RangeInclusive::end].map(|end| period.as_ref().map(|it| date(*end(it))))
}

/// A row for the archive, and one below it for each named member.
fn print_table(path: &[u8], listing: &Listing, has_times: bool, output: &mut Output) -> Result<()> {
    let times = |period| {
        time_columns(has_times, ends(period).each_ref().map(|end| end.as_deref().unwrap_or("-")))
    };
    let Listing { len, lines, archive_len, .. } = *listing;
    let ratio = match len {
        0 => "-".into(),
        _ => format!("{:.1}%", 100.0 * archive_len as f64 / len as f64),
    };
    let methods: Vec<_> = listing.methods.iter().map(|method| method.name()).collect();
    let methods = match methods[..] {
        [] if listing.formats.is_empty() => "-".into(),
        [] if listing.deflated_blocks > 0 => "deflated".into(),
        [] => "stored".into(),
        _ => methods.join(","),
    };
    let bits = match listing.widths[..] {
        [] => "-".into(),
        [width] => width.to_string(),
        [narrowest, .., widest] => format!("{narrowest}-{widest}"),
    };
    let name = times(&listing.period) + &escape(path);
    writeln!(
        output,
        "{len:>13} {lines:>11} {archive_len:>12} {ratio:>7}  {methods:<11} {bits:<6} {name}"
    )?;
    for ListedMember { member, len, lines, period, .. } in &listing.members {
        let Some(member) = member else { continue };
        let (mode, time, name) = (mode(member), date(member.mtime), escape(&member.name));
        let link = match &member.kind {
            MemberKind::Symlink(target) => format!(" -> {}", escape(target)),
            MemberKind::HardLink(target) => format!(" link to {}", escape(target)),
            _ => String::new(),
        };
        let times = times(period);
        writeln!(output, "{len:>13} {lines:>11} {mode:>12}  {time:<26}  {times}  {name}{link}")?;
    }
    Ok(())
}

/// The members are written one by one: there may be millions.
fn print_json(path: &[u8], listing: &Listing, output: &mut Output) -> Result<()> {
    let mut archive = json!({
        "bytes": listing.len,
        "lines": listing.lines,
        "archive_bytes": listing.archive_len,
        "methods": listing.methods.iter().map(|method| method.name()).collect::<Vec<_>>(),
        "widths": listing.widths,
        "formats": listing.formats,
        "streams": listing.streams,
        "dictionaries": listing.dictionaries,
        "blocks": listing.blocks,
        "stored_blocks": listing.stored_blocks,
        "deflated_blocks": listing.deflated_blocks,
        "column_blocks": listing.column_blocks,
    });
    set_times(&mut archive, &listing.period);
    json::set_name(&mut archive, "archive", path);
    let archive = json::encode(&archive);
    write!(output, "{},\"members\":[", archive.strip_suffix('}').unwrap_or_default())?;
    for (index, member) in listing.members.iter().enumerate() {
        let comma = if index > 0 { "," } else { "" };
        write!(output, "{comma}{}", json::encode(&member_json(member)))?;
    }
    Ok(writeln!(output, "]}}")?)
}

fn set_times(object: &mut Value, period: &Option<RangeInclusive<SystemTime>>) {
    let [first, last] = ends(period);
    object["first_time"] = first.into();
    object["last_time"] = last.into();
}

fn member_json(listed: &ListedMember) -> Value {
    let mut object = json!({ "name": null, "bytes": listed.len, "lines": listed.lines });
    set_times(&mut object, &listed.period);
    let Some(member) = &listed.member else { return object };
    json::set_name(&mut object, "name", &member.name);
    object["kind"] = kind(member).0.into();
    object["mode"] = member.mode.into();
    object["mtime"] = seconds(member.mtime).into();
    if let MemberKind::Symlink(target) | MemberKind::HardLink(target) = &member.kind {
        json::set_name(&mut object, "target", target);
    }
    object
}

/// The kind's name in JSON, and its letter in the table.
fn kind(member: &Member) -> (&'static str, char) {
    match member.kind {
        MemberKind::File => ("file", '-'),
        MemberKind::Directory => ("directory", 'd'),
        MemberKind::Symlink(_) => ("symlink", 'l'),
        MemberKind::HardLink(_) => ("hardlink", 'h'),
        _ => ("other", '?'),
    }
}

/// As `ls -l` shows it.
fn mode(member: &Member) -> String {
    let mut text = String::from(kind(member).1);
    for (shift, special, letters) in
        [(6, 0o4000, b"-xSs"), (3, 0o2000, b"-xSs"), (0, 0o1000, b"-xTt")]
    {
        let bits = member.mode >> shift;
        text.push(if bits & 4 != 0 { 'r' } else { '-' });
        text.push(if bits & 2 != 0 { 'w' } else { '-' });
        text.push(
            letters[usize::from(member.mode & special != 0) * 2 + (bits & 1) as usize].into(),
        );
    }
    text
}

/// Whole seconds since 1970, rounded down.
fn seconds(time: SystemTime) -> i64 {
    let nanos = match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    };
    nanos.div_euclid(1_000_000_000) as i64
}

/// In UTC, so that a listing is the same everywhere.
fn date(time: SystemTime) -> String {
    const DAYS_IN_400_YEARS: i64 = 146_097;

    let (days, second) = (seconds(time).div_euclid(86_400), seconds(time).rem_euclid(86_400));
    // Counted from March of the year 0, which puts each leap day at the end of a year.
    let days = days + 719_468;
    let (era, day) = (days.div_euclid(DAYS_IN_400_YEARS), days.rem_euclid(DAYS_IN_400_YEARS));
    let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
    let day = day - (365 * year + year / 4 - year / 100);
    let month = (5 * day + 2) / 153;
    let day = day - (153 * month + 2) / 5 + 1;
    let (year, month) = (era * 400 + year + month / 10, (month + 2) % 12 + 1);
    let (hour, minute, second) = (second / 3600, second / 60 % 60, second % 60);
    format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z")
}
