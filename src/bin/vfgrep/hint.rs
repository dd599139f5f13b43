//! Guesses at why nothing matched.

use vfgrep::{Encoding, Summary, Syntax};

use crate::args::{Args, Patterns};

/// Which causes the command line leaves open.
#[derive(Default)]
pub struct Hints {
    line_end: bool,
    non_ascii: bool,
    utf16: bool,
}

/// Whether `pattern` seems to use `$` as an anchor, with nothing before it that allows for a CR.
fn anchors_at_end(pattern: &[u8], syntax: Syntax) -> bool {
    memchr::memchr_iter(b'$', pattern).any(|at| {
        let (before, after) = (&pattern[..at], &pattern[at + 1..]);
        let escaped = before.iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1;
        let ends_branch = match after {
            [] | [b'\n', ..] => true,
            [b'\\', b')' | b'|', ..] => syntax == Syntax::Basic,
            [b')' | b'|', ..] => syntax != Syntax::Basic,
            _ => false,
        };
        ends_branch && !escaped && !before.ends_with(b"\r") && !before.ends_with(b"\\r")
    })
}

impl Hints {
    pub fn new(args: &Args, patterns: &[Patterns]) -> Self {
        let query = &args.query;
        // Under -v, selecting nothing means that every line did match.
        if args.quiet || args.no_messages || query.invert {
            return Self::default();
        }
        let any = |test: &dyn Fn(&[u8]) -> bool| patterns.iter().any(|item| test(&item.text));
        let anchored = query.whole_line && !any(&|text| text.ends_with(b"\r"))
            || query.syntax != Syntax::Fixed && any(&|text| anchors_at_end(text, query.syntax));
        let undeclared = args.encoding == Encoding::AUTO;
        Self {
            line_end: anchored && !query.crlf && !query.null_data,
            non_ascii: undeclared && any(&|text| !text.is_ascii() && str::from_utf8(text).is_ok()),
            utf16: undeclared && !query.null_data,
        }
    }

    /// The likely reason why no line of a member was selected, and the flag that helps.
    pub fn cause(&self, summary: &Summary) -> Option<&'static str> {
        if self.utf16 && summary.unmarked_utf16 {
            Some(
                "the text looks like UTF-16 without a byte-order mark; \
                 try --encoding utf-16le or --encoding utf-16be",
            )
        } else if summary.binary.is_some() {
            None
        } else if self.non_ascii && summary.invalid_utf8 {
            Some(
                "the pattern is UTF-8 but the text is not; \
                 name its encoding, as in --encoding latin1",
            )
        } else if self.line_end && summary.crlf {
            Some("lines end in CRLF, and $ and -x do not match before the CR; try --crlf")
        } else {
            None
        }
    }
}
