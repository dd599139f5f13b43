//! Making archives, and running the commands.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use vfgrep::{CompressOptions, Member, Writer};

/// An archive of `members`, or of unnamed text if the only name is empty.
pub fn archive(members: &[(&str, &[u8])], block_len: usize) -> Vec<u8> {
    let mut options = CompressOptions::default();
    (options.level, options.block_len, options.threads) = (1, block_len, 1);
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    for (name, text) in members {
        if !name.is_empty() {
            writer.start_member(Member::file(*name)).unwrap();
        }
        writer.write_all(text).unwrap();
    }
    writer.finish().unwrap()
}

#[derive(Debug, PartialEq, Eq)]
pub struct Ran {
    pub out: String,
    pub err: String,
    pub status: i32,
}

pub fn command(program: &str, folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(program);
    command.current_dir(folder).args(args).env("LC_ALL", "C.UTF-8");
    command
}

fn run(mut command: Command) -> Ran {
    let output = command.output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let status = output.status.code().unwrap();
    Ran { out: text(&output.stdout), err: text(&output.stderr), status }
}

pub const VF: &str = env!("CARGO_BIN_EXE_vf");

pub fn vf(folder: &Path, args: &[&str]) -> Ran {
    run(command(VF, folder, args))
}

pub fn vfgrep(folder: &Path, args: &[&str]) -> Ran {
    run(command(env!("CARGO_BIN_EXE_vfgrep"), folder, args))
}
