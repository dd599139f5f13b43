//! The time that a record of JSON or logfmt gives under a key of its own.

use super::forms;
use super::parts::Parts;
use super::stamp::{Rank, Stamp};
use crate::quoted::{string_end, unescape};

/// How sure it is that a key with this name holds the time of its record. Case does not matter, and
/// neither do the marks `_`, `-`, `.` and `@`.
#[inline(always)]
pub(super) fn rank_of(key: &[u8]) -> Option<Rank> {
    let mut name = [0; 24];
    let mut len = 0;
    for &byte in key.iter().filter(|byte| !matches!(byte, b'_' | b'-' | b'.' | b'@')) {
        *name.get_mut(len)? = byte.to_ascii_lowercase();
        len += 1;
    }
    match &name[..len] {
        b"t"
        | b"ts"
        | b"time"
        | b"timestamp"
        | b"datetime"
        | b"eventtime"
        | b"eventtimestamp"
        | b"logtime"
        | b"logtimestamp"
        | b"asctime"
        | b"timelocal"
        | b"timeiso8601"
        | b"timeunixnano"
        | b"realtimetimestamp"
        | b"tsms"
        | b"timems"
        | b"timestampms"
        | b"timestampus"
        | b"timestampns"
        | b"timemillis"
        | b"epoch"
        | b"unixtime"
        | b"instant"
        | b"timegenerated"
        | b"startutc"
        | b"edgestarttimestamp"
        | b"requestreceivedtimestamp" => Some(Rank::Firm),
        b"date"
        | b"created"
        | b"createdat"
        | b"starttime"
        | b"startedat"
        | b"timecreated"
        | b"published"
        | b"writets"
        | b"msec"
        | b"observedtimeunixnano"
        | b"receivetimestamp" => Some(Rank::Loose),
        _ => None,
    }
}

/// The timestamp that the value of `key` starts with, if the key is one for times. The value may
/// start with a quote.
#[inline(always)]
fn of_value(key: &[u8], value: &[u8]) -> Option<Stamp> {
    let mut parts = Parts(value);
    if parts.skip(b"{") {
        // MongoDB and Log4j wrap their times in an object.
        let inner = [&b"\"$date\""[..], b"\"epochSecond\""]
            .map(|it| parts.0.trim_ascii_start().strip_prefix(it));
        parts.0 = inner[0].or(inner[1])?.trim_ascii_start().strip_prefix(b":")?.trim_ascii_start();
    }
    parts.skip(b"\"");
    parts.skip(b"[");
    // Most values are told from timestamps sooner than their keys are from those of times.
    if !matches!(
        parts.0,
        [b'0'..=b'9', _, _, _, _, b' '..=b'z', _, ..]
            | [b'A'..=b'W', b'a'..=b'z', _, b' ' | b',', ..]
    ) {
        return None;
    }
    let rank = rank_of(key)?;
    let start = parts.0;
    let mut stamp = forms::of_value(&mut parts);
    if stamp.is_none() || parts.peek() == b'\\' {
        stamp = escaped(start).or(stamp);
    }
    Some(Stamp { rank, ..stamp? })
}

/// The timestamp that `text` starts with once it is unescaped. PHP escapes each `/` in JSON, and
/// .NET each `+`.
#[cold]
fn escaped(text: &[u8]) -> Option<Stamp> {
    const MAX_LEN: usize = 96;

    forms::any(&mut Parts(&unescape(&text[..text.len().min(MAX_LEN)])))
}

/// The time of the JSON object that `text` starts with. It is firm if a key at the top level gives
/// it whose name is firm. Otherwise it is that of a loose name there, or else of a nested key.
pub(super) fn in_json(text: &[u8]) -> Option<Stamp> {
    let (mut at_top, mut nested) = (None, None);
    let mut depth = 0;
    let mut at = 0;
    while let Some(&byte) = text.get(at) {
        at += 1;
        match byte {
            b'"' => {
                let Some(end) = string_end(text, at) else { break };
                let key = &text[std::mem::replace(&mut at, end + 1)..end];
                let Some(value) = text[at..].trim_ascii_start().strip_prefix(b":") else {
                    continue;
                };
                match of_value(key, value.trim_ascii_start()) {
                    Some(stamp) if depth == 1 && stamp.rank == Rank::Firm => return Some(stamp),
                    Some(stamp) if depth == 1 => at_top = at_top.or(Some(stamp)),
                    stamp => nested = nested.or(stamp.filter(|stamp| stamp.rank == Rank::Firm)),
                }
            }
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth == 1 => break,
            b'}' | b']' => depth -= 1,
            _ => {}
        }
    }
    at_top.or(nested).map(|stamp| Stamp { rank: Rank::Loose, ..stamp })
}

pub(super) fn is_in_key(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.' | b'@')
}

/// The time of the logfmt record that `text` is, ranked as for JSON. It is the first pair that
/// gives a firm one, or else the first that gives any.
pub(super) fn in_logfmt(mut text: &[u8]) -> Option<Stamp> {
    let mut loose = None;
    while !text.is_empty() {
        let (key, rest) = text.split_at(text.iter().take_while(|byte| is_in_key(byte)).count());
        text = rest;
        if let Some(value) = rest.strip_prefix(b"=") {
            let stamp = match (key, value.strip_prefix(b"audit(")) {
                (b"msg", Some(audited)) => forms::unix(&mut Parts(audited), false),
                _ => of_value(key, value),
            };
            if stamp.is_some_and(|stamp| stamp.rank == Rank::Firm) {
                return stamp;
            }
            loose = loose.or(stamp);
            if value.first() == Some(&b'"') {
                text = &value[string_end(value, 1).unwrap_or(value.len())..];
            }
        }
        let blank = text.iter().position(|byte| matches!(byte, b' ' | b'\t'));
        text = &text[blank.map_or(text.len(), |blank| blank + 1)..];
    }
    loose
}
