//! The content of inputs, handed to an archive that is being made or to its check.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use twox_hash::XxHash3_128;

use super::batch::Batch;
use super::error::{Error, Result};
use super::input::Input;
use super::memory::fit_threads;
use crate::convert::Decoder;
use crate::{Decoded, Member, MemberKind};

pub(super) const BUFFER_LEN: usize = 128 << 10;

/// What takes members and their text.
pub(super) trait Consumer {
    fn start(&mut self, member: &Member) -> Result<()>;
    fn put(&mut self, text: &[u8]) -> Result<()>;
    /// A device, pipe or socket, which an archive cannot hold, is passed over.
    fn leave_out(&mut self, name: &Path) -> Result<()>;
    /// The input holds bytes that are no part of its text, as `warning` says.
    fn pass_over(&mut self, warning: Error);
}

/// Hands the content of one input to a consumer.
pub(super) type Feed = fn(&Batch, &Input, &mut dyn Consumer) -> Result<()>;

/// Hands over the input's bytes as they are.
pub(super) fn verbatim(batch: &Batch, input: &Input, consumer: &mut dyn Consumer) -> Result<()> {
    if let Some(member) = &input.member {
        consumer.start(member)?;
        if member.kind != MemberKind::File {
            return Ok(());
        }
    }
    let mut reader = BufReader::with_capacity(BUFFER_LEN, batch.open(input)?);
    loop {
        let text = reader.fill_buf()?;
        let len = text.len();
        if len == 0 {
            return Ok(());
        }
        consumer.put(text)?;
        reader.consume(len);
    }
}

/// Hands over what the input, in another tool's format or ours, decodes to.
pub(super) fn decoded(batch: &Batch, input: &Input, consumer: &mut dyn Consumer) -> Result<()> {
    let name = input.path().map(Path::to_path_buf).unwrap_or_default();
    let decoder = Decoder { name, threads: fit_threads(0), ..Decoder::default() };
    let mut named = false;
    let converted = batch.open(input)?.decode_foreign(&decoder, |step| match step {
        Decoded::Member(Some(member)) => {
            named = true;
            consumer.start(member)
        }
        Decoded::Member(None) if named => {
            Err(Error::refused("unnamed text cannot follow a member"))
        }
        Decoded::Member(None) => {
            input.member.as_ref().map_or(Ok(()), |member| consumer.start(member))
        }
        Decoded::Text { bytes, .. } => consumer.put(bytes),
        Decoded::Damage(error) => Err(error.into()),
    })?;
    for warning in converted.warnings {
        consumer.pass_over(Error::refused(warning).about(input.name()));
    }
    converted.left_out.iter().try_for_each(|name| {
        let name = [input.name().as_os_str().as_bytes(), b":", name].concat();
        consumer.leave_out(Path::new(OsStr::from_bytes(&name)))
    })
}

/// Hashes of text, and of the members that divide it, however the text arrives.
#[derive(Default)]
pub(super) struct Fingerprint {
    text: XxHash3_128,
    members: XxHash3_128,
    len: u64,
}

impl Fingerprint {
    pub fn value(&self) -> (u128, u128, u64) {
        (self.text.finish_128(), self.members.finish_128(), self.len)
    }
}

impl Consumer for Fingerprint {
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
    fn leave_out(&mut self, _name: &Path) -> Result<()> {
        self.members.write(b"left out");
        Ok(())
    }

    fn pass_over(&mut self, _warning: Error) {
        self.members.write(b"passed over");
    }
}
