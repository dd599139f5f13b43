//! brotli, with memory that is asked for in a way that can fail.

use brotli_decompressor::{
    Allocator, BrotliDecoderHasMoreOutput, BrotliDecompressStream, BrotliResult, BrotliState,
    SliceWrapper, SliceWrapperMut,
};

use super::stepped::{Step, stepped};
use super::{Compression, Decoder, damaged};
use crate::error::Error;
use crate::input::can_allocate;

/// The library's codes for a failure to allocate.
const ALLOCATION_ERRORS: std::ops::RangeInclusive<i32> = -30..=-21;

/// A window may take a gigabyte. The library takes an empty cell as a refusal.
struct Heap;

#[derive(Default)]
struct Cell<T>(Vec<T>);

impl<T> SliceWrapper<T> for Cell<T> {
    fn slice(&self) -> &[T] {
        &self.0
    }
}

impl<T> SliceWrapperMut<T> for Cell<T> {
    fn slice_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: Clone + Default> Allocator<T> for Heap {
    type AllocatedMemory = Cell<T>;

    fn alloc_cell(&mut self, len: usize) -> Cell<T> {
        // `vec!` gets zeroed memory that costs nothing until it is used, but it cannot fail.
        match can_allocate(len.saturating_mul(size_of::<T>())) {
            true => Cell(vec![T::default(); len]),
            false => Cell::default(),
        }
    }

    fn free_cell(&mut self, _: Cell<T>) {}
}

pub(super) fn open() -> Box<dyn Decoder> {
    let mut state = Box::new(BrotliState::new(Heap, Heap, Heap));
    stepped(Compression::Brotli.name(), move |input, out| {
        // Text in the window is taken first, since an error in more input would lose it.
        let input = if BrotliDecoderHasMoreOutput(&state) { &[] } else { input };
        let mut step = Step { read: 0, written: 0, ended: Ok(false) };
        let result = BrotliDecompressStream(
            &mut input.len(),
            &mut step.read,
            input,
            &mut out.len(),
            &mut step.written,
            out,
            &mut 0,
            &mut state,
        );
        step.ended = match result {
            BrotliResult::ResultSuccess => Ok(true),
            BrotliResult::NeedsMoreInput | BrotliResult::NeedsMoreOutput => Ok(false),
            _ if ALLOCATION_ERRORS.contains(&(state.error_code as i32)) => {
                Err(Error::out_of_memory("the brotli decoder's window").into())
            }
            _ => Err(damaged(Compression::Brotli, "it cannot be decoded")),
        };
        step
    })
}
