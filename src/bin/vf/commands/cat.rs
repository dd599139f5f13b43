//! `vf cat`.

use std::ffi::OsString;
use std::io::{Read, Write};
use std::ops::Bound;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use vfgrep::files::{Destination, Output, Reader};
use vfgrep::{Archive, Decoded};

use crate::failure::{About, Result};
use crate::operands;
use crate::reporter::Reporting;

#[derive(clap::Args)]
pub struct Args {
    /// Print this member, not all of them joined
    #[arg(short, long, value_name = "NAME")]
    member: Option<OsString>,
    /// Print these bytes, counted from 0 and without END; either side may be left out
    #[arg(long, value_name = "START:END", value_parser = parse_range, group = "range")]
    bytes: Option<Range>,
    /// Print these lines, counted from 1 and with LAST; either side may be left out
    #[arg(long, value_name = "FIRST:LAST", value_parser = parse_lines, group = "range")]
    lines: Option<Range>,
    /// Print the last N lines
    #[arg(long, value_name = "N", group = "range")]
    tail: Option<u64>,
    /// The archive, or - for standard input
    archive: PathBuf,
}

#[derive(Clone, Copy)]
struct Range(Option<u64>, Option<u64>);

impl Range {
    fn bounds(self, end: fn(u64) -> Bound<u64>) -> (Bound<u64>, Bound<u64>) {
        (self.0.map_or(Bound::Unbounded, Bound::Included), self.1.map_or(Bound::Unbounded, end))
    }
}

fn parse_range(text: &str) -> Result<Range, String> {
    let (start, end) = text.split_once(':').ok_or("a range is two numbers around a colon")?;
    let side = |side: &str| match side {
        "" => Ok(None),
        _ => side.parse().map(Some).map_err(|_| format!("{side:?} is not a whole number")),
    };
    match Range(side(start)?, side(end)?) {
        Range(Some(start), Some(end)) if start > end => Err("it ends before it starts".into()),
        range => Ok(range),
    }
}

fn parse_lines(text: &str) -> Result<Range, String> {
    match parse_range(text)? {
        Range(Some(0), _) | Range(_, Some(0)) => Err("lines are counted from 1".into()),
        range => Ok(range),
    }
}

pub fn run(args: &Args) -> Result<()> {
    let input = operands::input(&args.archive)?;
    let batch = Reporting::default().batch(Default::default());
    let mut output = batch.create(Destination::Stdout, std::slice::from_ref(&input))?;
    print(args, batch.open(&input)?, &mut output).about(input.name())?;
    Ok(output.commit()?)
}

fn print(args: &Args, reader: Reader, output: &mut Output) -> Result<()> {
    if let Args { member: None, bytes: None, lines: None, tail: None, .. } = args {
        let receive = |step: Decoded| match step {
            Decoded::Text { bytes, .. } => Ok(output.write_all(bytes)?),
            Decoded::Damage(error) => Err(error.into()),
            _ => Ok(()),
        };
        return match reader.into_archive()? {
            Ok(archive) => archive.decode(0, receive),
            Err(stream) => vfgrep::decode(stream, 0, receive),
        };
    }
    let archive = match reader.into_archive()? {
        Ok(archive) => archive,
        // The directory comes last, so a stream has to be held.
        Err(mut stream) => {
            let mut bytes = Vec::new();
            stream.read_to_end(&mut bytes)?;
            Archive::from_bytes(bytes)?
        }
    };
    let text = match &args.member {
        Some(name) => archive.member(name.as_bytes())?,
        None => archive.text()?,
    };
    let text = match (args.bytes, args.lines, args.tail) {
        (Some(bytes), ..) => text.byte_range(bytes.bounds(Bound::Excluded))?,
        (_, Some(lines), _) => text.line_range(lines.bounds(Bound::Included))?,
        (.., Some(count)) => text.tail(count)?,
        (None, None, None) => text,
    };
    Ok(text.write_to(output)?)
}
