//! Taking archives apart into frames, and putting any frames together with valid checksums.
//!
//! This follows `docs/internals/format.md`, and shares no code with the library.

use twox_hash::XxHash3_128;

pub const MAGIC: &[u8] = b"\x89VF\0";
pub const HEADER_LEN: usize = 36;
pub const DICTIONARY: u8 = 1;
pub const BLOCK: u8 = 2;
pub const PAGE: u8 = 3;
pub const END: u8 = 4;

pub const STARTS: u64 = 1;
pub const ENDS: u64 = 1 << 1;
pub const NAMED: u64 = 1 << 2;
pub const STARTS_LINE: u64 = 1 << 3;
pub const ENDS_LINE: u64 = 1 << 4;
pub const NUL: u64 = 1 << 7;
pub const DEFLATED: u64 = 1 << 10;
pub const COLUMNS: u64 = 1 << 11;
pub const TIMED: u64 = 1 << 12;

#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub version: u8,
    pub kind: u8,
    pub stream: u32,
    pub sequence: u32,
    pub head: Vec<u8>,
    pub body: Vec<u8>,
}

pub fn varints(values: &[u64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for mut value in values.iter().copied() {
        while value > 127 {
            bytes.push(value as u8 | 128);
            value >>= 7;
        }
        bytes.push(value as u8);
    }
    bytes
}

pub fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let len = 1 + bytes.iter().take(10).position(|&byte| byte < 128)?;
    let digits = bytes.split_off(..len)?;
    Some(digits.iter().rev().fold(0, |value, &byte| value << 7 | u64::from(byte & 127)))
}

fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(*bytes[at..].first_chunk().unwrap())
}

/// What the directory says of a block.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub len: u64,
    pub newlines: u64,
    pub flags: u64,
    /// How many named members its stream has had by its end.
    pub members: u64,
    /// The stored times of its piece, if it has only one.
    pub times: Vec<u8>,
}

impl Frame {
    pub fn new(kind: u8, head: Vec<u8>, body: Vec<u8>) -> Self {
        Self { version: 1, kind, stream: 0, sequence: 0, head, body }
    }

    /// Reads a frame that takes up all of `bytes`, whatever length its header gives the body.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (header, rest) = bytes.split_at_checked(HEADER_LEN)?;
        let (head, body) = rest.split_at(rest.len().min(word(header, 16) as usize));
        Some(Self {
            version: header[4],
            kind: header[5],
            stream: word(header, 8),
            sequence: word(header, 12),
            head: head.to_vec(),
            body: body.to_vec(),
        })
    }

    pub fn len(&self) -> usize {
        HEADER_LEN + self.head.len() + self.body.len()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = [MAGIC, &[self.version, self.kind, 0, 0]].concat();
        let [head_len, body_len] = [self.head.len() as u32, self.body.len() as u32];
        bytes.extend(
            [self.stream, self.sequence, head_len, body_len, 0, 0, 0]
                .map(u32::to_le_bytes)
                .as_flattened(),
        );
        bytes.extend(&self.head);
        bytes.extend(&self.body);
        mend(&mut bytes);
        bytes
    }

    /// `None` if this is not a block whose head can be read.
    pub fn summary(&self) -> Option<Summary> {
        let head = &mut self.head.get(..).filter(|_| self.kind == BLOCK)?;
        let [dictionary, first_member, _, _, pieces] = [(); 5].map(|()| varint(head));
        let mut sum = Summary::default();
        for index in 0..pieces? {
            let (flags, len, newlines) = (varint(head)?, varint(head)?, varint(head)?);
            for present in
                [dictionary? != 0 || flags & DEFLATED != 0, flags & NUL != 0, flags & COLUMNS != 0]
            {
                if present {
                    varint(head)?;
                }
            }
            if flags & TIMED != 0 {
                let len = if *head.first()? == 0 { 1 } else { 2 + usize::from(*head.get(1)?) };
                sum.times = head.split_off(..len)?.to_vec();
            }
            if flags & NAMED != 0 {
                let (_, rest) = (varint(head)?, varint(head)?);
                head.split_off(..rest as usize)?;
                let (kind_and_mode, _, _) = (varint(head)?, varint(head)?, varint(head)?);
                if kind_and_mode >> 12 >= 2 {
                    let target = varint(head)?;
                    head.split_off(..target as usize)?;
                }
                sum.members = first_member?.wrapping_add(index + 1);
            }
            let later = if index > 0 { STARTS | STARTS_LINE } else { 0 };
            sum.flags = sum.flags & !(ENDS | ENDS_LINE) | flags & !later;
            sum.len = sum.len.wrapping_add(len);
            sum.newlines = sum.newlines.wrapping_add(newlines);
        }
        if pieces? > 1 {
            sum.flags &= !TIMED;
            sum.times.clear();
        }
        Some(sum)
    }
}

