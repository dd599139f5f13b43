//! The kind of a line: what is left when all that differs between its like is masked.

use crate::time::find_stamp;

/// What stands for a number, an id or an address.
const MASK: u8 = b'#';

/// The marks that join the parts of one number, id or address.
fn is_joiner(byte: u8) -> bool {
    matches!(byte, b'.' | b':' | b'-' | b'_' | b'+' | b'/' | b',')
}

/// Replaces `out` with the kind of `line`.
pub(crate) fn kind_of(line: &[u8], out: &mut Vec<u8>) {
    out.clear();
    let line = line.trim_ascii_end();
    let (before, after) = match find_stamp(line) {
        // The brackets around a timestamp go with it.
        Some(stamp) => match (&line[..stamp.start], &line[stamp.end..]) {
            ([before @ .., b'['], [b']', after @ ..]) => (before, after),
            sides => sides,
        },
        None => (&[][..], line),
    };
    mask(before, out);
    let ends_word = out.last().is_none_or(u8::is_ascii_whitespace);
    mask(if ends_word { after.trim_ascii_start() } else { after }, out);
}

/// Appends `text`, masked. Runs of spaces, which only align what differs, become one.
fn mask(text: &[u8], out: &mut Vec<u8>) {
    let run_end = |start: usize, is_in: fn(&u8) -> bool| {
        start + text[start..].iter().take_while(|byte| is_in(byte)).count()
    };
    let mut at = 0;
    while let Some(&byte) = text.get(at) {
        if !byte.is_ascii_alphanumeric() {
            at += 1;
            let is_mail = byte == b'@'
                && out.last().is_some_and(|last| last.is_ascii_alphanumeric() || *last == MASK);
            let end = if is_mail {
                run_end(at, |it| it.is_ascii_alphanumeric() || b".-".contains(it))
            } else {
                at
            };
            if text[at..end].contains(&b'.') {
                let is_in_name = |it: &&u8| it.is_ascii_alphanumeric() || b".-_+#".contains(it);
                out.truncate(out.len() - out.iter().rev().take_while(is_in_name).count());
                out.push(MASK);
                at = end;
            } else if byte != b' ' || out.last() != Some(&b' ') {
                out.push(byte);
            }
            continue;
        }
        let end = run_end(at, u8::is_ascii_alphanumeric);
        let word = &text[std::mem::replace(&mut at, end)..end];
        // A date in the message may start with the name of a day or a month.
        if let ([b'A'..=b'Z', b'a'..=b'z', _], [b' ' | b',', ..]) = (word, &text[end..])
            && let Some(stamp) = find_stamp(&text[end - 3..]).filter(|stamp| stamp.start == 0)
        {
            at = end - 3 + stamp.end;
            out.push(MASK);
            continue;
        }
        // A group of an id may lack digits by chance.
        let follows_mask = matches!(out[..], [.., MASK, b'-' | b':']);
        let leads_number = matches!(text[end..], [b'-' | b':', b'0'..=b'9' | b':', ..]);
        let is_group =
            (follows_mask || leads_number) && word.len().is_multiple_of(2) && is_hex(word);
        let Some((prefix, suffix)) = fixed_parts(word).or(is_group.then_some((&[], &[]))) else {
            out.extend_from_slice(word);
            continue;
        };
        out.extend_from_slice(prefix);
        match out[..] {
            [.., MASK, b':', b':'] => out.truncate(out.len() - 2),
            [.., MASK, joiner] if is_joiner(joiner) => out.truncate(out.len() - 1),
            // A minus sign is part of its number.
            [.., before, b'-'] if !before.is_ascii_alphanumeric() && before != b'-' => {
                out.pop();
                out.push(MASK);
            }
            _ => out.push(MASK),
        }
        out.extend_from_slice(suffix);
    }
}

fn is_hex(word: &[u8]) -> bool {
    let is_in = |letters: std::ops::RangeInclusive<u8>| {
        word.iter().all(|it| it.is_ascii_digit() || letters.contains(it))
    };
    is_in(b'a'..=b'f') || is_in(b'A'..=b'F')
}

/// What stays before and after the mask in `word`, such as `node` in `node7` and `ms` in `12ms`.
/// `None` if all of it stays.
#[inline]
fn fixed_parts(word: &[u8]) -> Option<(&[u8], &[u8])> {
    let Some(first) = word.iter().position(u8::is_ascii_digit) else {
        return (word.len() >= 8 && (is_hex(word) || looks_random(word))).then_some((&[], &[]));
    };
    let end = first + word[first..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (prefix, suffix) = (&word[..first], &word[end..]);
    let is_id = !(prefix.is_empty() && suffix.is_empty())
        && (suffix.iter().any(u8::is_ascii_digit)
            || word.starts_with(b"0x")
            || is_hex(word)
            || looks_random(word));
    Some(if is_id { (&[], &[]) } else { (prefix, suffix) })
}

/// Whether the case of its letters changes too often for words, even words run together.
fn looks_random(word: &[u8]) -> bool {
    let letters = |pair: &&[u8]| pair[0].is_ascii_lowercase() && pair[1].is_ascii_lowercase();
    let changes = word
        .windows(2)
        .filter(|pair| pair[0].is_ascii_lowercase() != pair[1].is_ascii_lowercase())
        .count();
    word.len() >= 10 && changes >= 4 && 5 * word.windows(2).filter(letters).count() < 2 * word.len()
}
