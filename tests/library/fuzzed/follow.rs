//! The reader of archives that grow, past the checksums.

use std::io::Write;

use memchr::memrchr;
use vfgrep::follow::Follower;

use super::archive::{MAX_TEXT_LEN, repair};
use crate::common::*;

/// Lets `input`, repaired, arrive in a file in three parts. A follower may not panic, and if the
/// archive verifies, must give all its whole lines and no error. Returns whether it verifies.
pub fn run(input: &[u8]) -> bool {
    let bytes = repair(input);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.vf");
    let mut file = std::fs::File::create(&path).unwrap();
    let mut follower = Follower::new(&path, b'\n');
    let mut followed = Vec::new();
    let mut errors = Vec::new();
    for part in bytes.chunks(bytes.len() / 3 + 1) {
        file.write_all(part).unwrap();
        while let Some(outcome) = follower.next_lines().transpose() {
            match outcome {
                Ok(lines) => followed.extend(lines),
                Err(error) => errors.push(error),
            }
            assert!(errors.len() <= bytes.len(), "the follower is stuck at {:?}", errors.last());
            if followed.len() as u64 > MAX_TEXT_LEN {
                return false;
            }
        }
    }
    let archive = open(&bytes);
    if archive.text().is_ok_and(|text| text.len() > MAX_TEXT_LEN) || archive.verify(1).is_err() {
        return false;
    }
    // A frame that holds a header, and has arrived only in part, may be taken for one that was cut.
    let headers = memchr::memmem::find_iter(&bytes, crate::forge::MAGIC).count();
    if headers == crate::forge::split(&bytes).len() {
        let text = archive.text().unwrap().to_vec().unwrap();
        assert!(errors.is_empty(), "{errors:?}");
        assert_eq!(followed, text[..memrchr(b'\n', &text).map_or(0, |last| last + 1)]);
    }
    true
}
