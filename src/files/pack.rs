//! Making one archive from inputs, and removing them only once it has been proved.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::slice;

use super::batch::{Batch, Stage};
use super::descriptor::Descriptor;
use super::destination::{Destination, Place};
use super::error::{About, Cause, Error, Result};
use super::feed::{self, Consumer, Feed, Fingerprint};
use super::input::Input;
use super::lock;
use super::memory::{fit_options, fit_threads};
use super::output::Output;
use super::tree::{Tree, file_member, member_name, name_taken};
use crate::convert::strip_suffixes;
use crate::{Archive, CompressOptions, Decoded, Member, Writer};

impl Batch {
    /// Stores the bytes of `input` as an archive of unnamed text, which by default is named
    /// `FILE.vf`. The archive of a file gets that file's mode, owner and times.
    pub fn compress(
        &self,
        input: &Input,
        destination: Destination,
        options: &CompressOptions,
    ) -> Result<(), Error> {
        let place = place_of_archive(input, destination, Path::to_path_buf)?;
        let is_filter = match place {
            _ if input.path().is_none() => {
                self.options().append || !matches!(place, Place::File(_))
            }
            // A named pipe may be as endless as standard input.
            _ => self.options().append && !input.metadata().is_file(),
        };
        if is_filter && !self.options().remove_inputs {
            return self.filter(input, &place, options);
        }
        Packer { batch: self, options, feed: feed::verbatim }.pack_one(input, &place)
    }

    /// Stores files, folders and links as the named members of one archive, at a
    /// [`Destination::Path`] or [`Destination::Stdout`].
    ///
    /// Members are in the order of `paths`, and by name within a folder. Each is named by what
    /// follows the root and the last `..` of its path. No symbolic link is followed, unless it is
    /// one of `paths` and ends in `/`. A device, pipe or socket is a
    /// [failure](super::Observer::failure) that the observer may pass over.
    pub fn pack(
        &self,
        paths: &[impl AsRef<Path>],
        destination: Destination,
        options: &CompressOptions,
    ) -> Result<(), Error> {
        let Tree { inputs, left_out, .. } = Tree::list(paths)?;
        let packer = Packer { batch: self, options, feed: feed::verbatim };
        packer.pack(&inputs, &left_out, &destination.named_place()?, None)
    }

    /// Stores what `inputs` decode to, in any format that [`convert`](crate::convert) reads.
    ///
    /// The archive of one input is by default named after it: `app.log.gz` gives `app.log.vf`.
    /// Several inputs become the members of one archive, whose destination must be named.
    ///
    /// If the batch may overwrite, an archive is repacked under its own name. The new one takes its
    /// place only after it has been compared with it, and only if it has not changed meanwhile.
    pub fn convert(
        &self,
        inputs: &[Input],
        destination: Destination,
        options: &CompressOptions,
    ) -> Result<(), Error> {
        let packer = Packer { batch: self, options, feed: feed::decoded };
        if let [input] = inputs {
            let place = place_of_archive(input, destination, strip_suffixes)?;
            let is_own_name = matches!(&place, Place::File(path) if Some(&**path) == input.path());
            let may_replace = self.options().overwrite && !self.options().append;
            if is_own_name && destination == Destination::Default && may_replace {
                return packer.repack(input, &place);
            }
            return packer.pack_one(input, &place);
        }
        let mut names = HashSet::new();
        let mut as_member = |input: &Input| {
            let irregular = || Error::refused("is not a regular file, so it cannot be a member");
            let name = member_name(&strip_suffixes(input.file_path().ok_or_else(irregular)?));
            if !names.insert(name.clone()) {
                return Err(name_taken());
            }
            let mut input = input.clone();
            input.member = Some(file_member(name, &input)?);
            Ok(input)
        };
        let members = inputs.iter().map(|input| as_member(input).about(input.name()));
        packer.pack(&members.collect::<Result<Vec<_>>>()?, &[], &destination.named_place()?, None)
    }

