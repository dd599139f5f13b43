//! Finding where a stream begins among bytes that are not understood: after damage, or after a
//! stream that has no mark at its end.
//!
//! A place is taken for the start of a stream if it has a signature too long to arise by chance,
//! and if a trial decodes what follows.

use std::io::{self, BufRead};

use super::buffer::Input;
use super::decoders::{TRIAL_TEXT_LEN, Trial, try_out};
use super::format::{Format, is_text, sniff};
use super::signature::{Compression, MAGIC_LEN, has_firm_signature, is_partial_signature};
use crate::archive::{OtherStreams, begins_stream, looks_like_archive};

/// How far back the search for a stream begins. A decoder that comes to where its writer crashed
/// takes the next stream for more of its own, and may go on for a while before it fails.
pub(super) const HISTORY_LEN: usize = 1 << 20;
/// A trial that has read this much without an error has passed.
const TRIAL_LEN: usize = 1 << 20;
/// Chance does not give so much text from the codes of `compress`.
const SURE_LEN: usize = 256;
/// What a trial is taken to cost, in bytes, beside the text that it decodes.
const TRIAL_COST: u64 = 16 << 10;
/// Trials and rereading may cost this many bytes, and this many more for each byte of input.
const ALLOWANCE: u64 = 64 << 20;
const ALLOWANCE_PER_BYTE: u64 = 16;

/// How the reader of an archive tells other formats' streams.
pub(super) const OTHER_STREAMS: OtherStreams = OtherStreams {
    begins: |bytes| !matches!(sniff(bytes), Format::Plain | Format::Archive),
    find: |bytes| find_signature(bytes, false),
    passes_trial: |bytes| judge(bytes, true).0 == Some(true),
};

/// Where the first firm signature in `bytes` is. Those of archives count if `archives` is set.
fn find_signature(bytes: &[u8], archives: bool) -> Option<usize> {
    (0..bytes.len()).find(|&at| match bytes[at] {
        0x89 => archives && has_firm_signature(&bytes[at..]),
        0x02 | 0x04 | 0x1f | 0x28 | b'B' | b'L' | 0x5d | 0xfd | 0xff => {
            has_firm_signature(&bytes[at..])
        }
        _ => false,
    })
}

/// Whether a stream begins with `bytes`, which have a firm signature, and what it cost to find
/// out. It is `None` if it takes more bytes to tell, unless there are no more: `is_all`.
fn judge(bytes: &[u8], is_all: bool) -> (Option<bool>, u64) {
    if looks_like_archive(bytes) {
        return (begins_stream(bytes).or(is_all.then_some(false)), 0);
    }
    let Some(compression) = Compression::of(bytes) else { return (Some(false), 0) };
    let len = bytes.len();
    let mut bytes = &bytes[..len.min(TRIAL_LEN)];
    if compression == Compression::Compress {
        // Only the next signature shows where such a stream ends.
        let searched = &bytes[1..bytes.len().min(TRIAL_COST as usize)];
        bytes = &bytes[..1 + find_signature(searched, true).unwrap_or(searched.len())];
    }
    let Trial { text, ended } = try_out(compression, bytes);
    let first_line = memchr::memchr(b'\n', &text).map(|len| &text[..len]);
    let has_line = first_line.is_some_and(|line| line.len() >= 4 && is_text(line));
    let verdict = match ended {
        // Its signature is short, and any bytes make a whole stream while their codes are defined.
        Ok(_) if compression == Compression::Compress => match has_line || text.len() >= SURE_LEN {
            true => Some(true),
            false if is_all || len > bytes.len() => Some(!text.is_empty() && is_text(&text)),
            false => None,
        },
        // A stream that is followed by something else was stored inside the damaged one.
        Ok(Some(len)) => {
            let zeros = bytes[len..].iter().take_while(|&&byte| byte == 0).count();
            let next = &bytes[len + zeros..];
            let is_stream = looks_like_archive(next) || Compression::of(next).is_some();
            Some(next.is_empty() || is_stream || is_partial_signature(next))
        }
        Ok(None) if has_line || text.len() >= TRIAL_TEXT_LEN || bytes.len() == TRIAL_LEN => {
            Some(true)
        }
        Ok(None) => is_all.then_some(false),
        // Its writer may have crashed too. The signature of `compress` is too short to trust so.
        Err(_) => Some(has_line && compression != Compression::Compress),
    };
    (verdict, TRIAL_COST + text.len() as u64)
}

/// Looks ahead of a reader for the next stream, at a cost that is linear in the input.
#[derive(Default)]
pub(super) struct Lookout {
    /// No stream begins between the reader's position and this one.
    clear_to: u64,
    /// Whether a stream begins at `clear_to`.
    found: bool,
    /// The bytes that trials and rereading have cost.
    spent: u64,
}

impl Lookout {
    /// How many of the next `len` bytes of `input` come before the next stream. Fewer may be left.
    pub fn before(&mut self, input: &mut Input, len: usize) -> io::Result<usize> {
        let position = input.position();
        self.clear_to = self.clear_to.max(position);
        while !self.found && self.clear_to < position + len as u64 {
            let from = (self.clear_to - position) as usize;
            input.peek(from + MAGIC_LEN)?;
            let bytes = &input.buffered()[from..];
            if bytes.is_empty() {
                break;
            }
            // A signature may begin in the last few bytes.
            let sure_len = bytes.len() - if input.has_ended() { 0 } else { MAGIC_LEN - 1 };
            let candidate = find_signature(bytes, true).filter(|&at| at < sure_len);
            self.clear_to += candidate.unwrap_or(sure_len) as u64;
            if let Some(at) = candidate {
                self.found = self.verify(input, from + at)?;
                self.clear_to += u64::from(!self.found);
            }
        }
        Ok((self.clear_to - position).min(len as u64) as usize)
    }

    fn can_afford(&self, input: &Input) -> bool {
        self.spent < ALLOWANCE + ALLOWANCE_PER_BYTE * input.position()
    }

    /// Whether a stream begins `at` bytes into what is unread.
    fn verify(&mut self, input: &mut Input, at: usize) -> io::Result<bool> {
        while self.can_afford(input) {
            let bytes = &input.buffered()[at..];
            match judge(bytes, input.has_ended()) {
                (Some(true), _) => return Ok(true),
                (Some(false), cost) => {
                    self.spent += cost;
                    break;
                }
                (None, _) => input.peek(at + bytes.len() + 1 + bytes.len() / 16)?,
            };
        }
        Ok(false)
    }

    /// Goes back over what a failed stream has read since `start`, where that stream began.
    pub fn go_back(&mut self, input: &mut Input, start: u64) {
        let reached = input.position();
        if self.can_afford(input) {
            input.rewind(start);
        }
        self.spent += reached - input.position();
        self.found = false;
        self.clear_to = input.position().max(start + 1);
        // A decoder of whole blocks may fail before it has read any.
        self.clear_to = self.clear_to.min(input.position() + input.buffered().len() as u64);
    }

    /// Moves `input` to the next stream, and returns whether there is one.
    pub fn skip_to_stream(&mut self, input: &mut Input) -> io::Result<bool> {
        loop {
            let wanted = (self.clear_to.saturating_sub(input.position()) as usize).max(1);
            match self.before(input, wanted)? {
                0 => return Ok(std::mem::take(&mut self.found)),
                len => input.consume(len),
            }
        }
    }
}
