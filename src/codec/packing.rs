//! Codewords in a block: codeword `i` sits at bit `i * width`.

use crate::bits::{Symbol, field};
use crate::dictionary::Memo;
use crate::kernel::Kernel;

/// A run of packed codewords. `bytes` is the whole block's, and must hold them all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Codewords<'a> {
    pub bytes: &'a [u8],
    pub width: u32,
    pub first: usize,
    pub count: usize,
}

/// Room for unpacked codewords, phrases and columns, kept from block to block, and the kernel that
/// fills it.
#[derive(Default)]
pub(crate) struct Unpacked {
    pub kernel: Kernel,
    pub narrow: Vec<u16>,
    pub wide: Vec<u32>,
    pub memo: Memo,
    pub columns: crate::fields::Scratch,
}

impl<'a> Codewords<'a> {
    /// The codewords in place, if they are laid out as this machine's `u16`.
    pub fn as_u16(self) -> Option<&'a [u16]> {
        if self.width != 16 || cfg!(target_endian = "big") {
            return None;
        }
        bytemuck::try_cast_slice(self.bytes.get(2 * self.first..2 * (self.first + self.count))?)
            .ok()
    }

    fn get(self, index: usize) -> u32 {
        field(self.bytes, (self.first + index) * self.width as usize, self.width)
    }

    /// Replaces the contents of `out` with the codewords.
    pub fn unpack<S: Symbol>(self, kernel: Kernel, out: &mut Vec<S>) {
        out.resize(self.count, S::default());
        // Eight codewords fill whole bytes, so from a multiple of eight on the shifts repeat.
        let lead = (self.first.next_multiple_of(8) - self.first).min(self.count);
        let width = self.width as usize;
        let bytes = self.bytes.get((self.first + lead) / 8 * width..).unwrap_or_default();
        let done = kernel.unpack(bytes, width, &mut out[lead..]);
        for index in (0..lead).chain(lead + done..self.count) {
            out[index] = S::truncate(self.get(index));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::BitWriter;

    #[test]
    fn any_run_of_any_width_unpacks() {
        let mut rng = fastrand::Rng::with_seed(5);
        for width in 1..=crate::kernel::MAX_UNPACKED_WIDTH as u32 {
            let values: Vec<u32> = (0..200).map(|_| rng.u32(..1 << width)).collect();
            let mut writer = BitWriter::default();
            values.iter().for_each(|&value| writer.put(value, width));
            let bytes = writer.finish();
            for _ in 0..50 {
                let first = rng.usize(..=200);
                let count = if rng.bool() { 200 - first } else { rng.usize(..=200 - first) };
                let codewords = Codewords { bytes: &bytes, width, first, count };
                for kernel in Kernel::available() {
                    let (mut narrow, mut wide) = (Vec::<u16>::new(), Vec::<u32>::new());
                    codewords.unpack(kernel, &mut wide);
                    assert_eq!(wide, values[first..first + count]);
                    codewords.unpack(kernel, &mut narrow);
                    assert!(width > 16 || narrow.into_iter().map(u32::from).eq(wide));
                }
            }
        }
    }
}
