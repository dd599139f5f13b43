//! More than 4 GiB of text and 2^32 lines. Run it with `cargo test --release -- --ignored huge`.

use std::io::{self, Read, Seek, SeekFrom, Write};

use vfgrep::{Archive, CompressOptions, Query, SearchOptions, Searcher, Writer};

use crate::common::Searched;

#[test]
#[ignore = "compresses more than 4 GiB"]
fn offsets_and_line_numbers_go_past_32_bits() {
    const EMPTY_LINES: u64 = (1 << 32) + 1000;
    let mut options = CompressOptions::default();
    options.level = 1;
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    writer.write_all(b"first needle\n").unwrap();
    io::copy(&mut io::repeat(b'\n').take(EMPTY_LINES), &mut writer).unwrap();
    writer.write_all(b"last needle\nthe end").unwrap();
    let archive = Archive::from_bytes(writer.finish().unwrap()).unwrap();
    let (number, offset) = (EMPTY_LINES + 2, EMPTY_LINES + 13);

    archive.verify(0).unwrap();
    let listing = archive.list().unwrap();
    assert_eq!((listing.len, listing.lines), (offset + 19, number + 1));
    // However even the text is, no one copy of a dictionary answers for more than 256 MiB of it.
    assert!(listing.dictionaries > listing.len >> 28);

    let mut searched = Searched::default();
    let query = Query::new("needle", &Default::default()).unwrap();
    Searcher::new(&query, &SearchOptions::default()).archive(&archive, &mut searched).unwrap();
    assert_eq!(searched.hits[1..], [(None, number, offset, b"last needle".to_vec())]);
    assert_eq!(
        Query::new("^$", &Default::default()).unwrap().count(&archive).unwrap(),
        EMPTY_LINES
    );

    let mut text = archive.text().unwrap();
    assert_eq!(text.line_range(number..=number).unwrap().to_vec().unwrap(), b"last needle\n");
    assert_eq!(text.tail(3).unwrap().to_vec().unwrap(), b"\nlast needle\nthe end");
    let mut rest = String::new();
    text.seek(SeekFrom::Start(offset + 5)).unwrap();
    text.read_to_string(&mut rest).unwrap();
    assert_eq!(rest, "needle\nthe end");
}
