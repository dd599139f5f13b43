//! Making archives, and reading them in every way there is.

use std::io::Write;

use fastrand::Rng;
use vfgrep::{
    Archive, CompressOptions, Decoded, Error, Flow, Line, Loss, Member, Method, Query,
    SearchOptions, Searcher, Sink, Summary, Writer,
};

/// A member's name; `None` for unnamed text.
pub type Name = Option<Vec<u8>>;
/// The text of each member.
pub type Contents = Vec<(Name, Vec<u8>)>;
/// A line's member, number, offset and text.
pub type Hit = (Name, u64, u64, Vec<u8>);

/// How an archive is handed to the library.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    ByPosition,
    FromPipe,
}

pub const WAYS: [Way; 2] = [Way::ByPosition, Way::FromPipe];

/// Short lines, some empty, that repeat a few words.
pub fn prose(rng: &mut Rng, len: usize) -> Vec<u8> {
    const WORDS: &[&str] = &["hit", "miss", "error", "ab", "INFO", " ", " ", "0", "\n", "\n"];
    let words = std::iter::repeat_with(|| WORDS[rng.usize(..WORDS.len())]);
    words.flat_map(str::bytes).take(len).collect()
}

/// Lines with a time, a counter, a value that comes again, and an id. Some hold "hit".
pub fn log(rng: &mut Rng, lines: usize) -> Vec<u8> {
    let mut text = Vec::new();
    let mut seconds = 0;
    let mut id = 0;
    for line in 0..lines {
        seconds += rng.u32(..3) * rng.u32(..4);
        id = if rng.u8(..3) == 0 { id } else { rng.u64(..1 << 48) };
        let clock =
            format!("{:02}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
        let word = if line % 7 == 0 || rng.bool() { "hit" } else { "miss" };
        let size = [512, 4096, 1337, 9001][rng.usize(..4)];
        writeln!(text, "2026-03-01 {clock} #{} {word} {size} id={id:012x}", 95 + line).unwrap();
    }
    text
}

/// Options for format 2 that deflate a block or leave it as it is, whichever is smaller.
pub fn deflating(block_len: usize) -> CompressOptions {
    let mut options = CompressOptions::default();
    options.block_len = block_len;
    options.threads = 1;
    options
}

/// Options for format 2 that lift every field and code every block, however short.
pub fn lifting(block_len: usize) -> CompressOptions {
    let mut options = deflating(block_len);
    vfgrep::internals::always_lift(&mut options);
    options
}

/// Options for format 1 that leave a block uncoded if that is smaller.
pub fn storing(block_len: usize) -> CompressOptions {
    let mut options = deflating(block_len);
    options.format = Some(1);
    options
}

/// Options for format 1 that code every block, however short.
pub fn coding(method: Method, block_len: usize) -> CompressOptions {
    let mut options = storing(block_len);
    options.method = method;
    vfgrep::internals::always_encode(&mut options);
    options
}

pub fn compress(text: &[u8], options: &CompressOptions) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), options).unwrap();
    writer.write_all(text).unwrap();
    writer.finish().unwrap()
}

/// An archive that is flushed after each of `parts`, and has an end frame if it is `finished`.
pub fn flushed<'a>(parts: impl IntoIterator<Item = &'a [u8]>, finished: bool) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes, &CompressOptions::default()).unwrap();
    for part in parts {
        writer.write_all(part).unwrap();
        writer.flush_text().unwrap();
    }
    if finished {
        writer.finish().unwrap();
    }
    bytes
}

pub fn compress_members(members: &[(Member, Vec<u8>)], options: &CompressOptions) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), options).unwrap();
    for (member, text) in members {
        writer.start_member(member.clone()).unwrap();
        writer.write_all(text).unwrap();
    }
    writer.finish().unwrap()
}

pub fn open(bytes: &[u8]) -> Archive {
    Archive::from_bytes(bytes.to_vec()).unwrap()
}

pub fn lines_of(text: &[u8]) -> Vec<&[u8]> {
    text.split_inclusive(|&byte| byte == b'\n').collect()
}

