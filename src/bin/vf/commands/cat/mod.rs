//! `vf cat`.

mod lines;
mod part;

use std::ffi::{OsStr, OsString};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use vfgrep::convert::{Converted, Decoder};
use vfgrep::files::{Batch, Destination, Input, Output};
use vfgrep::{Archive, Decoded, Error, MemberFilter};

use crate::failure::{Failure, Result};
use crate::operands::{self, STANDARD};
use crate::reporter::Reporting;
use crate::shared::names::archive_and_member;
use part::{Cutter, Part, Range, parse_lines, parse_range};

/// How an archive begins.
const MAGIC: &[u8] = b"\x89VF\0";

#[derive(clap::Args)]
pub struct Args {
    /// Print the member of this name, or else those that match it as a glob, not all of them joined
    #[arg(short, long, value_name = "NAME")]
    member: Option<OsString>,
    /// Leave out the members that match GLOB; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude_member: Vec<OsString>,
    /// Print these bytes, counted from 0 and without END; either side may be left out
    #[arg(long, value_name = "START:END", value_parser = parse_range, group = "range")]
    bytes: Option<Range>,
    /// Print these lines, counted from 1 and with LAST; either side may be left out
    #[arg(long, value_name = "FIRST:LAST", value_parser = parse_lines, group = "range")]
    lines: Option<Range>,
    /// Print the first N lines
    #[arg(long, value_name = "N", group = "range")]
    head: Option<u64>,
    /// Print the last N lines
    #[arg(long, value_name = "N", group = "range")]
    tail: Option<u64>,
    #[command(flatten)]
    times: lines::Times,
    /// Go on to print lines as they arrive, following each name as tail -F does
    #[arg(long, conflicts_with_all = ["member", "exclude_member", "bytes", "lines", "head", "until"])]
    follow: bool,
    /// Files in any format, plain ones, or ARCHIVE:MEMBER; the options apply to each
    #[arg(value_name = "FILE", default_value = STANDARD)]
    paths: Vec<PathBuf>,
}

impl Args {
    /// The file that an operand names, and its options: `ARCHIVE:MEMBER` stands for `--member`.
    fn for_operand<'a>(&self, operand: &'a Path) -> (&'a Path, Self) {
        let parts = archive_and_member(operand.as_os_str().as_bytes());
        let parts = parts.filter(|_| operand.symlink_metadata().is_err());
        let member = parts.map(|(_, member)| OsStr::from_bytes(member).into());
        let args = Self {
            member: member.or_else(|| self.member.clone()),
            exclude_member: self.exclude_member.clone(),
            times: self.times.clone(),
            paths: Vec::new(),
            ..*self
        };
        (parts.map_or(operand, |(archive, _)| archive), args)
    }

    fn part(&self) -> Part {
        let ranges = self.bytes.map(Part::Bytes).or(self.lines.map(Part::Lines));
        ranges.or(self.head.map(Part::Head)).or(self.tail.map(Part::Tail)).unwrap_or(Part::All)
    }

    /// Whether an archive's directory saves decoding anything.
    fn wants_directory(&self) -> bool {
        let starts_at_the_top = matches!(self.part(), Part::All | Part::Head(_));
        self.exclude_member.is_empty() && (self.member.is_some() || !starts_at_the_top)
    }

    fn members(&self) -> MemberFilter {
        let mut members = MemberFilter::default();
        if let Some(name) = &self.member {
            let quoted =
                |&byte: &u8| b"\\*?[".contains(&byte).then_some(b'\\').into_iter().chain([byte]);
            members.include(name.as_bytes());
            members.include(name.as_bytes().iter().flat_map(quoted).collect::<Vec<_>>());
        }
        for glob in &self.exclude_member {
            members.exclude(glob.as_bytes());
        }
        members
    }
}

