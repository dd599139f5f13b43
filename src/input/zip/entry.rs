//! What a local header, or a record of the directory, says about an entry.

use std::io::{self, BufRead};
use std::time::{SystemTime, UNIX_EPOCH};

use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::{field, need};
use crate::archive::{MAX_NAME_LEN, Member, MemberKind};
use crate::error::{Error, Result};
use crate::input::buffer::Input;
use crate::input::tar::time;
use crate::time::Zone;

// The signatures of the records.
pub(super) const LOCAL: &[u8] = b"PK\x03\x04";
pub(super) const DESCRIPTOR: &[u8] = b"PK\x07\x08";
pub(super) const CENTRAL: &[u8] = b"PK\x01\x02";
pub(super) const DIGITAL_SIGNATURE: &[u8] = b"PK\x05\x05";
pub(super) const END_64: &[u8] = b"PK\x06\x06";
pub(super) const LOCATOR_64: &[u8] = b"PK\x06\x07";
pub(super) const END: &[u8] = b"PK\x05\x06";

// The lengths of the records, without the parts that vary.
pub(super) const LOCAL_LEN: usize = 30;
const CENTRAL_LEN: usize = 46;
pub(super) const LOCATOR_64_LEN: usize = 20;
pub(super) const END_LEN: usize = 22;

// The flags of an entry.
pub(super) const ENCRYPTED: u16 = 1;
pub(super) const LZMA_END_MARK: u16 = 1 << 1;
/// The checksum and the lengths are in a descriptor after the data.
pub(super) const HAS_DESCRIPTOR: u16 = 1 << 3;
const UTF8_NAME: u16 = 1 << 11;

// The extra fields.
const ZIP_64: u64 = 0x0001;
const NTFS_TIMES: u64 = 0x000a;
const UNIX_TIMES: u64 = 0x5455;
const UNICODE_NAME: u64 = 0x7075;
/// Those that only writers on Unix add, for owners.
const UNIX_OWNERS: [u64; 4] = [0x000d, 0x5855, 0x7855, 0x7875];

// The systems that a writer may say it ran on.
const UNIX_SYSTEMS: [u8; 2] = [3, 19];
const DOS_SYSTEMS: [u8; 5] = [0, 6, 10, 11, 14];

/// The characters of the bytes from 0x80 on in code page 437, in which a name is by default.
const CODE_PAGE: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
                         └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";

/// What the data of an entry is checked against.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sums {
    pub crc: u32,
    pub stored_len: u64,
    pub text_len: u64,
}

pub(super) struct Entry {
    /// With `/` between its parts, and none at its end.
    pub name: Vec<u8>,
    pub flags: u16,
    pub method: u16,
    pub sums: Sums,
    /// Where its local header is, if the directory says so.
    pub offset: u64,
    is_folder: bool,
    /// Its Unix kind and permissions, if it has any.
    mode: Option<u32>,
    /// The date and the time on the writer's clock, in the form of MS-DOS.
    local_time: u32,
    exact_time: Option<SystemTime>,
}

impl Entry {
    /// Reads a local header, all at once.
    pub fn read_local(input: &mut Input) -> io::Result<Self> {
        let fixed = need(input, LOCAL_LEN)?;
        let name_end = LOCAL_LEN + field::<2>(fixed, 26) as usize;
        let len = name_end + field::<2>(fixed, 28) as usize;
        let record = need(input, len)?;
        let mut entry = Self::from_shared_fields(&record[6..]);
        // Only the directory has to name the writer's system. Few names on Unix have a backslash, so
        // it is taken for Windows unless something here says otherwise.
        let extra = &record[name_end..];
        let is_unix = UNIX_SYSTEMS.contains(&record[5])
            || extra_fields(extra).any(|(kind, _)| UNIX_OWNERS.contains(&kind));
        entry.complete(&record[LOCAL_LEN..name_end], extra, !is_unix);
        input.consume(len);
        Ok(entry)
    }

    /// Reads a record of the directory, all at once.
    pub fn read_central(input: &mut Input) -> io::Result<Self> {
        let fixed = need(input, CENTRAL_LEN)?;
        let name_end = CENTRAL_LEN + field::<2>(fixed, 28) as usize;
        let extra_end = name_end + field::<2>(fixed, 30) as usize;
        let len = extra_end + field::<2>(fixed, 32) as usize;
        let record = need(input, len)?;
        let system = record[5];
        let mut entry = Self::from_shared_fields(&record[8..]);
        entry.offset = field::<4>(record, 42);
        entry.mode = Some(field::<2>(record, 40) as u32)
            .filter(|&mode| mode != 0 && UNIX_SYSTEMS.contains(&system));
        let is_dos = DOS_SYSTEMS.contains(&system);
        entry.complete(&record[CENTRAL_LEN..name_end], &record[name_end..extra_end], is_dos);
        input.consume(len);
        Ok(entry)
    }

    /// Both kinds of record have the same fields from the flags to the lengths.
    fn from_shared_fields(fields: &[u8]) -> Self {
        Self {
            name: Vec::new(),
            flags: field::<2>(fields, 0) as u16,
            method: field::<2>(fields, 2) as u16,
            local_time: field::<4>(fields, 4) as u32,
            sums: Sums {
                crc: field::<4>(fields, 8) as u32,
                stored_len: field::<4>(fields, 12),
                text_len: field::<4>(fields, 16),
            },
            offset: 0,
            is_folder: false,
            mode: None,
            exact_time: None,
        }
    }

