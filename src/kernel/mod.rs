//! The inner loops that have a version for some CPUs, and the choice among those at run time.
//!
//! All of the crate's intrinsics are in this folder. `portable` runs anywhere, and is the reference
//! that the tests compare the others with. Code elsewhere never picks a kernel: it is handed one,
//! so that a test can hand it each in turn. To add a kernel, write its file and give it an arm in
//! [`Kernel::available`] and in `dispatch!`.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod byte_set;
pub(crate) mod entry;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;
#[cfg(test)]
mod tests;

use crate::bits::Symbol;
pub(crate) use byte_set::ByteSet;

/// The widest numbers that [`Kernel::unpack`] takes, in bits.
pub(crate) const MAX_UNPACKED_WIDTH: usize = 25;

/// A set of instructions that this CPU is known to have. The default is the fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kernel(Instructions);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon,
}

/// Calls the function of this name in the kernel's own file.
macro_rules! dispatch {
    ($kernel:expr, $function:ident($($argument:expr),*)) => {
        match $kernel.0 {
            Instructions::Portable => portable::$function($($argument),*),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `Kernel::available` makes this variant, having detected the features.
            Instructions::Avx2 => unsafe { avx2::$function($($argument),*) },
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            // SAFETY: only `Kernel::available` makes this variant, having detected the feature.
            Instructions::Neon => unsafe { neon::$function($($argument),*) },
        }
    };
}

impl Default for Kernel {
    fn default() -> Self {
        Self::available().last().unwrap_or(Self::PORTABLE)
    }
}

impl Kernel {
    /// For work that is too little to be worth a choice.
    pub const PORTABLE: Self = Self(Instructions::Portable);

    /// The kernels that this CPU can run, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let kernels = [
            Some(Instructions::Portable),
            #[cfg(target_arch = "x86_64")]
            avx2::is_available().then_some(Instructions::Avx2),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            neon::is_available().then_some(Instructions::Neon),
        ];
        kernels.into_iter().flatten().map(Self)
    }

    pub fn name(self) -> &'static str {
        dispatch!(self, name())
    }

    /// Runs `work`, and whatever is inlined into it, compiled for this kernel's instructions.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        dispatch!(self, run(work))
    }

    /// Writes the [entries](entry) of a phrase to `out`, given those of its two parts.
    #[inline(always)]
    pub fn compose(self, left: &[u32], right: &[u32], out: &mut [u32]) {
        dispatch!(self, compose(left, right, out))
    }

    /// Unpacks numbers of `width` bits, at most 25, from the start of `bytes` into `out`. It stops
    /// some way before the end of either, and returns how many numbers it wrote.
    pub fn unpack<S: Symbol>(self, bytes: &[u8], width: usize, out: &mut [S]) -> usize {
        dispatch!(self, unpack(bytes, width, out))
    }

    /// A bit for each of `bytes` that is a newline, the first byte's lowest.
    #[inline(always)]
    pub fn newline_bits(self, bytes: &[u8; 64]) -> u64 {
        dispatch!(self, newline_bits(bytes))
    }

    /// For each of the `sets`, a bit for each of `bytes` that is in it, the first byte's lowest.
    #[inline(always)]
    pub fn members_of_three(self, sets: &[ByteSet; 3], bytes: &[u8; 64]) -> [u64; 3] {
        dispatch!(self, members_of_three(sets, bytes))
    }

    /// Whether each of `bytes` is from the `least` at its index to `spread` more than that.
    #[inline(always)]
    pub fn all_within(self, bytes: &[u8; 32], least: &[u8; 32], spread: &[u8; 32]) -> bool {
        dispatch!(self, all_within(bytes, least, spread))
    }

    /// Replaces `words` with a bit for each byte of `text` that is in `set`, the first byte's
    /// lowest. More than a word of zeros follows the last.
    pub fn find_members(self, set: &ByteSet, text: &[u8], words: &mut Vec<u64>) {
        let (chunks, rest) = text.as_chunks::<64>();
        let mut last = [0; 64];
        last[..rest.len()].copy_from_slice(rest);
        words.resize(chunks.len() + 2, 0);
        self.run(
            #[inline(always)]
            || {
                let set = &{ *set };
                for (word, bytes) in words.iter_mut().zip(chunks) {
                    *word = dispatch!(self, member_bits(set, bytes));
                }
                words[chunks.len()] =
                    dispatch!(self, member_bits(set, &last)) & ((1 << rest.len()) - 1);
                words[chunks.len() + 1] = 0;
            },
        );
    }
}

/// Starts loading `items[index]` into the cache. The index may be out of bounds. This changes no
/// result, so it is the same under every kernel.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: u32) {
    let _address = items.as_ptr().wrapping_add(index as usize);
    // SAFETY: every x86-64 has SSE, and a prefetch of any address neither reads nor faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch(_address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    // Rust has no stable intrinsic for this instruction.
    // SAFETY: every 64-bit ARM has it, and a prefetch of any address neither reads nor faults.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!(
            "prfm pldl1keep, [{}]",
            in(reg) _address,
            options(nostack, readonly, preserves_flags),
        );
    }
}
