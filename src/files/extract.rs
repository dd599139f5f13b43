//! Restoring what an archive holds, and removing it only once all of that is on disk.

use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::slice;

use super::batch::{Batch, Stage};
use super::destination::{Destination, Place};
use super::error::{About, Cause, Error, Result};
use super::input::Input;
use super::ledger::Call;
use super::members::Members;
use super::memory::fit_threads;
use super::output::Output;
use super::reader::Reader;
use super::suffix;
use crate::convert::Decoder;
use crate::{Decoded, Member, MemberFilter};

/// How [`Batch::extract`] decodes. Start from `default()` and set what differs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// Which members are wanted, how many threads decode them, and how other formats are read.
    /// Its `name` is taken from the input.
    pub decoder: Decoder,
    /// Recover every intact block of a damaged `.vf` archive. Each fault and each loss is a
    /// [failure](super::Observer::failure) that the observer must pass over.
    pub salvage: bool,
}

impl Batch {
    /// Restores the text or the members of `input`, in any format that a [`Decoder`] reads.
    ///
    /// Unnamed text by default goes to the input's name less its suffix, with the input's mode,
    /// owner and times. Named members go into a folder, or are joined if the destination is a
    /// stream. A member is refused if its path holds `..` or leads through a symbolic link, or if
    /// it is a hard link to anything but a member that this call has extracted. Set-user-ID and
    /// set-group-ID bits are dropped, and folders that exist keep their modes.
    ///
    /// Only one compression is removed, as by `zcat`, if the destination is a stream or the input
    /// is named as `FILE.gz` and not as `FILE.tar.gz`, unless members are chosen. It is an error if
    /// members are asked for and none matches.
    pub fn extract(
        &self,
        input: &Input,
        destination: Destination,
        options: &ExtractOptions,
    ) -> Result<(), Error> {
        self.protect(input);
        extract(self, input, destination, options).about(input.name())
    }
}

fn extract(
    batch: &Batch,
    input: &Input,
    destination: Destination,
    options: &ExtractOptions,
) -> Result<()> {
    let removes = batch.options().remove_inputs;
    if removes {
        input.removable_path()?;
    }
    let filter = &options.decoder.members;
    let reader = batch.open(input)?;
    reader.refuse_terminal()?;
    let mut target = Target::new(batch, input, destination, filter)?;
    if !target.text.as_ref().is_some_and(Output::is_terminal) {
        batch.observer().stage(Stage::Extracting, input.name(), input.len());
    }
    let decoded = match options.salvage {
        true => salvage(reader, options, &mut target),
        false => decode(reader, options, &mut target),
    };
    let committed = decoded.and_then(|()| target.commit());
    // Folders get their modes even when a fault has cut the extraction short.
    let all_made = target.members.map_or(Ok(true), Members::finish);
    let complete = committed.and(all_made)?
        && !target.passed_over
        && filter.is_empty()
        && !batch.ledger().replaced_its_own(target.call);
    match (removes, complete) {
        (false, _) => Ok(()),
        (true, true) => input.check_unchanged(true).and_then(|()| input.remove()),
        (true, false) => Err(Error::refused("not every member is on disk, so it is not removed")),
    }
}

fn decode(reader: Reader, options: &ExtractOptions, target: &mut Target) -> Result<()> {
    let Target { batch, input, .. } = *target;
    let mut decoder = options.decoder.clone();
    decoder.name = input.path().map(Path::to_path_buf).unwrap_or_default();
    decoder.threads = fit_threads(decoder.threads);
    // report.docx.gz is to give report.docx, though that is a zip file.
    let is_one_text = target.joins_members || suffix::holds_one_file(&decoder.name);
    decoder.shallow |= is_one_text && decoder.members.is_empty();
    decoder.plain &= !suffix::is_vf(&decoder.name);
    let converted = reader.decode(&decoder, |step| target.receive(step))?;

    target.passed_over |= !converted.warnings.is_empty();
    for warning in converted.warnings {
        batch.observer().warning(Error::refused(warning).about(input.name()));
    }
    for name in converted.left_out.iter().filter(|name| decoder.members.chooses(name)) {
        target.passed_over = true;
        if !target.joins_members {
            let error = Error::refused("not extracted: it is no file, folder or link");
            batch.observer().failure(error.about(OsStr::from_bytes(name)))?;
        }
    }
    Ok(())
}

