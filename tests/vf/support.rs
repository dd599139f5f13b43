//! A scratch folder to run `vf` in, and text to give it.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, UNIX_EPOCH};

use tempfile::TempDir;
use vfgrep::{Archive, CompressOptions, Member, MemberKind, Writer};

pub const VF: &str = env!("CARGO_BIN_EXE_vf");

/// Lines like those of a log, the same on every run.
pub fn log(lines: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(lines as u64);
    let line = |number| {
        let level = ["INFO", "WARN", "ERROR"][rng.usize(..3)];
        format!("{number} {level} worker-{} finished a request\n", rng.u8(..20)).into_bytes()
    };
    (1..=lines).flat_map(line).collect()
}

pub fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(7).fill(&mut bytes);
    bytes
}

pub fn member(name: impl Into<Vec<u8>>, kind: MemberKind, mode: u32) -> Member {
    let mut member = Member::file(name);
    (member.kind, member.mode) = (kind, mode);
    member
}

/// An archive of these members, whatever their names, in which each file holds its own name.
pub fn archive_of(members: &[Member]) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), &CompressOptions::default()).unwrap();
    for member in members {
        writer.start_member(member.clone()).unwrap();
        if member.kind == MemberKind::File {
            writer.write_all(&member.name).unwrap();
        }
    }
    writer.finish().unwrap()
}

pub fn text_of(archive: Vec<u8>) -> Vec<u8> {
    let mut text = Vec::new();
    Archive::from_bytes(archive).unwrap().decompress(&mut text).unwrap();
    text
}

pub struct Ran {
    pub code: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Ran {
    /// What was printed by a run that succeeded in silence.
    #[track_caller]
    pub fn ok(self) -> Vec<u8> {
        assert_eq!((self.code, &*self.stderr), (Some(0), ""));
        self.stdout
    }

    #[track_caller]
    pub fn text(self) -> String {
        String::from_utf8(self.ok()).unwrap()
    }

    /// Asserts a failure, with one line that begins with `start`.
    #[track_caller]
    pub fn fails(self, start: &str) {
        assert_eq!((self.code, self.stderr.lines().count()), (Some(1), 1), "{}", self.stderr);
        assert!(self.stderr.starts_with(&format!("vf: {start}")), "{}", self.stderr);
    }
}

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names in a folder, hidden ones too, in order.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
        let mut names: Vec<_> =
            fs::read_dir(self.path(folder)).unwrap().flatten().map(name).collect();
        names.sort();
        names
    }

    pub fn set_mode_and_mtime(&self, name: &str, mode: u32, mtime: u64) {
        let file = File::open(self.path(name)).unwrap();
        file.set_modified(UNIX_EPOCH + Duration::from_secs(mtime)).unwrap();
        file.set_permissions(Permissions::from_mode(mode)).unwrap();
    }

    #[track_caller]
    pub fn mode_and_mtime(&self, name: &str) -> (u32, i64) {
        let metadata = fs::symlink_metadata(self.path(name)).unwrap();
        (metadata.mode() & 0o7777, metadata.mtime())
    }

    /// `vf` with `args`, which are split at spaces.
    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(VF);
        command.args(args.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn vf(&self, args: &str) -> Ran {
        run(&mut self.command(args))
    }

    /// Runs a line of shell, in which `vf` is ours.
    pub fn sh(&self, line: &str) -> Ran {
        let script = format!("umask 022; vf() {{ \"$0\" \"$@\"; }}; {line}");
        run(Command::new("sh").args(["-c", &script, VF]).current_dir(self.0.path()))
    }
}

pub fn run(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    Ran { code: output.status.code(), stdout: output.stdout, stderr }
}

/// Whether `tool` is installed. A test that lacks it is skipped, except in CI, where it fails.
pub fn has_tool(tool: &str) -> bool {
    let found = Command::new(tool).arg("--version").stdin(Stdio::null()).output().is_ok();
    assert!(found || std::env::var_os("CI").is_none(), "{tool} is not installed");
    if !found {
        // The test harness would hide what `eprintln!` prints.
        let _ = writeln!(std::io::stderr(), "skipped a test: {tool} is not installed");
    }
    found
}
