//! Reading by position on Windows, where that also moves the file's cursor.
//!
//! A search looks at the start of a file by position, and may then read it in order from the
//! cursor. So the cursor has to be put back, or the bytes that were looked at would be lost.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::ptr;
use std::sync::{Mutex, PoisonError};

/// Threads that read one file take turns, so that none notes a cursor that another has moved.
/// Different files seldom share a lock.
static TURNS: [Mutex<()>; 61] = [const { Mutex::new(()) }; _];

/// Runs `read`, and then puts the cursor of `file` back where it was.
pub(super) fn keeping_cursor<T>(
    mut file: &File,
    read: impl FnOnce() -> io::Result<T>,
) -> io::Result<T> {
    let turn = &TURNS[ptr::from_ref(file).addr() % TURNS.len()];
    let _turn = turn.lock().unwrap_or_else(PoisonError::into_inner);
    let cursor = file.stream_position()?;
    let outcome = read();
    file.seek(SeekFrom::Start(cursor))?;
    outcome
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::thread;

    use super::*;

    #[test]
    fn reads_that_move_the_cursor_lose_no_text() {
        let mut file = &tempfile::tempfile().unwrap();
        file.write_all(b"0123456789").unwrap();
        file.seek(SeekFrom::Start(2)).unwrap();
        let read_as_windows_does = move |offset: u8| {
            let mut file = file;
            let mut byte = [0];
            file.seek(SeekFrom::Start(offset.into()))?;
            file.read_exact(&mut byte).map(|()| byte[0])
        };
        thread::scope(|scope| {
            for offset in [0, 5, 9, 10] {
                scope.spawn(move || {
                    for _ in 0..500 {
                        let byte = keeping_cursor(file, || read_as_windows_does(offset));
                        assert_eq!(byte.ok(), (offset < 10).then_some(b'0' + offset));
                    }
                });
            }
        });
        assert_eq!(io::read_to_string(file).unwrap(), "23456789");
    }
}