    /// Call once `input` has been compressed.
    pub(super) fn warn_if_resized(&self, input: &Input) {
        if input.is_resized() {
            let warning = Error::refused("its size changed while it was being compressed");
            self.observer().warning(warning.about(input.name()));
        }
    }
}

/// Where the archive of `input` alone goes. `stem` gives what comes before `.vf` in its name.
pub(super) fn place_of_archive(
    input: &Input,
    destination: Destination,
    stem: fn(&Path) -> PathBuf,
) -> Result<Place> {
    if input.metadata().is_dir() {
        let error = std::io::Error::new(std::io::ErrorKind::IsADirectory, "is a folder");
        return Err(error).about(input.name());
    }
    destination.place(input, |input| match input.file_path() {
        Some(path) => Ok(stem(path).with_added_extension("vf")),
        None => Err(Cause::NoOutputName("is not a regular file".into()).into()),
    })
}

/// How one archive is made.
struct Packer<'a> {
    batch: &'a Batch,
    options: &'a CompressOptions,
    feed: Feed,
}

impl Packer<'_> {
    fn pack_one(&self, input: &Input, place: &Place) -> Result<()> {
        self.pack(slice::from_ref(input), &[], place, Some(input))
    }

    /// The archive takes the attributes of `model`, if there is one.
    fn pack(
        &self,
        inputs: &[Input],
        left_out: &[PathBuf],
        place: &Place,
        model: Option<&Input>,
    ) -> Result<()> {
        let batch = self.batch;
        let removes = batch.options().remove_inputs;
        // A folder such as `.` is no member, and is not removed.
        let is_stored = |input: &&Input| input.member.is_some() || !input.metadata().is_dir();
        let stored: Vec<_> = inputs.iter().filter(is_stored).collect();
        if removes {
            stored.iter().try_for_each(|input| input.removable_path().map(drop))?;
        }
        let mut output = batch.create_archive(place, inputs)?;
        output.check_lasting()?;
        if let Some(model) = model {
            output.inherit(model);
        }

        let subject = if let [input] = inputs { input.name() } else { place.name() };
        let whole = self.write(subject, &stored, left_out, &mut output)?;
        if !removes {
            stored.iter().for_each(|input| batch.warn_if_resized(input));
            return output.commit();
        }
        if !whole {
            output.commit()?;
            return Err(
                Error::refused("lacks some files, so nothing is removed").about(place.name())
            );
        }

        self.compare(subject, &stored, &mut output)?;
        output.commit()?;
        stored.iter().try_for_each(|input| input.check_unchanged(true))?;
        self.remove_all(&stored, place.name())
    }

    /// Replaces the archive `input`, which is at `place`, with a new one of the same contents.
    fn repack(&self, input: &Input, place: &Place) -> Result<()> {
        let path = input.removable_path()?;
        let call = self.batch.ledger().begin_call();
        self.batch.ledger().hand_over(input.metadata().into(), call);
        let mut output = self.batch.create_archive_in(place, &[], call)?;
        output.inherit(input);
        if !self.write(path, &[input], &[], &mut output)? {
            return Err(
                Error::refused("holds more than its text, so it is not replaced").about(path)
            );
        }
        self.compare(path, &[input], &mut output)?;
        // No writer may add to it between the last look and its replacement.
        let held = File::options().append(true).open(path).ok().map(Descriptor::Owned);
        held.iter().for_each(lock::acquire);
        input.check_unchanged(true)?;
        output.commit()
    }

    /// Writes the archive of `inputs`. Returns whether it holds all that they do.
    fn write(
        &self,
        subject: &Path,
        inputs: &[&Input],
        left_out: &[PathBuf],
        output: &mut Output,
    ) -> Result<bool> {
        let writer = Writer::new(output, &fit_options(self.options)).about(subject)?;
        let mut packing = Packing { batch: self.batch, writer, whole: true };
        left_out.iter().try_for_each(|path| packing.leave_out(path))?;
        self.feed_all(Stage::Compressing, subject, inputs, &mut packing)?;
        packing.writer.finish().about(subject)?;
        Ok(packing.whole)
    }

    /// Fails unless `inputs` are unchanged, and read again as the archive in `output` decodes.
    fn compare(&self, subject: &Path, inputs: &[&Input], output: &mut Output) -> Result<()> {
        let mut source = Fingerprint::default();
        self.feed_all(Stage::Checking, subject, inputs, &mut source)?;
        let decoded = self.fingerprint(output).about(output.name())?;
        inputs.iter().try_for_each(|input| input.check_unchanged(true))?;
        if decoded.value() != source.value() {
            let reason = "differs from the archive just made of it, so it is not removed";
            return Err(Error::refused(reason).about(subject));
        }
        Ok(())
    }

    fn feed_all(
        &self,
        stage: Stage,
        subject: &Path,
        inputs: &[&Input],
        consumer: &mut dyn Consumer,
    ) -> Result<()> {
        self.batch.observer().stage(stage, subject, inputs.iter().map(|input| input.len()).sum());
        let feed = |input: &&Input| (self.feed)(self.batch, input, consumer).about(input.name());
        inputs.iter().try_for_each(feed)
    }

    /// That of what the archive in `output` decodes to, as read back from the disk.
    fn fingerprint(&self, output: &mut Output) -> Result<Fingerprint> {
        let mut fingerprint = Fingerprint::default();
        let archive = Archive::from_source(output.read_back()?)?;
        archive.decode(fit_threads(self.options.threads), |step| match step {
            Decoded::Member(Some(member)) => fingerprint.start(member),
            Decoded::Member(None) => Ok(()),
            Decoded::Text { bytes, .. } => fingerprint.put(bytes),
            Decoded::Damage(error) => Err(error.into()),
        })?;
        Ok(fingerprint)
    }

    /// Removes `inputs`, each folder after what it holds, but not the folders that `archive` is in.
    fn remove_all(&self, inputs: &[&Input], archive: &Path) -> Result<()> {
        let archive = archive.canonicalize().unwrap_or_default();
        for input in inputs.iter().rev() {
            let holds_archive = input.metadata().is_dir()
                && input.name().canonicalize().is_ok_and(|folder| archive.starts_with(folder));
            if !holds_archive {
                input.remove().or_else(|error| self.batch.observer().failure(error))?;
            }
        }
        Ok(())
    }
}

