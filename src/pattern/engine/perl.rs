//! `grep -P`, by PCRE2.

use std::fmt::Write;
use std::ops::{ControlFlow, Range};

use pcre2_sys::{
    PCRE2_CASELESS, PCRE2_MATCH_INVALID_UTF, PCRE2_NEVER_BACKSLASH_C, PCRE2_UCP, PCRE2_UTF,
};

use super::lines::EachSpan;
use super::pcre2::{self, Code, Refusal, Subject};
use crate::pattern::QueryOptions;
use crate::pattern::error::{Fault, PatternError, Result};
use crate::pattern::locale::Locale;

#[derive(Debug)]
pub(in crate::pattern) struct Perl {
    /// Machine code for any line in the C locale, and for valid text in UTF-8.
    compiled: Code,
    /// Finds the empty matches beside bytes that are not UTF-8. It is not machine code, whose answer
    /// on such a line can depend on bytes outside it.
    interpreted: Code,
    locale: Locale,
    ascii_classes: bool,
}

impl Perl {
    pub fn new(pattern: &[u8], options: &QueryOptions) -> Result<Self, PatternError> {
        let case = if options.ignore_case { PCRE2_CASELESS } else { 0 };
        let (valid_text, any_text) = match options.utf8 {
            true => {
                let unicode = case | PCRE2_UTF | PCRE2_UCP;
                (unicode | PCRE2_NEVER_BACKSLASH_C, unicode | PCRE2_MATCH_INVALID_UTF)
            }
            false => (case, case),
        };
        let source = spell(pattern, options, Anchors::AsWritten)?;
        // The pattern is checked alone, so that it cannot close the group put around it.
        Code::new(&source, any_text)
            .map_err(|error| fault(error, source.len() == pattern.len()))?;

        // grep keeps `\w`, `\d` and the like to ASCII, which `(?a)` does in the releases that know it.
        let asks_for_unicode = source[..settings_len(&source)].contains("(*UCP)");
        let keeps_to_ascii = options.utf8 && !asks_for_unicode && pcre2::is_at_least(10, 43);
        let ascii = if keeps_to_ascii { "(?a)" } else { "" };
        let (before, after) = match (options.whole_line, options.word) {
            (true, _) => (r"^(?:", r"\E)$(?!\n)"),
            (false, true) => (r"(?<!\w)(?:", r"\E)(?!\w)"),
            (false, false) => ("", ""),
        };
        let compile = |source: &str, flags| {
            let (settings, body) = source.split_at(settings_len(source));
            Code::new(&[settings, ascii, before, body, after].concat(), flags)
                .map_err(|error| fault(error, false))
        };
        let interpreted = compile(&source, any_text)?;
        let for_runs = spell(pattern, options, Anchors::OfWholeLine)?;
        // A pattern with `\C` needs the second try, and one whose `\A` is no anchor the third.
        let compiled = compile(&for_runs, valid_text)
            .or_else(|_| compile(&for_runs, any_text))
            .or_else(|_| compile(&source, any_text))?;
        Ok(Self {
            compiled: compiled.with_machine_code(),
            interpreted,
            locale: options.locale(),
            ascii_classes: keeps_to_ascii || !options.utf8,
        })
    }

    /// Whether `\w`, `\d` and `\s` hold only ASCII.
    pub fn has_ascii_classes(&self) -> bool {
        self.ascii_classes
    }

