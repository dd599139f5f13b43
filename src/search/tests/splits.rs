//! Searches of splits against searches of the whole archive.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use fastrand::Rng;

use super::{counting, extended};
use crate::archive::tests::{compress, compress_members, encoding, sample_text};
use crate::*;

type Name = Option<Vec<u8>>;

/// A search's lines, and for each member or part of one its name and summary.
#[derive(Debug, Default)]
struct Seen {
    lines: Vec<(Name, u64, u64, Vec<u8>)>,
    names: Vec<Name>,
    summaries: Vec<Summary>,
}

impl Sink for Seen {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        self.names.push(member.map(<[u8]>::to_vec));
        Flow::Continue
    }

    fn line(&mut self, line: &Line) -> Flow {
        let member = line.member.map(<[u8]>::to_vec);
        self.lines.push((member, line.number, line.offset, line.text.to_vec()));
        Flow::Continue
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.summaries.push(summary.clone());
        Flow::Continue
    }
}

impl Seen {
    fn of(searcher: &Searcher, archive: &Archive, splits: &[Split]) -> Result<Self> {
        let mut seen = Self::default();
        splits.iter().try_for_each(|split| searcher.split(archive, split, &mut seen))?;
        Ok(seen)
    }

    /// Each member's name, selected lines and searched bytes, with its parts added up.
    fn totals(&self) -> Vec<(&Name, u64, u64)> {
        let mut totals: Vec<(_, u64, u64)> = Vec::new();
        assert_eq!(self.names.len(), self.summaries.len());
        for (name, summary) in self.names.iter().zip(&self.summaries) {
            assert!(!summary.damaged);
            let (_, selected, searched) =
                totals.pop_if(|last| last.0 == name).unwrap_or((name, 0, 0));
            totals.push((name, selected + summary.selected, searched + summary.searched));
        }
        totals
    }
}

fn random_text(rng: &mut Rng) -> Vec<u8> {
    let len = [0, 3, 150, 700][rng.usize(..4)];
    let text = sample_text(rng, len);
    match rng.u8(..10) {
        0 => text.into_iter().filter(|&byte| byte != b'\n').collect(),
        1 => [b"\xef\xbb\xbf", &text[..]].concat(),
        2 => [0xff, 0xfe].into_iter().chain(text.into_iter().flat_map(|byte| [byte, 0])).collect(),
        3 => compress(&text, &encoding(Method::Repair, None, 50)),
        4 => text.into_iter().map(|byte| if byte == b'_' { 0 } else { byte }).collect(),
        _ => text,
    }
}

/// Joined streams, with and without names.
fn random_archive(rng: &mut Rng) -> Vec<u8> {
    let mut bytes = Vec::new();
    for stream in 0..rng.usize(1..5) {
        let mut options = encoding(Method::Repair, None, [4, 40, 300][rng.usize(..3)]);
        options.always_encode = rng.u8(..4) > 0;
        if rng.bool() {
            // Text that only starts as an archive does would be damage.
            let text = Some(random_text(rng)).filter(|text| !text.starts_with(b"\x89VF"));
            bytes.extend(compress(&text.unwrap_or_default(), &options));
            continue;
        }
        let member = |index| {
            let member = Member::file(format!("{stream}/{index}"));
            match rng.u8(..8) {
                0 => (Member { kind: MemberKind::Directory, ..member }, Vec::new()),
                _ => (member, random_text(rng)),
            }
        };
        bytes.extend(compress_members(&(0..5).map(member).collect::<Vec<_>>(), &options));
    }
    bytes
}

#[test]
fn the_splits_together_equal_the_whole() {
    let mut rng = Rng::with_seed(90);
    let queries = ["", "^(err|INFO)", "node-25.*b", "a$"].map(extended);
    let mut cuts = 0;
    for round in 0..120 {
        let bytes = random_archive(&mut rng);
        let (len, archive) = (bytes.len() as u64, Archive::from_bytes(bytes).unwrap());
        for target_len in [0, rng.u64(..len), u64::MAX] {
            let splits = archive.splits(target_len).unwrap();
            let mut end = 0;
            for split in &splits {
                assert_eq!(Split::from_bytes(&split.to_bytes()).unwrap(), *split);
                assert!(split.range().start == end && split.range().end > end);
                end = split.range().end;
            }
            assert!(end == len && (target_len < len || splits.len() == 1));
            cuts += splits.len() - 1;

            let threads = if round % 16 == 0 { 3 } else { 1 };
            let options = SearchOptions { lines: rng.u8(..4) > 0, threads, ..Default::default() };
            let searcher = Searcher::new(&queries[rng.usize(..queries.len())], &options);
            let mut whole = Seen::default();
            searcher.archive(&archive, &mut whole).unwrap();
            let parts = Seen::of(&searcher, &archive, &splits).unwrap();
            assert_eq!(parts.lines, whole.lines, "round {round}, target {target_len}");
            let (mut parts, mut whole) = (parts.totals(), whole.totals());
            // Folders alone give no member, and nothing at all gives an empty one.
            parts.retain(|total| total.2 > 0);
            whole.retain(|total| total.2 > 0);
            assert_eq!(parts, whole, "round {round}, target {target_len}");
        }
    }
    assert!(cuts > 1000, "{cuts}");
}