    /// Takes in the name and the extra fields. `is_dos` says that the writer ran on DOS or Windows.
    fn complete(&mut self, name: &[u8], extra: &[u8], is_dos: bool) {
        self.name = name.into();
        if is_dos && self.flags & UTF8_NAME == 0 && str::from_utf8(name).is_err() {
            let character = |&byte: &u8| match byte.checked_sub(0x80) {
                Some(index) => CODE_PAGE.chars().nth(index.into()),
                None => Some(char::from(byte)),
            };
            self.name = name.iter().filter_map(character).collect::<String>().into();
        }
        extra_fields(extra).for_each(|(kind, data)| self.take_extra(kind, data, name));
        if is_dos && !self.name.contains(&b'/') {
            self.name.iter_mut().filter(|byte| **byte == b'\\').for_each(|byte| *byte = b'/');
        }
        self.is_folder = self.name.ends_with(b"/");
        while self.name.len() > 1 && self.name.ends_with(b"/") {
            self.name.pop();
        }
        if self.name.is_empty() {
            self.name.push(b'-');
        }
    }

    fn take_extra(&mut self, kind: u64, data: &[u8], name: &[u8]) {
        /// The seconds from 1601, where the times of NTFS start, to 1970.
        const NTFS_EPOCH: i64 = 11_644_473_600;
        const NTFS_TICKS: u64 = 10_000_000;

        match kind {
            ZIP_64 => {
                let fields = [&mut self.sums.text_len, &mut self.sums.stored_len, &mut self.offset];
                let overflowed = fields.into_iter().filter(|value| **value == u64::from(u32::MAX));
                for (value, bytes) in overflowed.zip(data.as_chunks().0) {
                    *value = u64::from_le_bytes(*bytes);
                }
            }
            UNIX_TIMES if data.len() >= 5 && data[0] & 1 != 0 => {
                let seconds = field::<4>(data, 1) as u32;
                // The top bit means a time before 1970, unless the local time is after 2037.
                let is_late = 1980 + (self.local_time >> 25) > 2037;
                let seconds = if is_late { seconds.into() } else { (seconds as i32).into() };
                self.exact_time = time(seconds, 0);
            }
            NTFS_TIMES if field::<2>(data, 4) == 1 && field::<8>(data, 8) != 0 => {
                let ticks = field::<8>(data, 8);
                let nanos = (ticks % NTFS_TICKS * 100) as u32;
                self.exact_time = time((ticks / NTFS_TICKS) as i64 - NTFS_EPOCH, nanos);
            }
            // It holds only while the name is the one that it was made from.
            UNICODE_NAME
                if data.len() > 5
                    && field::<4>(data, 1) == u64::from(crc_fast::crc32_iso_hdlc(name)) =>
            {
                self.name = data[5..].into();
            }
            _ => {}
        }
    }

    /// Its member, but for a link's target.
    pub fn member(&self) -> Result<Member> {
        const KIND_BITS: u32 = 0o170_000;
        const SYMLINK: u32 = 0o120_000;

        check_name_len(&self.name)?;
        let kind = match self.mode {
            Some(mode) if mode & KIND_BITS == SYMLINK => MemberKind::Symlink(Vec::new()),
            _ if self.is_folder && self.sums.text_len == 0 => MemberKind::Directory,
            _ => MemberKind::File,
        };
        let usual_mode = if kind == MemberKind::Directory { 0o755 } else { 0o644 };
        let mode = self.mode.map_or(usual_mode, |mode| mode & 0o7777);
        let mtime = self.exact_time.or_else(|| self.zoned_time());
        Ok(Member { name: self.name.clone(), kind, mode, mtime: mtime.unwrap_or(UNIX_EPOCH) })
    }

    /// The writer's clock is taken to have been in this machine's time zone, as unzip does.
    fn zoned_time(&self) -> Option<SystemTime> {
        let bits = |from: u32, count: u32| (self.local_time >> from & ((1 << count) - 1)) as i8;
        let year = 1980 + i16::from(bits(25, 7));
        let local = DateTime::new(
            year,
            bits(21, 4),
            bits(16, 5),
            bits(11, 5),
            bits(5, 6),
            2 * bits(0, 5),
            0,
        );
        let zone = Zone::default().rules().unwrap_or(TimeZone::UTC);
        time(zone.to_timestamp(local.ok()?).ok()?.as_second(), 0)
    }
}

/// The kind and the data of each extra field.
fn extra_fields(mut extra: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    std::iter::from_fn(move || {
        let data = extra.get(4..4 + field::<2>(extra, 2) as usize)?;
        let kind = field::<2>(extra, 0);
        extra = &extra[4 + data.len()..];
        Some((kind, data))
    })
}

pub(super) fn check_name_len(name: &[u8]) -> Result<()> {
    if name.len() > MAX_NAME_LEN {
        let what = "the length of a name in a zip file";
        return Err(Error::Limit { what, limit: MAX_NAME_LEN as u64 });
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_code_page_has_a_character_for_each_high_byte() {
        assert_eq!(super::CODE_PAGE.chars().count(), 128);
    }
}