pub fn run(args: &Args) -> Result<()> {
    let paths: Vec<_> = args.paths.iter().map(|path| operands::or_its_archive(path)).collect();
    let files: Vec<_> = paths.iter().map(|path| args.for_operand(path).0.into()).collect();
    let range = args.times.range();
    let batch = Reporting::default().batch(Default::default());
    operands::protect(&batch, &files);
    let (followed, paths): (Vec<_>, Vec<_>) =
        paths.into_iter().partition(|path| args.follow && lines::can_follow(path));
    for path in &paths {
        let (path, args) = args.for_operand(path);
        operands::each(&[path.into()], |input| {
            let mut output = batch.create(Destination::Stdout, &[])?;
            match &range {
                Some(range) => {
                    let cutter = Cutter::new(args.part(), &mut output);
                    lines::print(range, args.members(), args.member.as_deref(), input, cutter)?;
                }
                None => print(&args, &batch, input, &mut output)?,
            }
            Ok(output.commit()?)
        });
    }
    if followed.is_empty() {
        return Ok(());
    }
    lines::follow(range.as_ref(), args.tail, followed, &mut batch.create(Destination::Stdout, &[])?)
}

fn print(args: &Args, batch: &Batch, input: &Input, output: &mut Output) -> Result<()> {
    let mut decoder = Decoder::default();
    decoder.name = input.path().map(PathBuf::from).unwrap_or_default();
    decoder.members = args.members();
    decoder.shallow = decoder.members.is_empty();
    // A file that is named as an archive and is none has been damaged.
    decoder.plain = !operands::has_vf_suffix(input.name());

    if args.wants_directory() {
        match batch.open(input)?.into_archive()? {
            Ok(archive) if print_by_directory(args, &archive, output)? => return Ok(()),
            Ok(_) => {}
            Err(stream) => return print_stream(args, &decoder, input, stream, output),
        }
    }
    let reader = batch.open(input)?;
    print_in_order(args, input, output, |receive| reader.decode(&decoder, receive))
}

/// Prints a part of what can be read only once.
fn print_stream(
    args: &Args,
    decoder: &Decoder,
    input: &Input,
    mut stream: impl Read,
    output: &mut Output,
) -> Result<()> {
    let mut start = Vec::new();
    stream.by_ref().take(MAGIC.len() as u64).read_to_end(&mut start)?;
    let is_archive = start == MAGIC;
    // The directory comes last, so an archive has to be held.
    if is_archive {
        stream.read_to_end(&mut start)?;
    }
    let start = Arc::<[u8]>::from(start);
    if is_archive && print_by_directory(args, &Archive::from_bytes(start.clone())?, output)? {
        return Ok(());
    }
    print_in_order(args, input, output, |receive| decoder.reader(start.chain(stream), receive))
}

/// False if the file has to be decoded in order: it is in another format or holds one, it has no
/// end, or the member's name may be a glob.
fn print_by_directory(args: &Args, archive: &Archive, output: &mut Output) -> Result<bool> {
    let text = match &args.member {
        Some(name) => archive.member(name.as_bytes()),
        None => archive.text(),
    };
    match text {
        Err(Error::NotAnArchive | Error::Corrupt { .. } | Error::NoSuchMember { .. }) => Ok(false),
        text => Ok(args.part().of(text?)?.write_to(output).map(|()| true)?),
    }
}

/// Why decoding stops before the end.
enum Stop {
    Printed,
    Failed(Failure),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error.into())
    }
}

type Receive<'a> = &'a mut dyn FnMut(Decoded) -> Result<(), Stop>;

fn print_in_order(
    args: &Args,
    input: &Input,
    output: &mut Output,
    decode: impl FnOnce(Receive) -> Result<Converted, Stop>,
) -> Result<()> {
    let mut cutter = Cutter::new(args.part(), output);
    // Unnamed text is not what `--member` asks for.
    let mut is_wanted = args.member.is_none();
    let mut any_wanted = is_wanted;
    let decoded = decode(&mut |step| {
        match step {
            Decoded::Member(member) => is_wanted = member.is_some() || args.member.is_none(),
            Decoded::Text { bytes, .. } if is_wanted => cutter.put(bytes).map_err(Stop::Failed)?,
            Decoded::Damage(error) => return Err(error.into()),
            _ => {}
        }
        any_wanted |= is_wanted;
        if is_wanted && cutter.is_done() { Err(Stop::Printed) } else { Ok(()) }
    });
    match decoded {
        Err(Stop::Failed(failure)) => return Err(failure),
        Err(Stop::Printed) => {}
        Ok(Converted { warnings, .. }) => {
            warnings.iter().for_each(|warning| Failure::new(warning).about(input.name()).warn());
        }
    }
    match &args.member {
        Some(name) if !any_wanted => Err(Failure::new(format!("no member is named {name:?}"))),
        _ => cutter.finish(),
    }
}
