//! Searching one split of an archive.

use super::searcher::Searcher;
use super::sink::Sink;
use crate::archive::{Archive, Split};
use crate::error::Result;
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
    /// on the text before it: with context, records, `max_count`, `last`, a `binary` other than
    /// [`Binary::Text`](crate::Binary::Text), a named encoding, or lines that end in NUL.
    pub fn can_split(&self) -> bool {
        self.plan.can_split()
    }

    /// Searches one split of `archive`. The lines of all its splits, in order, are those that
    /// [`archive`](Self::archive) gives, with the same names, numbers and offsets.
    ///
    /// A member that lies in several splits begins and ends in each, and each
    /// [`Summary`](crate::Summary) is of that part. If the archive is not the one that was cut, the
    /// error is [`Error::Changed`](crate::Error::Changed). Unless [`can_split`](Self::can_split)
    /// holds, a split is refused that is not the whole archive. A search by time also reads the
    /// directory, and as much of the text before the split as it takes to find the time that its
    /// first line inherits.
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
        self.directly(sink, |run, outlet| super::open::split(run, archive, split, outlet))
    }
}
