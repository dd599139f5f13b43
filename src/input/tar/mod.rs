//! The entries of a tar file, in one pass.
//!
//! The `tar` crate reads the fields of a header. Its own walk is not used: that holds extended
//! headers of any length in memory, and takes a sparse file in pax form for plain text.

mod extended;
mod sparse;

use std::io::{self, BufRead};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tar::Header;

use super::buffer::{Exactly, Input};
use super::format::{Format, is_tar_header, peek_prefix, sniff, tar_checksum_holds};
use super::place::Place;
use super::streams::failing;
use super::walk::{Next, Reached, Remark, Visitor, Walker};
use crate::archive::{MAX_NAME_LEN, Member, MemberKind};
use crate::error::{Error, Result};
use extended::Extended;
use sparse::Holes;

const TAR: &str = "tar";
const RECORD_LEN: usize = 512;
/// The longest extended header, in bytes.
const MAX_EXTENDED_LEN: u64 = 16 << 20;

/// What is found where a header should be.
enum Record {
    Header(Box<Header>),
    Zeros,
    /// Data in another format, which is left unread.
    OtherFormat,
    Unknown,
    /// Less than a record is left, and whether that is all zeros.
    End {
        is_blank: bool,
    },
}

impl<'a, V: Visitor<'a>> Walker<'_, V> {
    /// Walks a tar file and any that are joined to it. The input is read past the end mark, so that
    /// the checksum of a compression around it is checked.
    pub(super) fn tar(&mut self, input: &mut Input, place: &Place) -> Result<Next, V::Stop> {
        let mut extended = Extended::default();
        // How many records of zeros have followed the last entry. Two are the end mark.
        let mut zeros = 0;
        // Whether records have been passed over since the last entry.
        let mut lost = false;
        while !place.is_exhausted() {
            let record = match self.wait(|| read_record(input, zeros > 0 && !lost, lost))? {
                Ok(record) => record,
                Err(error) => return self.give_up(error),
            };
            match record {
                Record::Header(header) => {
                    if lost && zeros >= 2 {
                        self.visitor.damage(damaged("other data follows its end"))?;
                    }
                    zeros = 0;
                    lost = false;
                    if let Err(error) = self.tar_entry(&header, &mut extended, input, place)? {
                        self.visitor.damage(error)?;
                        extended = Extended::default();
                        lost = true;
                    }
                }
                Record::Zeros => zeros += u64::from(!lost),
                Record::Unknown if lost || zeros >= 2 => lost = true,
                Record::Unknown => {
                    let cause = ["wrong header checksum", "other data follows its end"];
                    self.visitor.damage(damaged(cause[zeros as usize]))?;
                    extended = Extended::default();
                    lost = true;
                }
                Record::End { .. } if lost && zeros < 2 => break,
                Record::End { is_blank } if zeros == 0 || (zeros == 1 && !is_blank) => {
                    return self.give_up(Error::cut_short(TAR));
                }
                Record::End { is_blank } if lost || !is_blank => {
                    self.visitor.remark(Remark::TrailingData(Format::Tar))?;
                    break;
                }
                Record::End { .. } | Record::OtherFormat => {
                    if zeros == 1 {
                        self.visitor.remark(Remark::HalfEndMark)?;
                    }
                    return Ok(Next::After(Format::Tar));
                }
            }
        }
        Ok(Next::Done(Reached::End))
    }

    /// Reads what follows `header`. After the inner error, the next header has to be looked for.
    fn tar_entry(
        &mut self,
        header: &Header,
        extended: &mut Extended,
        input: &mut Input,
        place: &Place,
    ) -> Result<Result<()>, V::Stop> {
        let (len, is_member) = match self.wait(|| Ok(read_metadata(header, extended, input)?))? {
            Ok(found) => found,
            Err(error) => return Ok(Err(error)),
        };
        let mut body = Exactly { input, left: len, format: TAR };
        if is_member {
            self.tar_member(header, std::mem::take(extended), &mut body, place)?;
        }
        body.left = body.left.saturating_add(len.wrapping_neg() % RECORD_LEN as u64);
        self.wait(|| body.skip())
    }

    fn tar_member(
        &mut self,
        header: &Header,
        mut extended: Extended,
        body: &mut Exactly,
        place: &Place,
    ) -> Result<(), V::Stop> {
        let sparse = std::mem::take(&mut extended.sparse);
        let member = match describe(header, extended, body.left) {
            Ok(member) => member,
            Err(error) => return self.visitor.damage(error),
        };
        match (header.as_old().linkflag[0], sparse.len) {
            _ if self.choose(&member.name, place).is_none() => Ok(()),
            (b'3' | b'4' | b'6', _) => self.visitor.remark(Remark::Special(member.name)),
            (b'M', _) => {
                let error = Error::needs(TAR, "the volume in which this member starts");
                self.member(&member, &mut failing(error), place)
            }
            (_, Some(len)) if member.kind == MemberKind::File => {
                match Holes::new(sparse, len, body) {
                    Ok(mut text) => self.member(&member, &mut text, place),
                    Err(error) => self.member(&member, &mut failing(error), place),
                }
            }
            _ => self.member(&member, body, place),
        }
    }
}

