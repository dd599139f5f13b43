//! `vf decompress`.

use std::path::{Path, PathBuf};

use vfgrep::{Decoded, Loss, Member};

use crate::failure::{About, Failure, Result, report_if_failed};
use crate::files::{
    Attributes, Destination, Extraction, Identities, Input, Output, Reader, STANDARD, make_target,
};
use crate::settings::{Placement, Threads};
use crate::terminal::{Progress, escape};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    placement: Placement,
    /// Write into DIR, which is made if it is missing
    #[arg(short = 'C', long, value_name = "DIR", conflicts_with_all = ["output", "stdout"])]
    directory: Option<PathBuf>,
    /// Recover every intact block of a damaged archive, and list what is lost
    #[arg(long, conflicts_with = "remove")]
    salvage: bool,
    #[command(flatten)]
    threads: Threads,
    /// FILE.vf becomes FILE; named members go into the current folder, DIR or OUT
    #[arg(value_name = "ARCHIVE", default_value = STANDARD)]
    archives: Vec<PathBuf>,
}

impl Args {
    /// Those of a filter.
    pub fn filter(threads: usize) -> Self {
        Self {
            placement: Placement::SILENT_STDOUT,
            directory: None,
            salvage: false,
            threads: Threads { count: threads },
            archives: vec![STANDARD.into()],
        }
    }
}

pub fn run(args: &Args) -> Result<()> {
    if let Some(output) = args.placement.output()
        && output.as_os_str() != STANDARD
        && args.archives.len() > 1
    {
        return Err(Failure::new("-o takes one archive; -c and -C take several").about(output));
    }
    let operands = Identities::of_operands(&args.archives);
    for path in &args.archives {
        let restore = |input: Input| decompress(args, &input, &operands).about(input.name());
        report_if_failed(Input::new(path).and_then(restore));
    }
    Ok(())
}

fn decompress(args: &Args, input: &Input, operands: &Identities) -> Result<()> {
    if args.placement.remove {
        input.check_removable()?;
    }
    let reader = input.open_compressed()?;
    let mut target = Target::new(args, input, operands)?;
    let quiet = args.placement.quiet || target.text.as_ref().is_some_and(Output::is_terminal);
    let _progress = Progress::start("decompressing", input.name(), input.len(), quiet);
    let outcome = match args.salvage {
        true => salvage(reader, &mut target),
        false => reader.decode(args.threads.count, |step| target.receive(step)),
    };
    let outcome = outcome.and_then(|()| target.commit());
    // Folders get their modes even when a fault has cut the extraction short.
    let complete = target.extraction.map_or(Ok(true), Extraction::finish);
    match (outcome.and(complete)?, args.placement.remove) {
        (_, false) => Ok(()),
        (true, true) => input.check_unchanged(true).and_then(|()| input.remove()),
        (false, true) => Err(Failure::new("not every member is on disk, so it is not removed")),
    }
}

/// Goes on past damage, and reports it and all that it cost.
fn salvage(reader: Reader, target: &mut Target) -> Result<()> {
    let (name, threads) = (target.input.name(), target.args.threads.count);
    let (mut damaged, mut recovered) = (false, false);
    let receive = |step: Decoded| match step {
        Decoded::Damage(error) => {
            damaged = true;
            Failure::from(error).about(name).report();
            Ok(())
        }
        step => {
            recovered |= !matches!(step, Decoded::Member(None));
            target.receive(step)
        }
    };
    let losses = match reader.into_archive()? {
        Ok(archive) => archive.salvage(threads, receive),
        Err(stream) => vfgrep::salvage(stream, threads, receive),
    }?;
    for loss in losses {
        Failure::new(describe(&loss)).about(name).report();
    }
    if damaged && !recovered { Err(Failure::new("nothing can be recovered")) } else { Ok(()) }
}

