//! A folder to run shell commands in, and the library's two ways to read an input.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;
use vfgrep::convert::Decoder;
use vfgrep::{
    CompressOptions, Decoded, Error, Flow, Line, Member, Query, SearchOptions, Searcher, Sink,
    Writer, internals,
};

/// A folder in which `a.log` holds the line `ERROR disk`.
pub struct Folder(TempDir);

impl Folder {
    /// `None` if one of the `tools` is missing, which in CI is a failure.
    pub fn with(tools: &str) -> Option<Self> {
        let folder = Self(TempDir::new().unwrap());
        for tool in tools.split_whitespace() {
            if !folder.output(&format!("command -v {tool}")).status.success() {
                assert!(std::env::var_os("CI").is_none(), "{tool} is needed");
                // The test harness would hide what `eprintln!` prints.
                let _ = writeln!(io::stderr(), "skipped a test: {tool} is needed");
                return None;
            }
        }
        folder.write("a.log", "ERROR disk\n");
        Some(folder)
    }

    pub fn new() -> Self {
        Self::with("").unwrap()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn output(&self, script: &str) -> std::process::Output {
        let commands = Path::new(env!("CARGO_BIN_EXE_vfgrep")).parent().unwrap();
        let path = format!("{}:{}", commands.display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command.args(["-c", &format!("umask 022; {script}")]).current_dir(self.0.path());
        command.env("PATH", path).env("LC_ALL", "C").stdin(Stdio::null()).output().unwrap()
    }

    /// What a script prints that has to succeed.
    #[track_caller]
    pub fn make(&self, script: &str) -> Vec<u8> {
        let output = self.output(script);
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    /// Checks what a script prints, with its messages, and then with its status unless that is 0.
    #[track_caller]
    pub fn check(&self, script: &str, expected: &str) {
        let output = self.output(&format!("exec 2>&1; {script}"));
        let mut found = String::from_utf8_lossy(&output.stdout).into_owned();
        if !output.status.success() {
            found += &format!("status {}", output.status.code().unwrap_or(-1));
        }
        assert_eq!(found, expected, "{script}");
    }
}

/// Lines like those of a log, the same on every run.
pub fn log(tag: &str, lines: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(lines as u64);
    (1..=lines).map(|number| format!("{tag} {number} took {} ms\n", rng.u32(..100_000))).collect()
}

pub fn gzip(text: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(text.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn snappy(text: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = snap::write::FrameEncoder::new(Vec::new());
    encoder.write_all(text.as_ref()).unwrap();
    encoder.into_inner().unwrap()
}

/// An archive of `members` in blocks of `block_len`. An empty name stands for unnamed text.
pub fn archive_of(members: &[(&str, &[u8])], block_len: usize) -> Vec<u8> {
    let mut options = CompressOptions::default();
    options.block_len = block_len;
    options.threads = 1;
    options.level = 1;
    internals::always_encode(&mut options);
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    for &(name, text) in members {
        if !name.is_empty() {
            writer.start_member(Member::file(name)).unwrap();
        }
        writer.write_all(text).unwrap();
    }
    writer.finish().unwrap()
}

pub fn vf(text: impl AsRef<[u8]>) -> Vec<u8> {
    archive_of(&[("", text.as_ref())], 4096)
}

/// The commands that compress standard input, and the suffix of each. All but the last two promise
/// a mark at the end.
pub const COMPRESSORS: [(&str, &str); 10] = [
    ("gzip", "gz"),
    ("zstd", "zst"),
    ("xz -0", "xz"),
    ("xz -0 -F lzma", "lzma"),
    ("lzip -1", "lz"),
    ("bzip2 -1", "bz2"),
    ("lz4 -B4 -BD -BX", "lz4"),
    ("brotli -q 4", "br"),
    ("lz4 -l", "lz4"),
    ("compress -f", "Z"),
];
pub const COMPRESSOR_TOOLS: &str = "gzip zstd xz lzip bzip2 lz4 brotli compress";

/// `text` in every compression that has a signature, each with a name for messages.
pub fn signed_streams(folder: &Folder, text: &str) -> Vec<(&'static str, Vec<u8>)> {
    folder.write("text", text);
    let signed = COMPRESSORS.into_iter().filter(|&(_, suffix)| suffix != "br");
    let streams = signed.map(|(command, _)| (command, folder.make(&format!("{command} -c <text"))));
    streams.chain([("snappy", snappy(text)), ("vf", vf(text))]).collect()
}

/// Gives at most so many bytes at a read, and is interrupted before each.
pub struct Trickle<'a>(pub &'a [u8], pub usize, bool);

pub fn trickle(bytes: &[u8], step: usize) -> Trickle<'_> {
    Trickle(bytes, step, false)
}

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.2 = !self.2;
        if self.2 {
            return Err(io::ErrorKind::Interrupted.into());
        }
        (&mut self.0).take(self.1 as u64).read(out)
    }
}

/// All that a search handed out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Seen {
    /// Each as `MEMBER:NUMBER:OFFSET:TEXT`.
    pub lines: Vec<String>,
    /// The lines alone, joined.
    pub text: String,
    pub members: Vec<String>,
    pub errors: Vec<String>,
    pub warnings: Vec<String>,
}

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

