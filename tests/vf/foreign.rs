//! Making and reading data in other tools' formats.

use std::collections::HashMap;
use std::io::{self, Read, Write};

use vfgrep::{Decoded, Error, Member, convert};

pub type Encode = fn(&[u8]) -> Vec<u8>;

/// The formats that have a checksum and a mark at the end.
pub const CHECKED: [(&str, Encode); 5] =
    [("gzip", gzip), ("zstd", zstd), ("xz", xz), ("bzip2", bzip2), ("lz4", lz4)];
pub const UNCHECKED: [(&str, Encode); 2] = [("lz4", legacy_lz4), ("compress", compress)];

fn drain(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

pub fn gzip(text: &[u8]) -> Vec<u8> {
    drain(flate2::read::GzEncoder::new(text, flate2::Compression::fast()))
}

pub fn zstd(text: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

pub fn xz(text: &[u8]) -> Vec<u8> {
    drain(liblzma::read::XzEncoder::new(text, 0))
}

pub fn bzip2(text: &[u8]) -> Vec<u8> {
    drain(bzip2::read::BzEncoder::new(text, bzip2::Compression::fast()))
}

pub fn lz4(text: &[u8]) -> Vec<u8> {
    let info = lz4_flex::frame::FrameInfo::new().content_checksum(true);
    let info = info.block_size(lz4_flex::frame::BlockSize::Max64KB);
    let mut encoder = lz4_flex::frame::FrameEncoder::with_frame_info(info, Vec::new());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

pub fn legacy_lz4(text: &[u8]) -> Vec<u8> {
    let block = lz4_flex::block::compress(text);
    [&b"\x02\x21\x4c\x18"[..], &(block.len() as u32).to_le_bytes(), &block].concat()
}

/// LZW of up to 11 bits, whose table is cleared whenever it has been full for a while.
pub fn compress(text: &[u8]) -> Vec<u8> {
    let (mut bits, mut width, mut table) = (Vec::new(), 9, HashMap::new());
    let (mut rest, mut group_start, mut codes) = (text, 0, 0);
    while let [first, after @ ..] = rest {
        let mut code = usize::from(*first);
        rest = after;
        while let Some(&longer) = rest.first().and_then(|&byte| table.get(&(code, byte))) {
            (code, rest) = (longer, &rest[1..]);
        }
        bits.extend((0..width).map(|bit| (code >> bit) as u8 & 1));
        let Some(&byte) = rest.first() else { break };
        let next = 257 + table.len();
        if next < 1 << 11 {
            table.insert((code, byte), next);
        }
        codes += 1;
        let clears = codes % 2500 == 0;
        if clears {
            bits.extend((0..width).map(|bit| u8::from(bit == 8)));
            table.clear();
        }
        if clears || next == 1 << width && width < 11 {
            group_start += (bits.len() - group_start).next_multiple_of(8 * width);
            bits.resize(group_start, 0);
            width = if clears { 9 } else { width + 1 };
        }
    }
    let bytes = bits.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit));
    [0x1f, 0x9d, 0x80 | 11].into_iter().chain(bytes).collect()
}

/// Gives one byte at each read, as a slow pipe may.
pub struct Trickle<'a>(pub &'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(1).read(out)
    }
}

#[derive(Default)]
pub struct Unwrapped {
    pub members: Vec<(Member, Vec<u8>)>,
    /// That of all members.
    pub text: Vec<u8>,
    pub left_out: Vec<Vec<u8>>,
    /// Empty if there was none.
    pub error: String,
}

pub fn unwrap(reader: impl Read) -> Unwrapped {
    let mut found = Unwrapped::default();
    let outcome = convert::decode(reader, |step| {
        match step {
            Decoded::Member(Some(member)) => found.members.push((member.clone(), Vec::new())),
            Decoded::Text { bytes, .. } => {
                found.text.extend(bytes);
                found.members.last_mut().into_iter().for_each(|(_, text)| text.extend(bytes));
            }
            _ => {}
        }
        Ok::<_, Error>(())
    });
    match outcome {
        Ok(converted) => found.left_out = converted.left_out,
        Err(error) => found.error = error.to_string(),
    }
    found
}

#[track_caller]
pub fn assert_text(reader: impl Read, expected: &[u8]) {
    let found = unwrap(reader);
    assert_eq!(found.error, "");
    assert!(found.text == expected, "{} bytes for {}", found.text.len(), expected.len());
}

/// A tar file in GNU form of regular files.
pub fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, text) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        header.set_mode(0o640);
        header.set_mtime(1234);
        builder.append_data(&mut header, name, *text).unwrap();
    }
    builder.into_inner().unwrap()
}
