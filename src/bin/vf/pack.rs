//! Making one archive from inputs, and removing them only once it has been proved.

use std::io::Write;
use std::path::{Path, PathBuf};

use twox_hash::XxHash3_128;
use vfgrep::{Archive, CompressOptions, Decoded, Member, Writer};

use crate::failure::{About, Failure, Result, report_if_failed};
use crate::files::{Attributes, Destination, Identities, Input, Output, STANDARD};
use crate::settings::Placement;
use crate::terminal::Progress;

/// What takes members and their text.
pub trait Sink {
    fn start(&mut self, member: &Member) -> Result<()>;
    fn put(&mut self, text: &[u8]) -> Result<()>;
    /// A device, pipe or socket, which an archive cannot hold, is passed over.
    fn leave_out(&mut self, name: &Path);
}

/// How archives are made in this run.
pub struct Packer<'a> {
    pub options: CompressOptions,
    pub placement: &'a Placement,
    /// Hands the content of one input to a sink.
    pub feed: fn(&Input, &mut dyn Sink) -> Result<()>,
}

impl Packer<'_> {
    /// Makes an archive of each of `paths`, called what `name` says unless the output was named.
    pub fn pack_each(&self, paths: &[PathBuf], name: fn(&Path) -> PathBuf) {
        let operands = Identities::of_operands(paths);
        let pack = |path| {
            let input = Input::new(path)?;
            let output = match self.placement.output() {
                _ if input.metadata.is_dir() => Err(Failure::new(
                    "is a folder; `vf compress -o OUT` stores one as a single archive",
                )),
                Some(output) => Ok(output.into()),
                None if input.is_stdin() => Ok(STANDARD.into()),
                None if input.metadata.is_file() => Ok(name(path)),
                None => Err(Failure::new("is not a regular file; name the archive with -o or -c")),
            };
            let output = output.about(input.name())?;
            self.pack(&[input], &[], &output, &operands)
        };
        paths.iter().for_each(|path| report_if_failed(pack(path)));
    }

    /// Makes the archive `path`, which must be none of `protected`.
    pub fn pack(
        &self,
        inputs: &[Input],
        left_out: &[PathBuf],
        path: &Path,
        protected: &Identities,
    ) -> Result<()> {
        let Placement { force, remove, quiet, .. } = *self.placement;
        let explicit = self.placement.output().is_some() || path.as_os_str() == STANDARD;
        let destination = Destination { path, explicit, force, inputs: protected };
        // A folder such as `.` is no member, and is not removed.
        let stored =
            || inputs.iter().filter(|input| input.member.is_some() || !input.metadata.is_dir());
        if remove {
            stored().try_for_each(|input| input.check_removable().about(input.name()))?;
        }
        let mut output = Output::create(destination, Attributes::from_inputs(inputs))?;
        if output.is_terminal() {
            let cause = "is a terminal, and compressed data is not written to one; see `vf --help`";
            return Err(Failure::new(cause).about(output.name()));
        }
        if remove {
            output.check_lasting()?;
        }

        let subject = if let [input] = inputs { input.name() } else { path };
        let total = stored().map(Input::len).sum();
        let feed_all = |verb, sink: &mut dyn Sink| {
            let progress = Progress::start(verb, subject, total, quiet);
            stored().try_for_each(|input| (self.feed)(input, sink).about(input.name()))?;
            Ok::<_, Failure>(progress)
        };
        let mut sink = Packing { writer: Writer::new(&mut output, &self.options)?, whole: true };
        left_out.iter().for_each(|path| sink.leave_out(path));
        let progress = feed_all("compressing", &mut sink)?;
        sink.writer.finish().about(subject)?;
        drop(progress);
        if !remove {
            return output.commit();
        }
        if !sink.whole {
            output.commit()?;
            return Err(Failure::new("lacks some files, so nothing is removed").about(path));
        }

        let check_unchanged =
            || stored().try_for_each(|input| input.check_unchanged(true).about(input.name()));
        let mut source = Fingerprint::default();
        let progress = feed_all("checking", &mut source)?;
        let decoded = Fingerprint::of_archive(&mut output, self.options.threads).about(path)?;
        drop(progress);
        check_unchanged()?;
        if decoded.value() != source.value() {
            let cause = "differs from the archive just made of it, so it is not removed";
            return Err(Failure::new(cause).about(subject));
        }
        output.commit()?;
        check_unchanged()?;
        remove_all(stored().rev(), path);
        Ok(())
    }
}