#[test]
fn options_that_look_back_need_the_whole_archive() {
    let bytes = compress(b"a\0b\nab\nb\n\xe9a\nb\n", &encoding(Method::Repair, None, 4));
    let archive = Archive::from_bytes(bytes).unwrap();
    let null_data = Query::new("a", &QueryOptions { null_data: true, ..Default::default() });
    let latin1 = Encoding::for_label("latin1").unwrap();
    let default = SearchOptions::default;
    for (query, options) in [
        (null_data.unwrap(), default()),
        (extended("a"), SearchOptions { before: 1, ..default() }),
        (extended("a"), SearchOptions { after: 1, ..default() }),
        (extended("a"), SearchOptions { max_count: Some(1), ..default() }),
        (extended("a"), SearchOptions { binary: Binary::Detect, ..default() }),
        (extended("a"), SearchOptions { binary: Binary::Skip, ..default() }),
        (extended("é"), SearchOptions { encoding: latin1, ..default() }),
    ] {
        let searcher = Searcher::new(&query, &options);
        assert!(!searcher.can_split());
        let refused = Seen::of(&searcher, &archive, &archive.splits(1).unwrap());
        assert!(matches!(refused, Err(Error::InvalidOption(_))), "{options:?}");
        let mut whole = Seen::default();
        searcher.archive(&archive, &mut whole).unwrap();
        let one = Seen::of(&searcher, &archive, &archive.splits(u64::MAX).unwrap()).unwrap();
        assert_eq!((&one.lines, one.totals()), (&whole.lines, whole.totals()));
    }
}

/// An archive that notes what is read of it.
struct Watched(Vec<u8>, Arc<Mutex<Vec<Range<u64>>>>);

impl ReadAt for Watched {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let len = io::Read::read(&mut &self.0[offset as usize..], buffer)?;
        self.1.lock().unwrap().push(offset..offset + len as u64);
        Ok(len)
    }
}

#[test]
fn cuts_prefer_new_dictionaries_and_a_split_reads_only_its_own() {
    let mut rng = Rng::with_seed(91);
    let options = encoding(Method::Repair, None, 500);
    let stream = |_| compress(&[&sample_text(&mut rng, 8000)[..], b"\n"].concat(), &options);
    let streams: Vec<Vec<u8>> = (0..6).map(stream).collect();
    let reads = Arc::new(Mutex::default());
    let archive = Archive::from_source(Watched(streams.concat(), Arc::clone(&reads))).unwrap();
    let splits = archive.splits(streams[0].len() as u64 * 5 / 4).unwrap();
    let lens = splits.iter().map(|split| (split.range().end - split.range().start) as usize);
    assert!(lens.eq(streams.iter().map(Vec::len)));

    let searcher = Searcher::new(&extended("err"), &counting());
    for split in splits {
        let worker = Archive::from_source(Watched(streams.concat(), reads.clone())).unwrap();
        reads.lock().unwrap().clear();
        searcher.split(&worker, &split, &mut Seen::default()).unwrap();
        let reads = reads.lock().unwrap();
        let outside = reads.iter().filter(|read| !split.range().contains(&read.start));
        assert!(outside.map(|read| read.end - read.start).sum::<u64>() <= 256);
    }
}

#[test]
fn a_change_to_any_stream_is_an_error() {
    let options = CompressOptions { block_len: 4, threads: 1, ..Default::default() };
    let joined = |texts: &[&str]| {
        let streams = texts.iter().flat_map(|text| compress(text.as_bytes(), &options));
        Archive::from_bytes(streams.collect::<Vec<_>>()).unwrap()
    };
    let searcher = Searcher::new(&extended("a"), &Default::default());
    let texts = ["a 1\na 2\n", "a 3\na 4\n", "a 5\na 6\n"];
    for target_len in [1, 200, u64::MAX] {
        let splits = joined(&texts).splits(target_len).unwrap();
        assert_eq!(Seen::of(&searcher, &joined(&texts), &splits).unwrap().lines.len(), 6);
        let longer = joined(&[&texts[..], &["a 7\n"]].concat());
        assert!(matches!(Seen::of(&searcher, &longer, &splits), Err(Error::Changed)));
        for index in 0..texts.len() {
            let mut changed = texts;
            changed[index] = "a 8\nb 9\n";
            let error = Seen::of(&searcher, &joined(&changed), &splits).unwrap_err();
            assert!(matches!(error, Error::Changed), "{error}");
        }
    }
}

#[test]
fn damage_that_a_whole_search_sees_is_seen_by_splits() {
    let text = sample_text(&mut Rng::with_seed(92), 300);
    let bytes = compress(&text, &encoding(Method::Repair, None, 40));
    let options = SearchOptions { threads: 1, ..counting() };
    let searcher = Searcher::new(&extended("err"), &options);
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 0x10;
        let archive = Archive::from_bytes(damaged).unwrap();
        let parts = archive.splits(1).and_then(|splits| Seen::of(&searcher, &archive, &splits));
        assert!(parts.is_err(), "byte {at}");
    }
}

#[test]
fn altered_bytes_are_not_a_split() {
    let archive = Archive::from_bytes(compress(b"a\n", &Default::default())).unwrap();
    let bytes = archive.splits(1).unwrap()[0].to_bytes();
    for at in 0..bytes.len() {
        let mut altered = bytes.clone();
        altered[at] ^= 1;
        assert!(Split::from_bytes(&altered).is_err() && Split::from_bytes(&bytes[..at]).is_err());
    }
}
