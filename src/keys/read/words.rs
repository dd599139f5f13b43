//! Reading a line that names its own keys, word by word.
//!
//! A word such as `level=info` is a pair of logfmt. `{"` opens a JSON object wherever it stands. A
//! word that starts like `[05/` is the time of an access log, whose other fields lie around it. So
//! one line may hold all three, and a prefix or a banner does no harm.

use std::ops::ControlFlow;

use super::json::Json;
use super::{Seeker, is_space, until};
use crate::keys::dialect::LogFormat;
use crate::quoted::{string_end, unescape};

/// The keys of an access log, in the order of its fields.
pub(in crate::keys) const ACCESS_KEYS: [&str; 9] =
    ["client", "user", "method", "path", "protocol", "status", "bytes", "referer", "agent"];

/// Shows `seeker` the keys in `line`: only those of one `format`, if one is given.
#[inline]
pub(in crate::keys) fn named(
    line: &[u8],
    format: Option<LogFormat>,
    seeker: &mut impl Seeker,
) -> ControlFlow<()> {
    Words { line, at: 0, format, seeker }.read();
    ControlFlow::Continue(())
}

/// The reading of one line. A method gives `None` at a fault, or once the seeker has had enough.
struct Words<'a, S> {
    line: &'a [u8],
    at: usize,
    format: Option<LogFormat>,
    seeker: &'a mut S,
}

impl<'a, S: Seeker> Words<'a, S> {
    fn reads(&self, format: LogFormat) -> bool {
        self.format.is_none_or(|only| only == format)
    }

    fn read(&mut self) -> Option<()> {
        let line = self.line;
        // The three words before this one, as far as they were bare words.
        let mut earlier: [Option<&[u8]>; 3] = [None; 3];
        loop {
            let start = until(line, self.at, |byte| !is_space(byte));
            self.at = start;
            if self.reads(LogFormat::Access)
                && matches!(line[start..], [b'[', b'0'..=b'9', b'0'..=b'9', b'/', ..])
            {
                self.access(std::mem::take(&mut earlier))?;
                continue;
            }
            line.get(start)?;
            self.at = until(line, start, |byte| is_space(byte) || matches!(byte, b'=' | b'{'));
            let word = &line[start..self.at];
            let mark = *line.get(self.at)?;
            earlier = if is_space(mark) { [earlier[1], earlier[2], Some(word)] } else { [None; 3] };
            if mark == b'=' && !word.is_empty() && self.reads(LogFormat::Logfmt) {
                self.at += 1;
                self.pair(word)?;
            }
            self.rest_of_word()?;
        }
    }

    /// Reads the value of a pair, unless an object starts in it.
    fn pair(&mut self, key: &[u8]) -> Option<()> {
        let is_wanted = self.seeker.wants(key);
        let value = if self.line.get(self.at) == Some(&b'"') {
            let text = self.string()?;
            if is_wanted { unescape(text) } else { return Some(()) }
        } else {
            let end = until(self.line, self.at, is_space);
            if !is_wanted || end == self.at || (self.at..end).any(|at| self.opens_object(at)) {
                return Some(());
            }
            self.line[std::mem::replace(&mut self.at, end)..end].into()
        };
        self.seeker.value(&value).continue_value()
    }

    /// Takes the string whose quote comes next.
    fn string(&mut self) -> Option<&'a [u8]> {
        let end = string_end(self.line, self.at + 1)?;
        Some(&self.line[std::mem::replace(&mut self.at, end + 1) + 1..end])
    }

    fn opens_object(&self, at: usize) -> bool {
        let first = || self.line.get(until(self.line, at + 1, |byte| !is_space(byte)));
        self.line[at] == b'{' && self.reads(LogFormat::Json) && first() == Some(&b'"')
    }

    /// Goes on to the next space, and reads any objects on the way.
    #[inline]
    fn rest_of_word(&mut self) -> Option<()> {
        while !is_space(*self.line.get(self.at)?) {
            self.at += 1;
            if self.opens_object(self.at - 1) {
                let mut json = Json { line: self.line, at: self.at, seeker: self.seeker };
                json.object(0, 0)?;
                self.at = json.at;
            }
        }
        Some(())
    }

    /// Reads an access log from its time on. The `earlier` words are its client, ident and user.
    fn access(&mut self, earlier: [Option<&[u8]>; 3]) -> Option<()> {
        let line = self.line;
        self.at += memchr::memchr(b']', &line[self.at..])? + 1;
        if !line[self.at..].starts_with(b" \"") {
            return self.rest_of_word();
        }
        self.at += 1;
        self.field(0, earlier[0])?;
        self.field(1, earlier[2])?;
        let start = self.at + 1;
        let closed = self.string();
        // Of a request that is cut short, only the words before its last space are whole.
        let whole = || memchr::memrchr(b' ', &line[start..]).map(|len| &line[start..start + len]);
        let mut words = closed.or_else(whole)?.split(|&byte| byte == b' ');
        (2..5).try_for_each(|index| self.field(index, words.next()))?;
        closed?;
        for index in 5..ACCESS_KEYS.len() {
            self.at = until(line, self.at, |byte| !is_space(byte));
            let text = match *line.get(self.at)? {
                b'"' if index >= 7 => self.string()?,
                _ if index >= 7 => return Some(()),
                _ => {
                    let end = until(line, self.at, is_space);
                    &line[std::mem::replace(&mut self.at, end)..end]
                }
            };
            self.field(index, Some(text))?;
        }
        Some(())
    }

    #[inline]
    fn field(&mut self, index: usize, text: Option<&[u8]>) -> Option<()> {
        match text.filter(|_| self.seeker.wants(ACCESS_KEYS[index].as_bytes())) {
            None | Some(b"" | b"-") => Some(()),
            Some(text) => self.seeker.value(&unescape(text)).continue_value(),
        }
    }
}
