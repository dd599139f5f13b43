//! The tantivy index of one part, with its files laid end to end.
//!
//! Postings arrive in order, so they go straight to tantivy's serializer. Tantivy reads them back
//! through [`Pages`], and so never sees a byte that has not been checked.

use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use tantivy::columnar::ColumnarWriter;
use tantivy::directory::error::{DeleteError, OpenReadError, OpenWriteError};
use tantivy::directory::{
    CompositeWrite, FileHandle, FileSlice, OwnedBytes, RamDirectory, TerminatingWrite,
    WatchCallback, WatchHandle, WritePtr,
};
use tantivy::index::{SegmentComponent, SegmentId};
use tantivy::postings::InvertedIndexSerializer;
use tantivy::schema::{BytesOptions, Field, IndexRecordOption, Schema};
use tantivy::{
    Directory, DocSet, HasLen, Index, IndexSettings, InvertedIndexReader, SegmentReader,
    TantivyError,
};

use crate::error::Result;
use crate::pages::Pages;

/// The extensions of the files, in the order in which they are stored: the postings first.
const FILES: [&str; 7] = ["idx", "term", "pos", "store", "fast", "fieldnorm", "json"];
/// The postings end with footers that take less than this.
const FOOTERS_LEN: usize = 192;
const FIELD: Field = Field::from_field_id(0);

pub(crate) type FileLens = [u32; FILES.len()];

pub(crate) struct Packed {
    pub bytes: Vec<u8>,
    pub lens: FileLens,
}

/// From here on, a packed index is read whenever it is opened.
pub(crate) fn tail_start(lens: &FileLens) -> usize {
    (lens[0] as usize).saturating_sub(FOOTERS_LEN)
}

fn only_segment(index: &Index, documents: u32) -> tantivy::Result<tantivy::Segment> {
    let id = SegmentId::from_uuid_string("00000000000000000000000000000000");
    let id = id.map_err(|error| TantivyError::InternalError(error.to_string()))?;
    Ok(index.segment(index.new_segment_meta(id, documents)))
}

/// The index of `postings`: terms in order, each with a document.
pub(crate) fn pack(postings: impl Iterator<Item = (u32, u32)>) -> tantivy::Result<Packed> {
    let mut schema = Schema::builder();
    schema.add_bytes_field("grams", BytesOptions::default().set_indexed());
    let files = RamDirectory::create();
    let index = Index::create(files.clone(), schema.build(), IndexSettings::default())?;
    let segment = only_segment(&index, 0)?;

    let mut serializer = InvertedIndexSerializer::open(&segment)?;
    let mut field = serializer.new_field(FIELD, 0, None)?;
    let (mut postings, mut documents) = (postings.peekable(), Vec::new());
    while let Some((term, document)) = postings.next() {
        documents.push(document);
        if postings.peek().is_none_or(|&(next, _)| next != term) {
            documents.sort();
            documents.dedup();
            field.new_term_without_freq(&term.to_be_bytes())?;
            documents.drain(..).for_each(|document| field.write_doc(document, 1, &[]));
            field.close_term()?;
        }
    }
    field.close()?;
    serializer.close()?;

    // A segment must have these, though nothing is stored in them.
    segment.open_write(SegmentComponent::Store)?.terminate()?;
    CompositeWrite::wrap(segment.open_write(SegmentComponent::FieldNorms)?).close()?;
    let mut columns = segment.open_write(SegmentComponent::FastFields)?;
    ColumnarWriter::default().serialize(0, None, &mut columns)?;
    columns.terminate()?;

    let mut packed = Packed { bytes: Vec::new(), lens: FileLens::default() };
    for (extension, len) in FILES.into_iter().zip(&mut packed.lens) {
        let stem = if extension == "json" { "meta".into() } else { segment.id().uuid_string() };
        let file = files.open_read(&Path::new(&stem).with_extension(extension))?.read_bytes()?;
        *len = u32::try_from(file.len()).map_err(io::Error::other)?;
        packed.bytes.extend_from_slice(&file);
    }
    Ok(packed)
}

/// A packed index in a file. It is opened when it is first asked something.
pub(crate) struct Segment {
    files: Files,
    documents: u32,
    reader: Option<Arc<InvertedIndexReader>>,
}

