//! Where an archive's bytes come from.
//!
//! Files are read, not mapped: a mapped file that shrinks kills the process with SIGBUS, and
//! reading into a reused buffer costs less than the page faults of a fresh mapping.

use std::fs::File;
use std::io::{self, Read};
use std::sync::OnceLock;

use crate::error::Error;

/// Bytes that can be read at any position, from several threads at once.
pub trait ReadAt: Send + Sync {
    /// How many bytes there are.
    fn size(&self) -> io::Result<u64>;

    /// Reads from `offset` into `buffer`, and returns how much was read; 0 only at the end.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
}

impl ReadAt for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        #[cfg(unix)]
        return std::os::unix::fs::FileExt::read_at(self, buffer, offset);
        #[cfg(windows)]
        return super::cursor::keeping_cursor(self, || {
            std::os::windows::fs::FileExt::seek_read(self, buffer, offset)
        });
    }
}

/// Bytes in memory as a source.
pub(crate) struct InMemory<B>(pub B);

impl<B: AsRef<[u8]> + Send + Sync> ReadAt for InMemory<B> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.as_ref().len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.0.as_ref().get(offset..));
        rest.unwrap_or_default().read(buffer)
    }
}

/// A file as a source that can be told to read itself into memory.
pub(crate) struct Preloading<'a> {
    pub file: &'a File,
    loaded: OnceLock<InMemory<Vec<u8>>>,
}

impl<'a> Preloading<'a> {
    pub fn new(file: &'a File) -> Self {
        Self { file, loaded: OnceLock::new() }
    }

    /// Reads the file, which was seen to have `len` bytes. If that fails, so will a later read.
    pub fn preload(&self, len: usize) {
        let mut bytes = vec![0; len];
        if read_exact_at(self.file, &mut bytes, 0).is_ok() {
            self.loaded.get_or_init(|| InMemory(bytes));
        }
    }

    fn source(&self) -> &dyn ReadAt {
        self.loaded.get().map_or(self.file, |loaded| loaded)
    }
}

impl ReadAt for Preloading<'_> {
    fn size(&self) -> io::Result<u64> {
        self.source().size()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.source().read_at(buffer, offset)
    }
}

/// Fills `buffer` from `offset`, where the source was seen to have that many bytes.
pub(crate) fn read_exact_at(source: &dyn ReadAt, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    let len = read_up_to(source, buffer, offset)?;
    if len < buffer.len() {
        let message = format!("the file shrank while it was read, at byte {}", offset + len as u64);
        return Err(io::Error::new(io::ErrorKind::UnexpectedEof, message));
    }
    Ok(())
}

/// Reads from `offset` until `buffer` is full or the source ends, and returns how much was read.
pub(crate) fn read_up_to(source: &dyn ReadAt, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match source.read_at(&mut buffer[filled..], offset + filled as u64) {
            Ok(0) => break,
            Ok(len) => filled += len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled.min(buffer.len()))
}

/// The first `len` bytes of `buffer`, which grows if it must and is never cleared.
pub(crate) fn room(buffer: &mut Vec<u8>, len: usize) -> &mut [u8] {
    if buffer.len() < len {
        // Fresh zeroed memory costs nothing until it is used, unlike `resize`.
        *buffer = vec![0; len + len / 4];
    }
    &mut buffer[..len]
}

/// A source with its length, as it was when opened.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub bytes: &'a dyn ReadAt,
    pub len: u64,
}

/// A source read from its start, as if it were a pipe.
pub(crate) struct Sequential<'a> {
    pub source: Source<'a>,
    pub offset: u64,
}

impl Read for Sequential<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.len.saturating_sub(self.offset).min(buffer.len() as u64);
        read_exact_at(self.source.bytes, &mut buffer[..len as usize], self.offset)?;
        self.offset += len;
        Ok(len as usize)
    }
}

