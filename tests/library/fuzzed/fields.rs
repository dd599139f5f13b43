//! Lifting the fields of any text, and searching it for its own bytes.

use vfgrep::{Query, QueryOptions, Syntax};

use crate::common::*;

/// What the bytes from 192 up stand for, so that a short input has many kinds of field.
const WORDS: [&[u8]; 8] = [
    b"\n",
    b" 2026-03-01 10:",
    b"59:59",
    b"000",
    b" a1B2c3D4",
    b" 0f3e9a7c",
    b"-0042",
    b"123456789",
];

/// Two bytes choose the block length and the level, and three the needle; the rest is the text.
/// Returns whether the archive had columns.
pub fn run(input: &[u8]) -> bool {
    let Some((&[block_len, level, low, high, len], rest)) = input.split_first_chunk() else {
        return false;
    };
    // No signature of another format starts like this.
    let mut text = b"a line of text".to_vec();
    for byte in rest {
        let word = byte.checked_sub(192).map(|word| WORDS[usize::from(word) % WORDS.len()]);
        text.extend(word.unwrap_or(std::slice::from_ref(byte)));
    }
    if text.contains(&0) {
        return false;
    }
    let mut options = lifting(1 + usize::from(block_len).pow(2) / 8);
    options.level = 1 + u32::from(level) % 9;
    let bytes = compress(&text, &options);
    let archive = open(&bytes);
    archive.verify(1).unwrap();
    assert_eq!(archive.text().unwrap().to_vec().unwrap(), text);

    let from = &text[usize::from(u16::from_le_bytes([low, high])) % text.len()..];
    let line = from.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let needle = &line[..line.len().min(1 + usize::from(len % 32))];
    let mut literal = QueryOptions::default();
    literal.syntax = Syntax::Fixed;
    literal.utf8 = false;
    if !needle.is_empty() && memchr::memmem::find(&text, b"ustar").is_none() {
        let query = Query::new(needle, &literal).unwrap();
        let hits = naive_search(&vec![(None, text.clone())], needle);
        assert_eq!(Way::ByPosition.search(&bytes, &searcher(&query, true)).hits, hits);
        assert_eq!(Way::FromPipe.search(&bytes, &searcher(&query, false)).count, hits.len() as u64);
    }
    archive.list().unwrap().column_blocks > 0
}