impl Sink for Seen {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        self.members.push(lossy(member.unwrap_or_default()));
        Flow::Continue
    }

    fn line(&mut self, line: &Line) -> Flow {
        let Line { member, number, offset, text, .. } = *line;
        let member = lossy(member.unwrap_or_default());
        self.lines.push(format!("{member}:{number}:{offset}:{}", lossy(text)));
        self.text += &(lossy(text) + "\n");
        Flow::Continue
    }

    fn damage(&mut self, error: Error) -> vfgrep::Result<()> {
        self.errors.push(error.to_string());
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        self.warnings.push(message.into());
    }
}

pub fn searcher(pattern: &str, options: &SearchOptions) -> Searcher {
    Searcher::new(&Query::new(pattern, &Default::default()).unwrap(), options)
}

fn file_of(bytes: &[u8]) -> File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    io::Seek::rewind(&mut file).unwrap();
    file
}

/// Searches `bytes` as a file, as a pipe that keeps up, and as one that trickles.
pub fn search_each_way(searcher: &Searcher, bytes: &[u8], name: &str) -> [Seen; 3] {
    let mut seen: [Seen; 3] = Default::default();
    searcher.named_file(&file_of(bytes), name, &mut seen[0]).unwrap();
    searcher.named_reader(bytes, name, &mut seen[1]).unwrap();
    searcher.named_reader(trickle(bytes, 1 + bytes.len() / 700), name, &mut seen[2]).unwrap();
    seen
}

/// What a search finds, which has to be the same whichever way the input comes.
#[track_caller]
pub fn search_with(searcher: &Searcher, bytes: &[u8], name: &str) -> Seen {
    let [file, pipe, slow] = search_each_way(searcher, bytes, name);
    for other in [pipe, slow] {
        assert_eq!((&other.errors, &other.members), (&file.errors, &file.members), "{name}");
        assert!(other == file, "{name}: {} lines for {}", other.lines.len(), file.lines.len());
    }
    file
}

/// Every line of an input.
#[track_caller]
pub fn search(bytes: &[u8], name: &str) -> Seen {
    search_with(&searcher("", &SearchOptions::default()), bytes, name)
}

/// All that a [`Decoder`] handed over.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Unpacked {
    pub members: Vec<(Member, Vec<u8>)>,
    /// That of all members.
    pub text: Vec<u8>,
    pub errors: Vec<String>,
    pub warnings: Vec<String>,
}

/// Decodes `bytes` as a file and as a pipe, which have to agree. It goes on after damage.
#[track_caller]
pub fn decode_with(decoder: &Decoder, bytes: &[u8]) -> Unpacked {
    let [file, pipe] = [true, false].map(|is_file| {
        let mut found = Unpacked::default();
        let receive = |step: Decoded| {
            match step {
                Decoded::Member(Some(member)) => found.members.push((member.clone(), Vec::new())),
                Decoded::Text { bytes, .. } => {
                    found.text.extend(bytes);
                    found.members.last_mut().into_iter().for_each(|(_, text)| text.extend(bytes));
                }
                Decoded::Damage(error) => found.errors.push(error.to_string()),
                _ => {}
            }
            Ok::<_, Error>(())
        };
        let outcome = match is_file {
            true => decoder.source(&file_of(bytes), receive),
            false => decoder.reader(trickle(bytes, 1 + bytes.len() / 700), receive),
        };
        match outcome {
            Ok(converted) => found.warnings = converted.warnings,
            Err(error) => found.errors.push(error.to_string()),
        }
        found
    });
    assert_eq!(pipe.errors, file.errors);
    assert!(pipe == file, "{} bytes for {}", pipe.text.len(), file.text.len());
    file
}

#[track_caller]
pub fn decode(bytes: &[u8], name: &str) -> Unpacked {
    let mut decoder = Decoder::default();
    decoder.name = name.into();
    decode_with(&decoder, bytes)
}

/// Checks that searching and decoding both give `text`, with no complaint.
#[track_caller]
pub fn assert_reads(bytes: &[u8], name: &str, text: &str) {
    let seen = search(bytes, name);
    let unpacked = decode(bytes, name);
    let complaints = [seen.errors, seen.warnings, unpacked.errors, unpacked.warnings].concat();
    assert_eq!(complaints, [""; 0], "{name}");
    assert!(seen.text == text, "{name}: searched {} bytes of {}", seen.text.len(), text.len());
    assert!(unpacked.text == text.as_bytes(), "{name}: decoded {} bytes", unpacked.text.len());
}
