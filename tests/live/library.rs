//! `Writer::flush_text`, and every way of reading what it leaves.

use std::io::Write;

use vfgrep::{Archive, Decoded, Error, Flow, Line, Member, Query, Searcher, Sink, Writer};

use crate::support::{log, noise};

/// An archive that was flushed after each of `batches`, and was `finished` or not.
pub fn flushed(batches: impl IntoIterator<Item = impl AsRef<[u8]>>, finished: bool) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes, &Default::default()).unwrap();
    for batch in batches {
        writer.write_all(batch.as_ref()).unwrap();
        writer.flush_text().unwrap();
    }
    if finished {
        writer.finish().unwrap();
    }
    bytes
}

/// Batches of 100 lines whose fields suit columns.
pub fn steady_batches(count: usize) -> Vec<Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut clock = 1_700_000_000_u64;
    let mut line = |_| {
        clock += rng.u64(..3);
        format!("{clock} worker finished request {:06} in the usual way\n", rng.u32(..1_000_000))
    };
    (0..count).map(|_| (0..100).map(&mut line).collect::<String>().into_bytes()).collect()
}

#[derive(Default)]
struct Numbers(Vec<u64>);

impl Sink for Numbers {
    fn line(&mut self, line: &Line) -> Flow {
        self.0.push(line.number);
        Flow::Continue
    }
}

/// Checks that `bytes` are a whole archive of `text`, however they are read.
#[track_caller]
fn check(bytes: &[u8], text: &[u8]) -> Archive {
    let archive = Archive::from_bytes(bytes.to_vec()).unwrap();
    archive.verify(0).unwrap();
    let listing = archive.list().unwrap();
    assert_eq!((listing.len, listing.archive_len), (text.len() as u64, bytes.len() as u64));
    assert!(archive.text().unwrap().to_vec().unwrap() == text);
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..10 {
        let start = rng.usize(..=text.len());
        let end = text.len().min(start + 300);
        let part = archive.text().unwrap().byte_range(start as u64..end as u64).unwrap();
        assert_eq!(part.to_vec().unwrap(), text[start..end]);
    }
    assert_eq!(archive.salvage(0, |_| Ok::<_, Error>(())).unwrap(), []);

    let numbered = (1..).zip(text.split(|&byte| byte == b'\n'));
    let holds = |line: &[u8]| line.windows(2).any(|two| two == b"17");
    let expected: Vec<u64> = numbered.filter(|(_, line)| holds(line)).map(|(at, _)| at).collect();
    let searcher =
        Searcher::new(&Query::new("17", &Default::default()).unwrap(), &Default::default());
    let mut found: [Numbers; 3] = Default::default();
    searcher.archive(&archive, &mut found[0]).unwrap();
    searcher.reader(bytes, &mut found[1]).unwrap();
    for split in archive.splits(2000).unwrap() {
        let split = vfgrep::Split::from_bytes(&split.to_bytes()).unwrap();
        searcher.split(&archive, &split, &mut found[2]).unwrap();
    }
    assert!(found.iter().all(|numbers| numbers.0 == expected));
    archive
}

#[test]
fn flushes_at_any_bytes_and_streams_in_any_state_read_as_their_text() {
    let mut rng = fastrand::Rng::with_seed(16);
    for _ in 0..40 {
        let mut bytes = Vec::new();
        let mut text = Vec::new();
        for _ in 0..rng.usize(1..4) {
            let own = [log(rng.usize(..3) * 100), vec![b'x'; rng.usize(..2)]].concat();
            let mut cuts: Vec<_> = (0..rng.usize(..9)).map(|_| rng.usize(..=own.len())).collect();
            cuts.extend([0, own.len()]);
            cuts.sort_unstable();
            bytes.extend(flushed(cuts.windows(2).map(|two| &own[two[0]..two[1]]), rng.bool()));
            text.extend(own);
        }
        check(&bytes, &text);
    }
}

#[test]
fn thousands_of_flushes_span_chains_and_pages() {
    let text = log(4200);
    check(&flushed(text.split_inclusive(|&byte| byte == b'\n'), false), &text);
}

#[test]
fn a_layout_serves_many_flushes_whatever_comes_later() {
    let mut batches = steady_batches(150);
    let every_byte: Vec<u8> = (0..=255).chain([b'\n']).collect();
    batches[100].extend(every_byte);
    batches[110] = noise(3000);
    batches[120] = log(20_000);
    let listing = check(&flushed(&batches, false), &batches.concat()).list().unwrap();
    assert!(listing.dictionaries < 10 && listing.column_blocks > 60, "{listing:?}");
}

#[test]
fn flushed_text_is_smaller_than_flushed_gzip_where_fields_suit_columns() {
    let batches = steady_batches(200);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(6));
    for batch in &batches {
        gzip.write_all(batch).and_then(|()| gzip.flush()).unwrap();
    }
    assert!(flushed(&batches, true).len() < gzip.finish().unwrap().len());
}

#[test]
fn a_flush_copies_from_the_one_before() {
    let batch = noise(2000);
    assert!(flushed([&batch, &batch], false).len() < 2300);
}

#[test]
fn a_damaged_block_costs_the_rest_of_its_chain_and_no_wrong_text_is_given() {
    let text = log(600);
    let bytes = flushed(text.split_inclusive(|&byte| byte == b'\n'), false);
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..30 {
        let mut damaged = bytes.clone();
        damaged[rng.usize(..bytes.len())] ^= 1 << rng.u8(..8);
        let archive = Archive::from_bytes(damaged).unwrap();
        assert!(archive.verify(0).is_err());
        let mut lines = 0;
        let salvaged = archive.salvage(0, |step| {
            if let Decoded::Text { offset, bytes, .. } = step {
                assert_eq!(bytes, &text[offset as usize..][..bytes.len()]);
                lines += 1;
            }
            Ok::<_, Error>(())
        });
        assert!(!salvaged.unwrap().is_empty() && (600 - 256..600).contains(&lines), "{lines}");
    }
}

#[test]
fn the_flush_of_write_changes_nothing_and_members_are_not_flushed() {
    let archive = |flushes: bool| {
        let mut writer = Writer::new(Vec::new(), &Default::default()).unwrap();
        for _ in 0..3 {
            writer.write_all(&log(50)).unwrap();
            if flushes {
                writer.flush().unwrap();
            }
        }
        writer.finish().unwrap()
    };
    assert_eq!(archive(true), archive(false));

    let mut writer = Writer::new(Vec::new(), &Default::default()).unwrap();
    writer.start_member(Member::file("a")).unwrap();
    assert!(matches!(writer.flush_text(), Err(Error::InvalidOption(_))));
}
