//! Making input in each format, and running the command on it.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::thread;

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::TempDir;
use vfgrep::{CompressOptions, Member, Writer, internals};

pub const VFGREP: &str = env!("CARGO_BIN_EXE_vfgrep");

/// Reports that a test cannot run for want of `what`. In CI that is a failure.
pub fn skip(what: &str) {
    assert!(std::env::var_os("CI").is_none(), "{what} is needed");
    // The test harness would hide what `eprintln!` prints.
    let test = thread::current();
    let _ = writeln!(std::io::stderr(), "skipped {}: {what} is needed", test.name().unwrap_or(""));
}

/// Whether a shell command works here. If it does not, the test is to be skipped.
pub fn works(command: &str) -> bool {
    let works = Folder::new().shell(command).status == 0;
    if !works {
        skip(&format!("`{command}`"));
    }
    works
}

/// A way to store text.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    Plain,
    Gzip,
    /// An archive of codewords, in blocks of at most this many bytes.
    Vf(usize),
}

pub const VF: Form = Form::Vf(512 << 10);
pub const FORMS: [Form; 4] = [Form::Plain, Form::Gzip, VF, Form::Vf(3)];

fn writer(block_len: usize) -> Writer<Vec<u8>> {
    let mut options = CompressOptions::default();
    (options.block_len, options.threads, options.level) = (block_len, 1, 1);
    internals::always_encode(&mut options);
    Writer::new(Vec::new(), &options).unwrap()
}

impl Form {
    pub fn store(self, text: impl AsRef<[u8]>) -> Vec<u8> {
        let text = text.as_ref();
        match self {
            Self::Plain => text.to_vec(),
            Self::Gzip => {
                let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
                encoder.write_all(text).unwrap();
                encoder.finish().unwrap()
            }
            Self::Vf(block_len) => {
                let mut writer = writer(block_len);
                writer.write_all(text).unwrap();
                writer.finish().unwrap()
            }
        }
    }
}

/// An archive of members, each given as its name and its text.
pub fn archive_of(members: &[(&[u8], &[u8])]) -> Vec<u8> {
    let mut writer = writer(512 << 10);
    for &(name, text) in members {
        writer.start_member(Member::file(name)).unwrap();
        writer.write_all(text).unwrap();
    }
    writer.finish().unwrap()
}

/// `count` lines that each hold their number.
pub fn numbered_lines(count: usize) -> String {
    (1..=count).map(|number| format!("line {number}\n")).collect()
}

/// Splits a command line at spaces, except between single quotes.
pub fn words(line: &[u8]) -> Vec<Vec<u8>> {
    let (mut words, mut word, mut quoted) = (Vec::new(), None::<Vec<u8>>, false);
    for &byte in line {
        match byte {
            b' ' if !quoted => words.extend(word.take()),
            b'\'' => {
                quoted = !quoted;
                word.get_or_insert_default();
            }
            _ => word.get_or_insert_default().push(byte),
        }
    }
    words.extend(word);
    words
}

/// What a command did. Bytes outside ASCII are escaped, so that a failure can be read.
#[derive(Debug, PartialEq, Eq)]
pub struct Ran {
    pub stdout: String,
    pub stderr: String,
    pub status: i32,
}

fn escaped(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for &byte in bytes {
        if byte.is_ascii() { text.push(byte.into()) } else { text += &format!("<{byte:02x}>") }
    }
    text
}

/// The result that is expected of a command.
pub fn ran(stdout: impl AsRef<[u8]>, stderr: impl AsRef<[u8]>, status: i32) -> Ran {
    Ran { stdout: escaped(stdout.as_ref()), stderr: escaped(stderr.as_ref()), status }
}

/// A success with nothing on standard error.
pub fn printed(stdout: impl AsRef<[u8]>) -> Ran {
    ran(stdout, "", 0)
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        ran(output.stdout, output.stderr, output.status.code().unwrap_or(-1))
    }
}

pub fn run(command: &mut Command) -> Ran {
    command.output().unwrap().into()
}

/// Runs `command` with `input` coming through a pipe, of which it need not read all.
pub fn run_piped(command: &mut Command, input: &[u8]) -> Ran {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap().into()
    })
}

/// A folder to run commands in.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder with one file, `f`.
    pub fn with(content: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write("f", content);
        folder
    }

    pub fn path(&self, name: impl AsRef<[u8]>) -> PathBuf {
        self.0.path().join(OsStr::from_bytes(name.as_ref()))
    }

    pub fn write(&self, name: impl AsRef<[u8]>, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// `program` in this folder, in a UTF-8 locale and an otherwise empty environment.
    pub fn program(&self, program: impl AsRef<Path>, arguments: &[Vec<u8>]) -> Command {
        let mut command = Command::new(program.as_ref());
        command.args(arguments.iter().map(|argument| OsStr::from_bytes(argument)));
        command.current_dir(self.0.path()).env_clear().env("LANG", "C.UTF-8").stdin(Stdio::null());
        command
    }

    pub fn command(&self, line: impl AsRef<[u8]>) -> Command {
        self.program(VFGREP, &words(line.as_ref()))
    }

    pub fn run(&self, line: impl AsRef<[u8]>) -> Ran {
        run(&mut self.command(line))
    }

    /// Runs a shell script in which `$vfgrep` is the command.
    pub fn shell(&self, script: &str) -> Ran {
        let mut command = self.program("/bin/sh", &["-c".into(), script.into()]);
        run(command.env("vfgrep", VFGREP).env("PATH", "/usr/bin:/bin"))
    }
}

/// Checks each command line, which may start with `NAME=value` words, on `text` as the file `f`
/// in every form.
#[track_caller]
pub fn check(text: impl AsRef<[u8]>, rows: &[(&str, Ran)]) {
    for form in FORMS {
        let folder = Folder::with(form.store(&text));
        for (line, expected) in rows {
            let words = words(line.as_bytes());
            let is_variable = |word: &&Vec<u8>| word.len() > 2 && word[0].is_ascii_uppercase();
            let (variables, arguments) =
                words.split_at(words.iter().take_while(is_variable).count());
            let mut command = folder.program(VFGREP, arguments);
            for variable in variables {
                let (name, value) = str::from_utf8(variable).unwrap().split_once('=').unwrap();
                command.env(name, value);
            }
            assert_eq!(&run(&mut command), expected, "vfgrep {line} on {form:?}");
        }
    }
}