/// Ranges are written as `vf cat --bytes` takes them.
fn describe(loss: &Loss) -> String {
    let named = |word, name: &Option<Vec<u8>>| {
        name.as_ref().map(|name| format!(" {word} {}", escape(name))).unwrap_or_default()
    };
    match loss {
        Loss::Text { member, start, end: Some(end), .. } => {
            format!("lost bytes {start}:{end}{}", named("of", member))
        }
        Loss::Text { member, start, .. } => {
            format!("lost any bytes{} from {start} on", named("of", member))
        }
        Loss::Members { after, count: Some(count), .. } => {
            let plural = if *count == 1 { "" } else { "s" };
            format!("lost {count} whole member{plural}{}", named("after", after))
        }
        Loss::Members { after, .. } => format!("may have lost members{}", named("after", after)),
        _ => "lost part of its text".into(),
    }
}

/// Where one archive goes. Only decoding shows whether it has unnamed text, members, or both.
struct Target<'a> {
    args: &'a Args,
    input: &'a Input,
    operands: &'a Identities,
    /// What `-o` or `-c` says, or standard output when nothing gives a name.
    output: Option<&'a Path>,
    /// The output is a stream, which takes the text of members too.
    joins_members: bool,
    text: Option<Output>,
    extraction: Option<Extraction<'a>>,
    in_member: bool,
}

impl<'a> Target<'a> {
    fn new(args: &'a Args, input: &'a Input, operands: &'a Identities) -> Result<Self> {
        let nameless = input.is_stdin() && args.directory.is_none();
        let output = args.placement.output().or(nameless.then_some(Path::new(STANDARD)));
        let (text, extraction) = (None, None);
        let joins_members = output.is_some_and(Output::is_stream);
        let mut target = Self {
            args,
            input,
            operands,
            output,
            joins_members,
            text,
            extraction,
            in_member: false,
        };
        if joins_members {
            target.text()?;
        }
        Ok(target)
    }

    fn text(&mut self) -> Result<&mut Output> {
        let text = match self.text.take() {
            Some(text) => text,
            None => self.create_text()?,
        };
        Ok(self.text.insert(text))
    }

    fn create_text(&self) -> Result<Output> {
        let archive = &self.input.path;
        let path = match (self.output, &self.args.directory) {
            (Some(output), _) => output.into(),
            _ if archive.extension().is_none_or(|suffix| suffix != "vf") => {
                return Err(Failure::new("has no .vf suffix; name the output with -o or -c"));
            }
            (None, Some(folder)) => {
                make_target(folder)?;
                folder.join(archive.file_stem().unwrap_or_default())
            }
            (None, None) => archive.with_extension(""),
        };
        let Placement { force, remove, .. } = self.args.placement;
        let explicit = self.output.is_some();
        let destination = Destination { path: &path, explicit, force, inputs: self.operands };
        let attributes = Attributes::from_inputs(std::slice::from_ref(self.input));
        let output = Output::create(destination, attributes)?;
        if remove {
            output.check_lasting()?;
        }
        Ok(output)
    }

    fn receive(&mut self, step: Decoded) -> Result<()> {
        match step {
            Decoded::Member(member) => self.start(member),
            Decoded::Text { bytes, .. } => self.put(bytes),
            Decoded::Damage(error) => Err(error.into()),
            _ => Ok(()),
        }
    }

    fn start(&mut self, member: Option<&Member>) -> Result<()> {
        let member = member.filter(|_| !self.joins_members);
        self.in_member = member.is_some();
        let Some(member) = member else { return self.text().map(drop) };
        if self.extraction.is_none() {
            let Placement { force, remove, .. } = self.args.placement;
            let folder = self.args.directory.as_deref().or(self.output).unwrap_or(Path::new(""));
            self.extraction = Some(Extraction::new(folder, force, self.operands, remove)?);
        }
        self.extraction.as_mut().map_or(Ok(()), |extraction| extraction.start(member))
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.extraction {
            Some(extraction) if self.in_member => extraction.put(bytes),
            _ => self.text()?.put(bytes),
        }
    }

    fn commit(&mut self) -> Result<()> {
        match &mut self.extraction {
            Some(extraction) => {
                extraction.end_member()?;
                if let Some(name) = self.text.as_ref().and_then(|text| text.name().file_name()) {
                    extraction.record(name.into());
                }
            }
            // An archive of empty text has no member to announce it.
            None => _ = self.text()?,
        }
        self.text.take().map_or(Ok(()), Output::commit)
    }
}