/// The lines of `contents` that hold `needle`.
pub fn naive_search(contents: &Contents, needle: &[u8]) -> Vec<Hit> {
    let mut hits = Vec::new();
    for (name, text) in contents {
        let mut offset = 0;
        for (number, whole) in (1..).zip(lines_of(text)) {
            let line = whole.strip_suffix(b"\n").unwrap_or(whole);
            if line.windows(needle.len()).any(|window| window == needle) {
                hits.push((name.clone(), number, offset, line.to_vec()));
            }
            offset += whole.len() as u64;
        }
    }
    hits
}

/// What decoding gave, going on past damage.
#[derive(Debug, Default)]
pub struct Recovered {
    pub members: Vec<Option<Member>>,
    /// Each stretch of text, with its member's place in `members` and its offset there.
    pub stretches: Vec<(usize, usize, Vec<u8>)>,
    pub errors: Vec<Error>,
    pub losses: Vec<Loss>,
}

impl Recovered {
    pub fn take(&mut self, step: Decoded) -> Result<(), Error> {
        match step {
            Decoded::Member(member) => self.members.push(member.cloned()),
            Decoded::Text { offset, bytes, .. } => {
                self.stretches.push((self.members.len() - 1, offset as usize, bytes.to_vec()));
            }
            Decoded::Damage(error) => self.errors.push(error),
            _ => unreachable!(),
        }
        Ok(())
    }

    pub fn name(&self, index: usize) -> Name {
        self.members[index].as_ref().map(|member| member.name.clone())
    }

    /// The members, with any gaps in them closed up.
    pub fn contents(&self) -> Contents {
        let mut contents: Contents =
            (0..self.members.len()).map(|index| (self.name(index), Vec::new())).collect();
        self.stretches.iter().for_each(|(index, _, bytes)| contents[*index].1.extend(bytes));
        contents
    }

    pub fn len(&self) -> usize {
        self.stretches.iter().map(|(_, _, bytes)| bytes.len()).sum()
    }
}

/// What a search gave, going on past damage.
#[derive(Debug, Default)]
pub struct Searched {
    pub hits: Vec<Hit>,
    pub count: u64,
    pub errors: Vec<Error>,
}

impl Sink for Searched {
    fn line(&mut self, line: &Line) -> Flow {
        let name = line.member.map(<[u8]>::to_vec);
        self.hits.push((name, line.number, line.offset, line.text.to_vec()));
        Flow::Continue
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.count += summary.selected;
        Flow::Continue
    }

    fn damage(&mut self, error: Error) -> Result<(), Error> {
        self.errors.push(error);
        Ok(())
    }
}

/// A searcher on one thread that hands out `lines`, or only counts them.
pub fn searcher(query: &Query, lines: bool) -> Searcher {
    let mut options = SearchOptions::default();
    (options.lines, options.threads) = (lines, 1);
    Searcher::new(query, &options)
}

impl Way {
    pub fn decode(self, bytes: &[u8]) -> Recovered {
        let mut recovered = Recovered::default();
        let result = match self {
            Self::ByPosition => open(bytes).decode(1, |step| recovered.take(step)),
            Self::FromPipe => vfgrep::decode(bytes, 1, |step| recovered.take(step)),
        };
        recovered.errors.extend(result.err());
        recovered
    }

    pub fn salvage(self, bytes: &[u8]) -> Recovered {
        let mut recovered = Recovered::default();
        match match self {
            Self::ByPosition => open(bytes).salvage(1, |step| recovered.take(step)),
            Self::FromPipe => vfgrep::salvage(bytes, 1, |step| recovered.take(step)),
        } {
            Ok(losses) => recovered.losses = losses,
            Err(error) => recovered.errors.push(error),
        }
        recovered
    }

    pub fn verify(self, bytes: &[u8]) -> Result<(), Error> {
        match self {
            Self::ByPosition => open(bytes).verify(1),
            Self::FromPipe => vfgrep::verify(bytes, 1),
        }
    }

    pub fn list(self, bytes: &[u8]) -> Result<vfgrep::Listing, Error> {
        match self {
            Self::ByPosition => open(bytes).list(),
            Self::FromPipe => vfgrep::list(bytes),
        }
    }

    pub fn search(self, bytes: &[u8], searcher: &Searcher) -> Searched {
        let mut searched = Searched::default();
        let result = match self {
            Self::ByPosition => searcher.archive(&open(bytes), &mut searched),
            Self::FromPipe => searcher.reader(bytes, &mut searched),
        };
        searched.errors.extend(result.err());
        searched
    }
}
