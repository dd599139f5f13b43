//! The names of files and members: parting them, and showing those that come from strangers.

use std::ffi::OsStr;
use std::fmt::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// Parts `ARCHIVE:MEMBER` at the last colon that has the name of a regular file before it.
pub fn archive_and_member(name: &[u8]) -> Option<(&Path, &[u8])> {
    memchr::memrchr_iter(b':', name)
        .map(|colon| (Path::new(OsStr::from_bytes(&name[..colon])), &name[colon + 1..]))
        .find(|(archive, member)| !member.is_empty() && archive.is_file())
}

/// Whether a terminal would act on `character`, or break or reorder the line because of it.
pub fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `name` as one line of text that cannot steer a terminal.
pub fn printable(name: &[u8]) -> String {
    escape_where(name, is_unsafe)
}

/// `name` with `\xNN` for each byte that is not UTF-8 or is part of an `unwanted` character.
pub fn escape_where(name: &[u8], unwanted: impl Fn(char) -> bool) -> String {
    let mut text = String::with_capacity(name.len());
    for chunk in name.utf8_chunks() {
        for character in chunk.valid().chars() {
            if unwanted(character) {
                push_hex(&mut text, character.encode_utf8(&mut [0; 4]).as_bytes());
            } else {
                text.push(character);
            }
        }
        push_hex(&mut text, chunk.invalid());
    }
    text
}

fn push_hex(text: &mut String, bytes: &[u8]) {
    for byte in bytes {
        let _ = write!(text, "\\x{byte:02x}");
    }
}