    /// All of `line` as a subject for the machine code, unless it is invalid UTF-8.
    fn whole<'a>(&self, line: &'a [u8]) -> Option<Subject<'a>> {
        match self.locale {
            Locale::C => Some(Subject::bytes(line)),
            Locale::Utf8 => Some(Subject::text(simdutf8::basic::from_utf8(line).ok()?, true, true)),
        }
    }

    pub fn is_match(&self, line: &[u8]) -> Result<bool> {
        if let Some(subject) = self.whole(line) {
            return Ok(self.compiled.find(subject, 0)?.is_some());
        }
        // The interpreter alone would try a pattern that starts with `.*` only in the first run.
        for (_, run) in valid_runs(line) {
            if self.compiled.find(run, 0)?.is_some() {
                return Ok(true);
            }
        }
        self.interpreter_matches(line)
    }

    pub fn interpreter_matches(&self, line: &[u8]) -> Result<bool> {
        Ok(self.interpreted.find(Subject::bytes(line), 0)?.is_some())
    }

    /// No match takes in a byte that is invalid UTF-8, so each run of valid text is searched alone.
    /// The interpreter does the same, but checks the rest of the run again before every match.
    pub fn each_span(&self, line: &[u8], start: usize, each: &mut impl EachSpan) -> Result<()> {
        if let Some(subject) = self.whole(line) {
            return self.spans_in(&self.compiled, subject, start, each).map(drop);
        }
        for (offset, run) in valid_runs(line) {
            let mut in_line = |span: Range<usize>| each(offset + span.start..offset + span.end);
            let start = start.saturating_sub(offset);
            if self.spans_in(&self.compiled, run, start, &mut in_line)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// The plain reference for [`Self::each_span`]: the interpreter, on the whole line.
    #[cfg(test)]
    pub fn interpreted_spans(&self, line: &[u8]) -> Result<Vec<Range<usize>>> {
        let mut spans = Vec::new();
        let mut keep = |span| {
            spans.push(span);
            ControlFlow::Continue(())
        };
        self.spans_in(&self.interpreted, Subject::bytes(line), 0, &mut keep).map(drop)?;
        Ok(spans)
    }

    fn spans_in(
        &self,
        code: &Code,
        subject: Subject,
        mut at: usize,
        each: &mut impl EachSpan,
    ) -> Result<ControlFlow<()>> {
        let text = subject.as_bytes();
        while at < text.len() {
            // A search cannot start inside a character, where `\C` or the caller may have left it.
            if self.locale == Locale::Utf8 && text[at] & 0xc0 == 0x80 {
                at += 1;
                continue;
            }
            let Some(found) = code.find(subject, at)? else { break };
            let span = found.start.max(at)..found.end;
            if span.is_empty() {
                at = span.start + 1;
            } else {
                at = span.end;
                if each(span).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

/// The runs of valid UTF-8 in `line` that are not empty, each with its offset.
fn valid_runs(line: &[u8]) -> impl Iterator<Item = (usize, Subject<'_>)> {
    let mut end = 0;
    line.utf8_chunks().filter_map(move |chunk| {
        let offset = end;
        end += chunk.valid().len() + chunk.invalid().len();
        let run = Subject::text(chunk.valid(), offset == 0, chunk.invalid().is_empty());
        (!chunk.valid().is_empty()).then_some((offset, run))
    })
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

/// How `\A`, `\Z` and `\z` are written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Anchors {
    AsWritten,
    /// By means of `^` and `$`, since only those heed that a subject is just a part of its line.
    OfWholeLine,
}

/// Rewrites a pattern as text for PCRE2. In the C locale, bytes that are not UTF-8 are escaped. Under
/// `-z`, `$` is kept from matching before a final newline.
fn spell(pattern: &[u8], options: &QueryOptions, anchors: Anchors) -> Result<String, PatternError> {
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
    let mut bracket = None;
    let mut quoted = false;
    let mut in_comment = false;
    while at < pattern.len() {
        let rest = &pattern[at..];
        let escaped = !quoted && !in_comment && rest.len() > 1 && rest[0] == b'\\';
        // `\c` takes any character after it, even a backslash.
        let is_control = escaped && rest.len() > 2 && rest[1] == b'c' && rest[2].is_ascii();
        let first = at + usize::from(escaped) + usize::from(is_control);
        let locale = if text.is_ok() { Locale::Utf8 } else { Locale::C };
        let mut end = first + locale.symbol_at(pattern, first).1;
        match rest {
            _ if in_comment => in_comment = rest[0] != b')',
            [b'\\', b'E', ..] => quoted = false,
            _ if quoted => {}
            [b'\\', b'Q', ..] => quoted = true,
            [b'(', b'?', b'#', ..] if bracket.is_none() => in_comment = true,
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
        let is_operator = !quoted && bracket.is_none() && !in_comment;
        let respells = is_operator && anchors == Anchors::OfWholeLine;
        match str::from_utf8(&pattern[at..end]) {
            Ok("$") if options.null_data && !multiline && is_operator => out.push_str(r"$(?!\n)"),
            Ok(r"\A") if respells => out.push_str(r"(?-m:^)"),
            Ok(r"\Z") if respells => out.push_str(r"(?-m:$)"),
            Ok(r"\z") if respells => out.push_str(r"(?-m:$\z)"),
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

/// `offset_holds` says that PCRE2 was given the pattern as the user wrote it.
fn fault(refusal: Refusal, offset_holds: bool) -> PatternError {
    let fault = Fault::Perl(refusal.message);
    if offset_holds { fault.at(refusal.offset) } else { fault.anywhere() }
}
