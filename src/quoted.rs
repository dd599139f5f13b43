//! Strings in double quotes with backslash escapes, as JSON, logfmt and access logs have them.

use memchr::{memchr, memchr2};

/// Where the string ends whose opening quote is just before `start`: at its closing quote.
#[inline(always)]
pub(crate) fn string_end(text: &[u8], mut start: usize) -> Option<usize> {
    // Most strings end within a word or two, which is too soon for a call of memchr to pay.
    for _ in 0..4 {
        let Some(word) = text.get(start..).and_then(<[u8]>::first_chunk) else { break };
        const ONES: u64 = u64::MAX / 255;
        let zeros = |word: u64| word.wrapping_sub(ONES) & !word & (ONES << 7);
        let word = u64::from_le_bytes(*word);
        let marks =
            zeros(word ^ (ONES * u64::from(b'"'))) | zeros(word ^ (ONES * u64::from(b'\\')));
        start += marks.trailing_zeros() as usize / 8;
        if marks != 0 && text[start] == b'"' {
            return Some(start);
        } else if marks != 0 {
            break;
        }
    }
    loop {
        start += memchr2(b'"', b'\\', text.get(start..)?)?;
        if text[start] == b'"' {
            return Some(start);
        }
        start += 2;
    }
}

/// `text` with its escapes replaced: those of JSON, and `\xHH`. Any other is left as it is.
#[inline]
pub(crate) fn unescape(text: &[u8]) -> std::borrow::Cow<'_, [u8]> {
    let has_escape =
        if text.len() < 32 { text.contains(&b'\\') } else { memchr(b'\\', text).is_some() };
    if has_escape { replace_escapes(text).into() } else { text.into() }
}

fn replace_escapes(mut text: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(text.len());
    while let Some(at) = memchr(b'\\', text) {
        out.extend_from_slice(&text[..at]);
        text = &text[at..];
        if let Some((character, len)) = unicode(text) {
            out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            text = &text[len..];
            continue;
        }
        let (byte, len) = match text.get(1) {
            Some(&byte @ (b'"' | b'\\' | b'/')) => (byte, 2),
            Some(b'n') => (b'\n', 2),
            Some(b't') => (b'\t', 2),
            Some(b'r') => (b'\r', 2),
            Some(b'b') => (8, 2),
            Some(b'f') => (12, 2),
            _ => hex(text, b"\\x", 2).map_or((b'\\', 1), |byte| (byte as u8, 4)),
        };
        out.push(byte);
        text = &text[len..];
    }
    out.extend_from_slice(text);
    out
}

/// The number that so many hexadecimal `digits` spell, if `text` has them after this `prefix`.
fn hex(text: &[u8], prefix: &[u8], digits: usize) -> Option<u32> {
    let digits = text.strip_prefix(prefix)?.get(..digits)?;
    digits.iter().try_fold(0, |number, &digit| Some(number << 4 | char::from(digit).to_digit(16)?))
}

/// The character of the `\uHHHH`, or pair of them, that `text` starts with, and their length.
fn unicode(text: &[u8]) -> Option<(char, usize)> {
    let units = [hex(text, b"\\u", 4)?, hex(&text[6..], b"\\u", 4).unwrap_or(0)];
    let first = char::decode_utf16(units.map(|unit| unit as u16)).next()?;
    Some(first.map_or((char::REPLACEMENT_CHARACTER, 6), |it| (it, 6 * it.len_utf16())))
}
