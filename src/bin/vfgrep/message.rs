//! What goes to standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::LazyLock;

use crate::flags::USAGE;
use crate::shared::names::printable;
use crate::shared::streams;

/// A line for standard error: the program's name, then `parts`, joined by colons.
pub fn line(parts: &[&[u8]]) -> Vec<u8> {
    [b"vfgrep: ", &parts.join(&b": "[..])[..], b"\n"].concat()
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn print(text: &[u8]) {
    let _ = streams::stderr().write_all(text);
}

/// The cause of `error` in the system's words, as other Unix tools give it.
pub fn cause(error: &io::Error) -> String {
    let mut text = error.to_string();
    if let Some(at) = error.raw_os_error().and_then(|_| text.rfind(" (os error ")) {
        text.truncate(at);
    }
    text
}

/// The name of a file as a message gives it: as it is, like grep, except on a terminal.
pub fn file_name(name: &[u8]) -> Vec<u8> {
    static ON_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stderr().is_terminal());
    if *ON_TERMINAL { printable(name).into_bytes() } else { name.to_vec() }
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
        Self { text: line(&[&file_name(subject), cause.as_bytes()]), status: 2 }
    }

    /// A command line that cannot be understood.
    pub fn usage(cause: Option<&str>) -> Self {
        let mut text = cause.map_or_else(Vec::new, |cause| line(&[cause.as_bytes()]));
        text.extend(format!("Usage: {USAGE}\nTry 'vfgrep --help' for more information.\n").bytes());
        Self { text, status: 2 }
    }
}
