//! Searching by time: `--since`, `--until`, `--last` and `--merge`.

mod commands;
mod merge;
mod properties;
mod skipping;

use std::io::Write;

use vfgrep::{CompressOptions, Member, Writer, internals};

/// An archive in the given version of the format. Text without a member has no name.
fn archive(format: u32, block_len: usize, texts: &[(Option<Member>, &[u8])]) -> Vec<u8> {
    let mut options = CompressOptions::default();
    options.format = Some(format);
    options.block_len = block_len;
    options.threads = 1;
    options.level = 1;
    internals::always_encode(&mut options);
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    for (member, text) in texts {
        if let Some(member) = member {
            writer.start_member(member.clone()).unwrap();
        }
        writer.write_all(text).unwrap();
    }
    writer.finish().unwrap()
}

/// A line for each second from the start of 1 March 2026, each with a line of a stack trace.
fn rising_log(seconds: usize) -> String {
    let entry = |at: usize| {
        let level = if at % 100 == 7 { "ERROR" } else { "INFO" };
        let (hour, minute, second) = (at / 3600, at / 60 % 60, at % 60);
        format!("2026-03-01T{hour:02}:{minute:02}:{second:02}Z {level} job {at}\n  at frame {at}\n")
    };
    (0..seconds).map(entry).collect()
}
