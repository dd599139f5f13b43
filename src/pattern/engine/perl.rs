//! `grep -P`, by PCRE2.

use std::fmt::Write;
use std::ops::Range;

use pcre2::bytes::{Regex, RegexBuilder};

use crate::error::{Error, Result};
use crate::pattern::QueryOptions;
use crate::pattern::error::{Fault, PatternError};
use crate::pattern::locale::Locale;

/// The most stack that compiled code may use for one match. Pages cost only once they are touched.
const MAX_JIT_STACK: usize = 256 << 20;
/// PCRE2's own limit on the steps of one match.
const MATCH_LIMIT: u64 = 10_000_000;

#[derive(Debug)]
pub(in crate::pattern) struct Perl {
    compiled: Regex,
    interpreted: Regex,
    locale: Locale,
    ascii_classes: bool,
}

impl Perl {
    pub fn new(pattern: &[u8], options: &QueryOptions) -> Result<Self, PatternError> {
        let mut builder = RegexBuilder::new();
        // Only `ucp` makes the crate ask PCRE2 to step over invalid UTF-8. grep keeps `\w`, `\d` and
        // the like to ASCII, which `(?a)` restores in the releases that know it.
        builder.caseless(options.ignore_case).ucp(options.utf8);
        let source = spell(pattern, options)?;
        let (settings, body) = source.split_at(settings_len(&source));
        let restore = options.utf8 && !settings.contains("(*UCP)") && pcre2::version() >= (10, 43);
        let ascii = if restore { "(?a)" } else { "" };
        let (before, after) = match (options.whole_line, options.word) {
            (true, _) => (r"^(?:", r"\E)$(?!\n)"),
            (false, true) => (r"(?<!\w)(?:", r"\E)(?!\w)"),
            (false, false) => ("", ""),
        };
        // The pattern is checked alone, so that it cannot close the group put around it.
        builder.build(&source).map_err(|error| fault(&error, source.len() == pattern.len()))?;
        let whole = [settings, ascii, before, body, after].concat();
        let interpreted = builder.build(&whole).map_err(|error| fault(&error, false))?;
        builder.jit_if_available(true).max_jit_stack_size(Some(MAX_JIT_STACK));
        let compiled = builder.build(&whole).map_err(|error| fault(&error, false))?;
        let ascii_classes = restore || !options.utf8;
        Ok(Self { compiled, interpreted, locale: options.locale(), ascii_classes })
    }

    /// On invalid UTF-8, the answer of PCRE2's compiled code can depend on bytes outside the line.
    fn regex_for(&self, line: &[u8]) -> &Regex {
        let valid = self.locale == Locale::C || simdutf8::basic::from_utf8(line).is_ok();
        if valid { &self.compiled } else { &self.interpreted }
    }

    /// Whether `\w`, `\d` and `\s` hold only ASCII.
    pub fn has_ascii_classes(&self) -> bool {
        self.ascii_classes
    }

    pub fn is_match(&self, line: &[u8]) -> Result<bool> {
        self.regex_for(line).is_match(line).map_err(limit)
    }

    pub fn spans(&self, line: &[u8], spans: &mut Vec<Range<usize>>) -> Result<()> {
        let (regex, mut at) = (self.regex_for(line), 0);
        while at < line.len()
            && let Some(found) = regex.find_at(line, at).map_err(limit)?
        {
            let span = found.start().max(at)..found.end();
            if !span.is_empty() {
                at = span.end;
                spans.push(span);
            } else if span.start < line.len() {
                at = span.start + self.locale.symbol_at(line, span.start).1;
            } else {
                break;
            }
        }
        Ok(())
    }
}

/// The length of the settings, such as `(*UCP)`, that must stay at the start of a pattern.
fn settings_len(pattern: &str) -> usize {
    const SETTINGS: [&str; 9] = ["UTF", "UCP", "NO", "LIMIT_", "BSR_", "CR", "LF", "ANY", "NUL"];
    let mut len = 0;
    while let Some(rest) = pattern[len..].strip_prefix("(*")
        && let Some((name, _)) = rest.split_once(')')
        && SETTINGS.iter().any(|setting| name.starts_with(setting))
    {
        len += name.len() + "(*)".len();
    }
    len
}

/// The pattern as the crate needs it. That takes only text, so in the C locale other bytes are
/// escaped; and it cannot stop `$` matching before a final newline, so under `-z` that is spelt out.
fn spell(pattern: &[u8], options: &QueryOptions) -> Result<String, PatternError> {
    let text = str::from_utf8(pattern);
    if let (Err(error), true) = (text, options.utf8) {
        return Err(Fault::Perl("UTF-8 error in the pattern".into()).at(error.valid_up_to()));
    }
    let multiline = pattern.split(|&byte| byte == b'?').skip(1).any(|rest| {
        rest.iter().take_while(|byte| byte.is_ascii_alphabetic()).any(|&flag| flag == b'm')
            && rest
                .iter()
                .find(|byte| !byte.is_ascii_alphabetic())
                .is_some_and(|end| b"-:)".contains(end))
    });
    let (mut out, mut at) = (String::new(), 0);
    // Where the members of the open bracket begin.
    let (mut bracket, mut quoted) = (None, false);
    while at < pattern.len() {
        let rest = &pattern[at..];
        let escaped = !quoted && rest.len() > 1 && rest[0] == b'\\';
        let first = at + usize::from(escaped);
        let locale = if text.is_ok() { Locale::Utf8 } else { Locale::C };
        let mut end = first + locale.symbol_at(pattern, first).1;
        match rest {
            [b'\\', b'E', ..] => quoted = false,
            _ if quoted => {}
            [b'\\', b'Q', ..] => quoted = true,
            [b'[', b':', ..] if bracket.is_some() => {
                let name = rest[2..].iter().take_while(|&&b| b.is_ascii_alphabetic() || b == b'^');
                let close = 2 + name.count();
                end = if rest[close..].starts_with(b":]") { at + close + 2 } else { end };
            }
            [b'[', ..] if bracket.is_none() => {
                bracket = Some(end + usize::from(rest.starts_with(b"[^")));
            }
            [b']', ..] if bracket != Some(at) => bracket = None,
            _ => {}
        }
        match str::from_utf8(&pattern[at..end]) {
            Ok("$") if options.null_data && !multiline && !quoted && bracket.is_none() => {
                out.push_str(r"$(?!\n)");
            }
            Ok(token) => out.push_str(token),
            Err(_) => {
                let (leave, resume) = if quoted { (r"\E", r"\Q") } else { ("", "") };
                let _ = write!(out, r"{leave}\x{:02x}{resume}", pattern[first]);
            }
        }
        at = end;
    }
    Ok(out)
}

fn fault(error: &pcre2::Error, offset_holds: bool) -> PatternError {
    // The crate puts "PCRE2: error compiling pattern at offset N: " before PCRE2's message.
    let text = error.to_string();
    let fault = Fault::Perl(text.splitn(3, ": ").last().unwrap_or(&text).into());
    match error.offset() {
        Some(offset) if offset_holds => fault.at(offset),
        _ => fault.anywhere(),
    }
}

/// Matching fails only for want of some resource.
fn limit(error: pcre2::Error) -> Error {
    const JIT_STACK_LIMIT: i32 = -46;
    match error.code() {
        JIT_STACK_LIMIT => Error::Limit { what: "PCRE2's stack", limit: MAX_JIT_STACK as u64 },
        _ => Error::Limit { what: "PCRE2's backtracking", limit: MATCH_LIMIT },
    }
}