struct Packing<'a> {
    batch: &'a Batch,
    writer: Writer<&'a mut Output>,
    /// Nothing has been left out.
    whole: bool,
}

impl Consumer for Packing<'_> {
    fn start(&mut self, member: &Member) -> Result<()> {
        Ok(self.writer.start_member(member.clone())?)
    }

    fn put(&mut self, text: &[u8]) -> Result<()> {
        Ok(self.writer.write_all(text)?)
    }

    fn leave_out(&mut self, name: &Path) -> Result<()> {
        self.whole = false;
        let error = Error::refused("left out: an archive holds no device, pipe or socket");
        self.batch.observer().failure(error.about(name))
    }

    fn pass_over(&mut self, warning: Error) {
        self.whole = false;
        self.batch.observer().warning(warning);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU8, Ordering};

    use super::*;
    use crate::files::Options;

    #[test]
    fn a_source_that_reads_differently_the_second_time_stays() {
        static READS: AtomicU8 = AtomicU8::new(0);
        let folder = tempfile::tempdir().unwrap();
        let source = folder.path().join("log");
        let archive = folder.path().join("log.vf");
        std::fs::write(&source, "x").unwrap();
        let packer = Packer {
            batch: &Batch::new(Options { remove_inputs: true, ..Options::default() }),
            options: &CompressOptions::default(),
            feed: |_, _, consumer| consumer.put(&[READS.fetch_add(1, Ordering::Relaxed)]),
        };

        let input = Input::new(&source).unwrap();
        let error = packer.pack_one(&input, &Place::File(archive.clone())).unwrap_err();
        assert!(error.cause().to_string().starts_with("differs from the archive"), "{error}");
        assert!(source.exists() && !archive.exists());
    }
}