/// Reads the next record. If the tar file is `closed`, another format may follow it. If the way
/// is `lost`, the record may be text, so it takes more to make it a header.
fn read_record(input: &mut Input, closed: bool, lost: bool) -> io::Result<Record> {
    if closed && !matches!(sniff(peek_prefix(input, b"")?), Format::Plain | Format::Tar) {
        return Ok(Record::OtherFormat);
    }
    let bytes = input.peek(RECORD_LEN)?;
    let is_blank = bytes.iter().all(|&byte| byte == 0);
    let Some(bytes) = bytes.first_chunk() else { return Ok(Record::End { is_blank }) };
    let record = if is_blank {
        Record::Zeros
    } else if tar_checksum_holds(bytes) && (!lost || is_tar_header(bytes)) {
        Record::Header(Box::new(Header::from_byte_slice(bytes).clone()))
    } else {
        Record::Unknown
    };
    input.consume(RECORD_LEN);
    Ok(record)
}

/// Takes into `extended` whatever an entry says about the next member, or about its own holes.
/// Returns the length of the entry's body, which is left unread, and whether it is a member.
fn read_metadata(
    header: &Header,
    extended: &mut Extended,
    input: &mut Input,
) -> Result<(u64, bool)> {
    let flag = header.as_old().linkflag[0];
    // Long names, pax headers, a label, a Solaris access list, and an old list of renamed files.
    let is_member = !matches!(flag, b'L' | b'K' | b'x' | b'X' | b'g' | b'V' | b'A' | b'N');
    let len = match (flag, extended.len) {
        // Links and folders have no text, whatever their size is said to be.
        (b'1' | b'5', _) => 0,
        (_, Some(len)) if is_member => len,
        _ if header.as_old().size.iter().all(|byte| matches!(byte, 0 | b' ')) => 0,
        _ => number(header.entry_size())?,
    };
    match flag {
        b'S' => extended.sparse.read_gnu_map(header, input)?,
        b'L' => extended.name = Some(until_nul(peek_extended(input, len)?)),
        b'K' => extended.target = Some(until_nul(peek_extended(input, len)?)),
        b'x' | b'X' => extended.read_pax(&peek_extended(input, len)?)?,
        b'V' => *extended = Extended::default(),
        _ => {}
    }
    Ok((len, is_member))
}

/// The member of an entry whose body is `len` bytes long.
fn describe(header: &Header, extended: Extended, len: u64) -> Result<Member> {
    let Extended { name, target, mtime, sparse_name, .. } = extended;
    let mut name = sparse_name.or(name).unwrap_or_else(|| header.path_bytes().into_owned());
    let target = target.unwrap_or_else(|| header.link_name_bytes().unwrap_or_default().into());
    if name.len().max(target.len()) > MAX_NAME_LEN {
        let what = "the length of a name in a tar file";
        return Err(Error::Limit { what, limit: MAX_NAME_LEN as u64 });
    }
    let kind = match header.as_old().linkflag[0] {
        b'1' => MemberKind::HardLink(target),
        b'2' => MemberKind::Symlink(target),
        b'5' | b'D' => MemberKind::Directory,
        _ if name.ends_with(b"/") && len == 0 => MemberKind::Directory,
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
    Ok(Member { name, kind, mode, mtime })
}

/// The body of an extended header, which is left unread.
fn peek_extended(input: &mut Input, len: u64) -> Result<Vec<u8>> {
    if len > MAX_EXTENDED_LEN {
        let what = "the length of an extended tar header";
        return Err(Error::Limit { what, limit: MAX_EXTENDED_LEN });
    }
    match input.peek(len as usize)? {
        bytes if bytes.len() as u64 == len => Ok(bytes.to_vec()),
        _ => Err(Error::cut_short(TAR)),
    }
}

fn until_nul(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(memchr::memchr(0, &bytes).unwrap_or(bytes.len()));
    bytes
}

pub(super) fn time(seconds: i64, nanos: u32) -> Option<SystemTime> {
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
    Error::foreign(TAR, cause)
}

fn malformed() -> Error {
    damaged("malformed header")
}

fn decimal(digits: &[u8]) -> Result<u64> {
    str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok()).ok_or_else(malformed)
}
