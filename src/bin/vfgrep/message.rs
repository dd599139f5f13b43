//! What goes to standard error, and names made safe to show.

use std::io::{self, Write};

use crate::help::USAGE;

/// A line for standard error: the program's name, then `parts`, joined by colons.
pub fn line(parts: &[&[u8]]) -> Vec<u8> {
    [b"vfgrep: ", &parts.join(&b": "[..])[..], b"\n"].concat()
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn print(text: &[u8]) {
    let _ = io::stderr().write_all(text);
}

/// The cause of `error` in the system's words, as other Unix tools give it.
pub fn cause(error: &io::Error) -> String {
    let mut text = error.to_string();
    if let Some(at) = error.raw_os_error().and_then(|_| text.rfind(" (os error ")) {
        text.truncate(at);
    }
    text
}

/// `name` with `\xNN` for each byte that is not UTF-8 or is part of an `unwanted` character.
fn escape(name: &[u8], unwanted: impl Fn(char) -> bool) -> String {
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("\\x{byte:02x}")).collect::<String>();
    let mut text = String::with_capacity(name.len());
    for chunk in name.utf8_chunks() {
        for character in chunk.valid().chars() {
            if unwanted(character) {
                text += &hex(character.encode_utf8(&mut [0; 4]).as_bytes());
            } else {
                text.push(character);
            }
        }
        text += &hex(chunk.invalid());
    }
    text
}

/// `name` as text that cannot steer a terminal.
pub fn printable(name: &[u8]) -> String {
    escape(name, char::is_control)
}

/// `name` as valid text.
pub fn textual(name: &[u8]) -> String {
    escape(name, |_| false)
}

/// Why the command cannot run at all.
pub struct Fatal {
    pub text: Vec<u8>,
    pub status: i32,
}

impl Fatal {
    pub fn new(cause: impl AsRef<[u8]>) -> Self {
        Self { text: line(&[cause.as_ref()]), status: 2 }
    }

    /// Something is wrong with `subject`, a file or an option's value.
    pub fn about(subject: &[u8], cause: &str) -> Self {
        Self { text: line(&[subject, cause.as_bytes()]), status: 2 }
    }

    /// A command line that cannot be understood.
    pub fn usage(cause: Option<&str>) -> Self {
        let mut text = cause.map_or_else(Vec::new, |cause| line(&[cause.as_bytes()]));
        text.extend(format!("Usage: {USAGE}\nTry 'vfgrep --help' for more information.\n").bytes());
        Self { text, status: 2 }
    }
}