/// Removes `inputs`, but not the folders that `archive` is in.
fn remove_all<'a>(inputs: impl Iterator<Item = &'a Input>, archive: &Path) {
    let archive = archive.canonicalize().unwrap_or_default();
    for input in inputs {
        let holds_archive = input.metadata.is_dir()
            && input.path.canonicalize().is_ok_and(|folder| archive.starts_with(folder));
        if !holds_archive {
            report_if_failed(input.remove().about(input.name()));
        }
    }
}

struct Packing<'a> {
    writer: Writer<&'a mut Output>,
    whole: bool,
}

impl Sink for Packing<'_> {
    fn start(&mut self, member: &Member) -> Result<()> {
        Ok(self.writer.start_member(member.clone())?)
    }

    fn put(&mut self, text: &[u8]) -> Result<()> {
        Ok(self.writer.write_all(text)?)
    }

    fn leave_out(&mut self, name: &Path) {
        self.whole = false;
        Failure::new("left out: an archive holds no device, pipe or socket").about(name).report();
    }
}

/// Hashes of text, and of the members that divide it, however the text arrives.
#[derive(Default)]
struct Fingerprint {
    text: XxHash3_128,
    members: XxHash3_128,
    len: u64,
}

impl Fingerprint {
    /// That of what the archive in `output` decodes to, as read back from the disk.
    fn of_archive(output: &mut Output, threads: usize) -> Result<Self> {
        let mut fingerprint = Self::default();
        Archive::from_source(output.read_back()?)?.decode(threads, |step| match step {
            Decoded::Member(Some(member)) => fingerprint.start(member),
            Decoded::Text { bytes, .. } => fingerprint.put(bytes),
            Decoded::Damage(error) => Err(error.into()),
            _ => Ok(()),
        })?;
        Ok(fingerprint)
    }

    fn value(&self) -> (u128, u128, u64) {
        (self.text.finish_128(), self.members.finish_128(), self.len)
    }
}

impl Sink for Fingerprint {
    fn start(&mut self, member: &Member) -> Result<()> {
        self.members.write(format!("{} {member:?}", self.len).as_bytes());
        Ok(())
    }

    fn put(&mut self, text: &[u8]) -> Result<()> {
        self.text.write(text);
        self.len += text.len() as u64;
        Ok(())
    }

    /// No archive that is checked has left anything out, so this is a difference.
    fn leave_out(&mut self, _name: &Path) {
        self.members.write(b"left out");
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU8, Ordering};

    use super::*;

    #[test]
    fn a_source_that_reads_differently_the_second_time_stays() {
        static READS: AtomicU8 = AtomicU8::new(0);
        let folder = tempfile::tempdir().unwrap();
        let (source, archive) = (folder.path().join("log"), folder.path().join("log.vf"));
        std::fs::write(&source, "x").unwrap();
        let mut placement = Placement::SILENT_STDOUT;
        placement.remove = true;
        let packer = Packer {
            options: CompressOptions::default(),
            placement: &placement,
            feed: |_, sink| sink.put(&[READS.fetch_add(1, Ordering::Relaxed)]),
        };

        let inputs = [Input::new(&source).unwrap()];
        let failure = packer.pack(&inputs, &[], &archive, &Identities::of(&inputs)).unwrap_err();
        assert!(failure.to_string().starts_with("differs from the archive"), "{failure}");
        assert!(source.exists() && !archive.exists());
    }
}