/// Goes on past damage, and reports it and all that it cost.
fn salvage(reader: Reader, options: &ExtractOptions, target: &mut Target) -> Result<()> {
    let Target { batch, input, .. } = *target;
    let report = |error: Error| batch.observer().failure(error.about(input.name()));
    let threads = fit_threads(options.decoder.threads);
    let mut damaged = false;
    let mut recovered = false;
    let receive = |step: Decoded| match step {
        Decoded::Damage(error) => {
            damaged = true;
            report(error.into())
        }
        step => {
            recovered |= !matches!(step, Decoded::Member(None));
            target.receive(step)
        }
    };
    let losses = match reader.into_archive()? {
        Ok(archive) => archive.salvage(threads, receive),
        Err(stream) => crate::salvage(stream, threads, receive),
    }?;
    target.passed_over |= damaged || !losses.is_empty();
    losses.into_iter().try_for_each(|loss| report(Cause::Lost(loss).into()))?;
    if damaged && !recovered { Err(Error::refused("nothing can be recovered")) } else { Ok(()) }
}

/// Where one archive goes. Only decoding shows whether it has unnamed text, members, or both.
struct Target<'a> {
    batch: &'a Batch,
    call: Call,
    input: &'a Input,
    destination: Destination<'a>,
    /// The output is a stream, which takes the text of members too.
    joins_members: bool,
    text: Option<Output>,
    members: Option<Members<'a>>,
    filter: &'a MemberFilter,
    /// Where the text that is arriving goes.
    route: Route,
    /// Whether anything that the filter chooses has arrived.
    any_chosen: bool,
    /// Some of the archive was not written, and the work went on.
    passed_over: bool,
}

#[derive(Clone, Copy)]
enum Route {
    Text,
    Member,
    Nowhere,
}

impl<'a> Target<'a> {
    fn new(
        batch: &'a Batch,
        input: &'a Input,
        destination: Destination<'a>,
        filter: &'a MemberFilter,
    ) -> Result<Self> {
        let place = destination.fixed_place(Some(input));
        let mut target = Self {
            batch,
            call: batch.ledger().begin_call(),
            input,
            destination,
            joins_members: matches!(place, Some(Place::Stream(_) | Place::Stdout)),
            text: None,
            members: None,
            filter,
            route: Route::Text,
            any_chosen: false,
            passed_over: false,
        };
        if target.joins_members {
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
        let place = self.destination.place(self.input, |input| {
            let unnamed = || Cause::NoOutputName("has no .vf suffix".into()).into();
            input.path().and_then(suffix::decompressed).ok_or_else(unnamed)
        })?;
        let mut output = self.batch.create_at(&place, slice::from_ref(self.input), self.call)?;
        output.check_lasting()?;
        output.inherit(self.input);
        Ok(output)
    }

    fn receive(&mut self, step: Decoded) -> Result<()> {
        match step {
            Decoded::Member(member) => self.start(member),
            Decoded::Text { bytes, .. } => self.put(bytes),
            Decoded::Damage(error) => Err(error.into()),
        }
    }

    fn start(&mut self, member: Option<&Member>) -> Result<()> {
        let is_chosen = match member {
            Some(member) => self.filter.chooses(&member.name),
            None => self.filter.chooses_by_default(),
        };
        if !is_chosen {
            self.route = Route::Nowhere;
            return Ok(());
        }
        self.any_chosen = true;
        let Some(member) = member.filter(|_| !self.joins_members) else {
            self.route = Route::Text;
            return self.text().map(drop);
        };
        self.route = Route::Member;
        let members = match self.members.take() {
            Some(members) => members,
            None => Members::new(self.batch, self.folder(), self.call)?,
        };
        self.members.insert(members).start(member)
    }

    /// The folder that members go into.
    fn folder(&self) -> &'a Path {
        match self.destination {
            Destination::Folder(folder) | Destination::Path(folder) => folder,
            Destination::Default | Destination::Stdout => Path::new(""),
        }
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        match (self.route, &mut self.members) {
            (Route::Nowhere, _) => Ok(()),
            (Route::Member, Some(members)) => members.put(bytes),
            _ => Ok(self.text()?.write_all(bytes)?),
        }
    }

    fn commit(&mut self) -> Result<()> {
        match &mut self.members {
            Some(members) => members.end_member()?,
            None if !self.any_chosen && !self.filter.chooses_by_default() => {
                return Err(Error::refused("has no member that matches"));
            }
            None if !self.filter.is_empty() => {}
            // An archive of empty text has no member to announce it.
            None => _ = self.text()?,
        }
        self.text.take().map_or(Ok(()), Output::commit)
    }
}
