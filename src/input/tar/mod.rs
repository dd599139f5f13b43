//! The entries of a tar file, in one pass.
//!
//! The `tar` crate reads the fields of a header. Its own walk is not used: that holds extended
//! headers of any length in memory, and takes a sparse file in pax form for plain text.

mod extended;
mod sparse;

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tar::Header;

use super::format::tar_checksum_holds;
use super::{EachEntry, TarEntry};
use crate::archive::{MAX_NAME_LEN, Member, MemberKind};
use crate::error::{Error, Result};
use extended::Extended;
use sparse::Holes;

const RECORD_LEN: usize = 512;
/// The longest extended header, in bytes.
const MAX_EXTENDED_LEN: u64 = 16 << 20;

/// Hands each entry and its text to `each`, which need not read it all.
///
/// Unless `each` breaks, `reader` is read to its end, so tar files that were joined are one, and
/// the checksum of any compression around them is checked.
pub(crate) fn tar_members(reader: &mut dyn Read, each: &mut EachEntry) -> Result<()> {
    let mut extended = Extended::default();
    let mut closed = false;
    let mut record = Vec::with_capacity(RECORD_LEN);
    loop {
        record.clear();
        reader.take(RECORD_LEN as u64).read_to_end(&mut record)?;
        let is_blank = record.iter().all(|&byte| byte == 0);
        let record = match record.first_chunk() {
            None if is_blank && closed => return Ok(()),
            Some(_) if is_blank => {
                closed = true;
                continue;
            }
            Some(record) if tar_checksum_holds(record) => record,
            _ if closed => return Err(damaged("other data follows its end")),
            Some(_) => return Err(damaged("wrong header checksum")),
            None => return Err(cut_short()),
        };
        closed = false;
        let header = Header::from_byte_slice(record);
        let flag = header.as_old().linkflag[0];
        let len = match (flag, extended.len) {
            // Links and folders have no text, whatever their size is said to be.
            (b'1' | b'5', _) => 0,
            (b'L' | b'K' | b'x' | b'X' | b'g', _) | (_, None) => number(header.entry_size())?,
            (_, Some(len)) => len,
        };
        if flag == b'S' {
            extended.sparse.read_gnu_map(header, reader)?;
        }
        let mut body = Exactly { reader, left: len };
        match flag {
            b'L' => extended.name = Some(until_nul(read_extended(&mut body)?)),
            b'K' => extended.target = Some(until_nul(read_extended(&mut body)?)),
            b'x' | b'X' => extended.read_pax(&read_extended(&mut body)?)?,
            // Comments on the whole file, and its label.
            b'g' => {}
            b'V' => extended = Extended::default(),
            _ => {
                if deliver(header, std::mem::take(&mut extended), &mut body, each)?.is_break() {
                    return Ok(());
                }
            }
        }
        body.left = body.left.saturating_add(len.wrapping_neg() % RECORD_LEN as u64);
        io::copy(&mut body, &mut io::sink())?;
    }
}

fn deliver(
    header: &Header,
    extended: Extended,
    body: &mut Exactly,
    each: &mut EachEntry,
) -> Result<ControlFlow<()>> {
    let Extended { name, target, mtime, sparse, sparse_name, .. } = extended;
    let mut name = sparse_name.or(name).unwrap_or_else(|| header.path_bytes().into_owned());
    let target = target.unwrap_or_else(|| header.link_name_bytes().unwrap_or_default().into());
    if name.len().max(target.len()) > MAX_NAME_LEN {
        let what = "the length of a name in a tar file";
        return Err(Error::Limit { what, limit: MAX_NAME_LEN as u64 });
    }
    let kind = match header.as_old().linkflag[0] {
        b'1' => MemberKind::HardLink(target),
        b'2' => MemberKind::Symlink(target),
        b'3' | b'4' | b'6' => return each(TarEntry::Special(name), &mut io::empty()),
        b'5' | b'D' => MemberKind::Directory,
        b'M' => return Err(damaged("it continues a file from another volume")),
        _ if name.ends_with(b"/") && body.left == 0 => MemberKind::Directory,
        // POSIX has readers take any other kind for a regular file.
        _ => MemberKind::File,
    };
    while name.len() > 1 && name.ends_with(b"/") {
        name.pop();
    }
    if name.is_empty() {
        name.push(b'.');
    }
    // Base 256 holds a time before 1970 in two's complement.
    let mtime = mtime.or_else(|| time(header.mtime().ok()? as i64, 0)).unwrap_or(UNIX_EPOCH);
    let mode = header.mode().map_or(0o644, |mode| mode & 0o7777);
    let is_file = kind == MemberKind::File;
    let entry = TarEntry::Member(Member { name, kind, mode, mtime });
    match sparse.len {
        _ if !is_file => each(entry, &mut io::empty()),
        Some(len) => each(entry, &mut Holes::new(sparse, len, body)?),
        None => each(entry, body),
    }
}

/// The next bytes of a reader, which must have them.
struct Exactly<'a> {
    reader: &'a mut dyn Read,
    left: u64,
}

impl Read for Exactly<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.take(self.left).read(out)?;
        if len == 0 && self.left > 0 && !out.is_empty() {
            return Err(cut_short().into());
        }
        self.left -= len as u64;
        Ok(len)
    }
}

fn read_extended(body: &mut Exactly) -> Result<Vec<u8>> {
    if body.left > MAX_EXTENDED_LEN {
        let what = "the length of an extended tar header";
        return Err(Error::Limit { what, limit: MAX_EXTENDED_LEN });
    }
    let mut bytes = Vec::new();
    body.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn until_nul(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(memchr::memchr(0, &bytes).unwrap_or(bytes.len()));
    bytes
}

fn time(seconds: i64, nanos: u32) -> Option<SystemTime> {
    let whole = Duration::from_secs(seconds.unsigned_abs());
    let time =
        if seconds < 0 { UNIX_EPOCH.checked_sub(whole) } else { UNIX_EPOCH.checked_add(whole) };
    time?.checked_add(Duration::from_nanos(nanos.into()))
}

/// The crate's messages quote the header, which is untrusted.
fn number(field: io::Result<u64>) -> Result<u64> {
    field.map_err(|_| malformed())
}

fn damaged(cause: &str) -> Error {
    Error::Foreign { format: "tar", cause: cause.into() }
}

fn malformed() -> Error {
    damaged("malformed header")
}

fn cut_short() -> Error {
    damaged("it is cut short")
}