impl Segment {
    /// The index that starts `range`, of which the last bytes are known to be `tail`.
    pub fn new(
        pages: Arc<Pages>,
        range: Range<u64>,
        tail: Vec<u8>,
        lens: FileLens,
        documents: u32,
    ) -> Self {
        let bytes = FileSlice::new(Arc::new(Bytes { pages, range, tail: OwnedBytes::new(tail) }));
        Self { files: Files { bytes, lens }, documents, reader: None }
    }

    /// Which of the `count` documents from `first` on have `term`.
    pub fn present(&mut self, term: u32, first: u32, count: usize) -> Result<Vec<bool>> {
        let reader = match &mut self.reader {
            Some(reader) => reader,
            unopened => {
                let segment = only_segment(&Index::open(self.files.clone())?, self.documents)?;
                unopened.insert(SegmentReader::open(&segment)?.inverted_index(FIELD)?)
            }
        };
        let mut present = vec![false; count];
        if let Some(info) = reader.terms().get(term.to_be_bytes())? {
            let mut postings =
                reader.read_postings_from_terminfo(&info, IndexRecordOption::Basic)?;
            if postings.doc() < first {
                postings.seek(first);
            }
            for _ in 0..count {
                let offset = postings.doc().wrapping_sub(first) as usize;
                let Some(present) = present.get_mut(offset) else { break };
                *present = true;
                postings.advance();
            }
        }
        Ok(present)
    }
}

/// A range of a file, whose end has been read already.
#[derive(Debug)]
struct Bytes {
    pages: Arc<Pages>,
    range: Range<u64>,
    tail: OwnedBytes,
}

impl HasLen for Bytes {
    fn len(&self) -> usize {
        (self.range.end - self.range.start) as usize
    }
}

impl FileHandle for Bytes {
    fn read_bytes(&self, range: Range<usize>) -> io::Result<OwnedBytes> {
        if let Some(start) = (range.start + self.tail.len()).checked_sub(self.len()) {
            return Ok(self.tail.slice(start..start + range.len()));
        }
        let start = self.range.start + range.start as u64;
        let bytes = self.pages.read(start..start + range.len() as u64);
        bytes.map(OwnedBytes::new).map_err(io::Error::other)
    }
}

/// A packed index as a directory that can only be read.
#[derive(Clone, Debug)]
struct Files {
    bytes: FileSlice,
    lens: FileLens,
}

impl Files {
    fn find(&self, path: &Path) -> Option<FileSlice> {
        // Tantivy's list of the files that it may delete is hidden, and is not kept.
        let hidden = path.as_os_str().as_encoded_bytes().starts_with(b".");
        let extension = path.extension().filter(|_| !hidden)?;
        let index = FILES.iter().position(|&file| file == extension)?;
        let end = |count| self.lens[..count].iter().map(|&len| len as usize).sum::<usize>();
        let range = end(index)..end(index + 1);
        (range.end <= self.bytes.len()).then(|| self.bytes.slice(range))
    }
}

impl Directory for Files {
    fn get_file_handle(&self, path: &Path) -> Result<Arc<dyn FileHandle>, OpenReadError> {
        Ok(Arc::new(self.open_read(path)?))
    }

    fn open_read(&self, path: &Path) -> Result<FileSlice, OpenReadError> {
        self.find(path).ok_or_else(|| OpenReadError::FileDoesNotExist(path.into()))
    }

    fn exists(&self, path: &Path) -> Result<bool, OpenReadError> {
        Ok(self.find(path).is_some())
    }

    fn atomic_read(&self, path: &Path) -> Result<Vec<u8>, OpenReadError> {
        let bytes = self.open_read(path)?.read_bytes();
        Ok(bytes.map_err(|error| OpenReadError::wrap_io_error(error, path.into()))?.to_vec())
    }

    fn delete(&self, path: &Path) -> Result<(), DeleteError> {
        Err(DeleteError::IoError { io_error: Arc::new(read_only()), filepath: path.into() })
    }

    fn open_write(&self, path: &Path) -> Result<WritePtr, OpenWriteError> {
        Err(OpenWriteError::wrap_io_error(read_only(), path.into()))
    }

    fn atomic_write(&self, _: &Path, _: &[u8]) -> io::Result<()> {
        Err(read_only())
    }

    fn sync_directory(&self) -> io::Result<()> {
        Ok(())
    }

    fn watch(&self, _: WatchCallback) -> tantivy::Result<WatchHandle> {
        Ok(WatchHandle::empty())
    }
}

fn read_only() -> io::Error {
    io::ErrorKind::ReadOnlyFilesystem.into()
}
