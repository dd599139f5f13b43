//! Guesses at why nothing matched.

use vfgrep::convert::Decoder;
use vfgrep::{Encoding, Error, Summary, Syntax};

use crate::args::Args;
use crate::message;
use crate::question::{Patterns, hint_of_file};

/// Which causes the command line leaves open.
#[derive(Default)]
pub struct Hints {
    line_end: bool,
    non_ascii: bool,
    utf16: bool,
    /// The message for patterns, or a file of them, that are unlikely to be what their user meant.
    pub of_lists: Option<Vec<u8>>,
}

/// What is odd about `patterns` that were read from a file.
fn fault_of_list(patterns: &Patterns) -> Option<Vec<u8>> {
    let (name, text) = (patterns.file.as_ref()?, &patterns.text[..]);
    // The first step of decoding tells, and is not taken for plain text.
    let mut is_compressed = false;
    let _ = Decoder::default().reader(text, |_| {
        is_compressed = true;
        Err(Error::Changed)
    });
    let cause = if is_compressed {
        "the list of patterns is compressed, and is read as it is; give its text, as in -f <(vf cat FILE)"
    } else if text.starts_with(b"\xff\xfe") || text.starts_with(b"\xfe\xff") {
        "the list of patterns is UTF-16, and is read as it is; convert it to UTF-8"
    } else if text.split(|&byte| byte == b'\n').next().is_some_and(|first| first.ends_with(b"\r")) {
        "the lines of this list end in CRLF, so each pattern needs a CR; remove them, as with tr -d '\\r'"
    } else if text.starts_with(b"\xef\xbb\xbf") {
        "the list starts with a byte-order mark, which is taken as part of its first pattern"
    } else {
        return None;
    };
    Some(message::line(&[&message::file_name(name), cause.as_bytes()]))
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
        let required = args.narrowing.patterns.iter().filter_map(|(list, _)| list.as_ref());
        let of_lists = patterns.iter().chain(required).find_map(fault_of_list);
        let has_question = args.narrowing.is_used() || args.tally.is_some();
        let undeclared = args.encoding == Encoding::AUTO;
        Self {
            line_end: anchored && !query.crlf && !query.null_data,
            non_ascii: undeclared && any(&|text| !text.is_ascii() && str::from_utf8(text).is_ok()),
            utf16: undeclared && !query.null_data,
            of_lists: of_lists.or_else(|| has_question.then(|| hint_of_file(patterns))?),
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
