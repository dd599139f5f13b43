//! Searching one split of an archive.

use super::feed::blocks;
use super::feed::skip::Selection;
use super::options::{Binary, Decoding};
use super::{Searcher, Sink};
use crate::archive::{Archive, Split};
use crate::error::{Error, Result};
use crate::input::{Place, Wrapped, wrapped_blocks};

impl Archive {
    /// Cuts the archive into one or more splits, in order, of about `target_len` bytes of archive
    /// each. Every line is in exactly one. Only the directory is read, and the starts of
    /// members that are binary.
    ///
    /// A cut is made where the dictionary changes, if that is within half of `target_len` of the
    /// aim, so that only one split reads it. There is no cut inside a line, nor inside a member
    /// that holds UTF-16, compressed data, tar or zip, so a split can be much longer than asked.
    pub fn splits(&self, target_len: u64) -> Result<Vec<Split>> {
        let wrapped = wrapped_blocks(self.source(), self.directory()?, &Place::root(b"", 0));
        self.cut_into_splits(target_len, |block| wrapped[block] == Wrapped::Continues)
    }
}

impl Searcher {
    /// Whether a search may be done split by split. It may not if what becomes of a line depends
    /// on the text before it: with context, `max_count`, `last`, a `binary` other than [`Binary::Text`], a
    /// named encoding, or lines that end in NUL.
    pub fn can_split(&self) -> bool {
        let (plan, options) = (&self.plan, &self.plan.options);
        !plan.has_context()
            && plan.terminator == b'\n'
            && options.max_count.is_none()
            && options.last.is_none()
            && options.binary == Binary::Text
            && !matches!(options.encoding.0, Decoding::Named(_))
    }

    /// Searches one split of `archive`. The lines of all its splits, in order, are those that
    /// [`archive`](Self::archive) gives, with the same names, numbers and offsets.
    ///
    /// A member that lies in several splits begins and ends in each, and each
    /// [`Summary`](crate::Summary) is of that part. If the archive is not the one that was cut, the
    /// error is [`Error::Changed`]. Unless [`can_split`](Self::can_split) holds, a split is refused
    /// that is not the whole archive. A search by time also reads the directory, and as much of the
    /// text before the split as it takes to find the time that its first line inherits.
    ///
    /// ```
    /// use std::io::Write;
    /// use vfgrep::{Archive, CompressOptions, Flow, Line, Query, Searcher, Sink, Split, Writer};
    ///
    /// struct Numbers(Vec<u64>);
    ///
    /// impl Sink for Numbers {
    ///     fn line(&mut self, line: &Line) -> Flow {
    ///         self.0.push(line.number);
    ///         Flow::Continue
    ///     }
    /// }
    ///
    /// let mut options = CompressOptions::default();
    /// options.block_len = 8;
    /// let mut writer = Writer::new(Vec::new(), &options)?;
    /// writer.write_all(b"error 1\nall ok\nerror 2\n")?;
    /// let archive = Archive::from_bytes(writer.finish()?)?;
    /// let messages: Vec<Vec<u8>> = archive.splits(1)?.iter().map(Split::to_bytes).collect();
    /// assert_eq!(messages.len(), 3);
    ///
    /// // Each of these could run on another machine.
    /// let searcher = Searcher::new(&Query::new("error", &Default::default())?, &Default::default());
    /// let mut numbers = Numbers(Vec::new());
    /// for message in messages {
    ///     searcher.split(&archive, &Split::from_bytes(&message)?, &mut numbers)?;
    /// }
    /// assert_eq!(numbers.0, [1, 3]);
    /// # Ok::<(), vfgrep::Error>(())
    /// ```
    pub fn split(&self, archive: &Archive, split: &Split, sink: &mut dyn Sink) -> Result<()> {
        if !split.is_whole() && !self.can_split() {
            return Err(Error::InvalidOption(
                "context, max_count, last, binary detection, a named encoding and lines \
                 that end in NUL need the whole archive as one split"
                    .into(),
            ));
        }
        let source = archive.source();
        let mut blocks = split.blocks(source)?;
        if split.is_whole() && self.plan.wants_directory() {
            return self.archive(archive, sink);
        }
        if !split.is_whole() && self.plan.is_timed() {
            let directory = archive.directory()?;
            let before =
                |offset| directory.blocks.partition_point(|block| block.bookmark.offset < offset);
            let selection = Selection {
                source,
                directory,
                name: b"",
                mtime: self.plan.default_mtime(),
                blocks: before(split.range().start)..before(split.range().end),
                wanted: &vec![true; directory.blocks.len()],
            };
            return self.selected_blocks(&selection, sink);
        }
        self.run(sink, |feed| {
            feed.whole = split.is_whole().then_some(source);
            let mut first = blocks.next();
            if let Some(Ok(block)) = &mut first {
                blocks::resume(feed, block)?;
            }
            let place = Place::root(b"", source.len);
            blocks::blocks(feed, first.into_iter().chain(blocks), &place, false).map(drop)
        })
    }
}