/// Gives the frame at the start of `bytes` the checksums of what its header says it holds.
pub fn mend(bytes: &mut [u8]) {
    let Some((header, rest)) = bytes.split_at_mut_checked(HEADER_LEN) else { return };
    let (head, rest) = rest.split_at(rest.len().min(word(header, 16) as usize));
    let body = &rest[..rest.len().min(word(header, 20) as usize)];
    header[24..28].copy_from_slice(&crc_fast::crc32_iscsi(head).to_le_bytes());
    header[28..32].copy_from_slice(&crc_fast::crc32_iscsi(body).to_le_bytes());
    let sum = crc_fast::crc32_iscsi(&header[..32]);
    header[32..].copy_from_slice(&sum.to_le_bytes());
}

/// The frames of a sound archive.
pub fn split(mut bytes: &[u8]) -> Vec<Frame> {
    let mut frames = Vec::new();
    while !bytes.is_empty() {
        let len = HEADER_LEN + (word(bytes, 16) + word(bytes, 20)) as usize;
        frames.extend(bytes.split_off(..len).and_then(Frame::parse));
    }
    frames
}

/// The frames as they are.
pub fn join(frames: &[Frame]) -> Vec<u8> {
    frames.iter().flat_map(Frame::to_bytes).collect()
}

/// The frames, with each page's own length and each stream's identity put right.
pub fn sign(frames: &[Frame]) -> Vec<u8> {
    let (mut bytes, mut start) = (Vec::new(), 0);
    for mut frame in frames.iter().cloned() {
        let len = frame.len() as u32;
        if let (PAGE | END, Some(last)) = (frame.kind, frame.body.last_chunk_mut()) {
            *last = len.to_le_bytes();
        }
        if frame.kind == END {
            if let Some(identity) = frame.head.first_chunk_mut() {
                *identity = XxHash3_128::oneshot(&bytes[start..]).to_le_bytes();
            }
            start = bytes.len() + frame.len();
        }
        bytes.extend(frame.to_bytes());
    }
    bytes
}

/// The frames, numbered in order, with every page written afresh and the last stream closed.
pub fn seal(frames: &[Frame]) -> Vec<u8> {
    let mut frames = frames.to_vec();
    if frames.last().is_none_or(|last| last.kind != END) {
        let version = frames.last().map_or(1, |last| last.version);
        frames.push(Frame { version, ..Frame::new(END, Vec::new(), Vec::new()) });
    }
    for stream in frames.split_inclusive_mut(|frame| frame.kind == END) {
        let (id, mut entries, mut total) = (stream[0].stream, Vec::new(), Summary::default());
        for (sequence, frame) in (0..).zip(stream) {
            (frame.stream, frame.sequence) = (id, sequence);
            if frame.kind == PAGE || frame.kind == END {
                let end = [vec![0; 16], varints(&[total.members, total.len, total.newlines])];
                frame.head = if frame.kind == END { end.concat() } else { Vec::new() };
                frame.body = [std::mem::take(&mut entries), vec![0; 4]].concat();
                continue;
            }
            entries.push(frame.kind);
            entries.extend(varints(&[frame.len() as u64]));
            if frame.kind == BLOCK {
                let block = frame.summary().unwrap_or_default();
                entries.extend(varints(&[block.len, block.newlines, block.flags]));
                entries.extend(block.times);
                total.len = total.len.wrapping_add(block.len);
                total.newlines = total.newlines.wrapping_add(block.newlines);
                total.members = block.members;
            }
        }
    }
    sign(&frames)
}