enum Origin<'a> {
    Positional(Source<'a>),
    Stream(&'a mut dyn Read),
    /// Bytes are pushed in from outside. Until they have `ended`, a want of them is a pause.
    Pushed {
        ended: bool,
        missing: usize,
    },
}

/// A window onto a source or a pipe, for a reader that moves forward.
pub(crate) struct Window<'a> {
    origin: Origin<'a>,
    buffer: Vec<u8>,
    /// The offset of the buffer's first byte.
    start: u64,
    /// Nothing before this offset will be asked for again.
    released: u64,
}

impl<'a> Window<'a> {
    /// Enough for the header and head of a block without names, in one read.
    const MIN_READ: usize = 128;
    /// The most room that is reserved for bytes that may never come.
    const MAX_UNSEEN: usize = 256 << 10;

    pub fn positional(source: Source<'a>) -> Self {
        Self { origin: Origin::Positional(source), buffer: Vec::new(), start: 0, released: 0 }
    }

    pub fn stream(reader: &'a mut dyn Read) -> Self {
        Self { origin: Origin::Stream(reader), buffer: Vec::new(), start: 0, released: 0 }
    }

    /// A window that borrows nothing, because its bytes are given to [`Self::push`].
    pub fn pushed() -> Self {
        let origin = Origin::Pushed { ended: false, missing: 0 };
        Self { origin, buffer: Vec::new(), start: 0, released: 0 }
    }

    /// After a pause, takes as many of `bytes` as are wanted, and returns how many that is. No
    /// bytes mean that the input has ended.
    pub fn push(&mut self, bytes: &[u8]) -> usize {
        let Origin::Pushed { ended, missing } = &mut self.origin else { return 0 };
        let len = bytes.len().min(*missing);
        *ended = bytes.is_empty();
        self.buffer.extend_from_slice(&bytes[..len]);
        len
    }

    /// The bytes from `offset` on that have been read and not released.
    pub fn held_from(&self, offset: u64) -> &[u8] {
        let rest = offset.checked_sub(self.start).and_then(|at| self.buffer.get(at as usize..));
        rest.unwrap_or_default()
    }

    /// The source, if bytes can be fetched later and from other threads.
    pub fn source(&self) -> Option<Source<'a>> {
        match self.origin {
            Origin::Positional(source) => Some(source),
            Origin::Stream(_) | Origin::Pushed { .. } => None,
        }
    }

    pub fn release(&mut self, offset: u64) {
        self.released = offset;
    }

    /// The `len` bytes at `offset`, or as many as there are.
    pub fn peek(&mut self, offset: u64, len: usize) -> io::Result<&[u8]> {
        let lacking = (offset + len as u64).saturating_sub(self.start + self.buffer.len() as u64);
        if offset < self.start || lacking > 0 {
            if self.source().is_none() {
                self.make_room(lacking as usize)?;
            }
            match &mut self.origin {
                Origin::Positional(source) => {
                    let len = source.len.saturating_sub(offset).min(len.max(Self::MIN_READ) as u64);
                    self.buffer.resize(len as usize, 0);
                    self.start = offset;
                    read_exact_at(source.bytes, &mut self.buffer, offset)
                        .inspect_err(|_| self.buffer.clear())?;
                }
                Origin::Stream(reader) => drop(reader.take(lacking).read_to_end(&mut self.buffer)?),
                Origin::Pushed { ended, missing } if !*ended && lacking > 0 => {
                    *missing = lacking as usize;
                    return Err(io::ErrorKind::Interrupted.into());
                }
                Origin::Pushed { .. } => {}
            }
        }
        let rest = self.held_from(offset);
        Ok(&rest[..len.min(rest.len())])
    }

    /// Drops what has been released of a pipe, and reserves room for `len` more bytes.
    fn make_room(&mut self, len: usize) -> io::Result<()> {
        let spent = self.released.saturating_sub(self.start).min(self.buffer.len() as u64);
        // Moving the rest only when it is the smaller part keeps the cost linear.
        if spent as usize >= self.buffer.len() / 2 {
            self.buffer.drain(..spent as usize);
            self.start += spent;
        }
        // A header may lie about the length, so much is not reserved before it has arrived.
        let len = len.min(self.buffer.len().max(Self::MAX_UNSEEN));
        self.buffer.try_reserve(len).map_err(|_| Error::out_of_memory("a frame").into())
    }
}
