//! Telling random or already compressed bytes from text, without training on them.

/// How many pairs of bytes are looked at.
const PROBES: usize = 8192;
/// The repeats among that many random pairs number 491 on average, give or take 21. With this many,
/// bytes are still too evenly spread for codewords of one width to gain anything.
const MOST_REPEATS: usize = 800;

/// Whether pairs of bytes from all over `block` repeat hardly more often than chance would have it.
///
/// A block that is too short to tell is not noise.
pub(super) fn is_noise(block: &[u8]) -> bool {
    let stride = block.len() / PROBES;
    if stride < 2 {
        return false;
    }
    let (mut seen, mut repeats) = ([0u64; 1 << 10], 0);
    for (index, chunk) in (0u32..).zip(block.chunks_exact(stride).take(PROBES)) {
        // At an uneven step, so that a period in the block cannot hide its repeats.
        let scatter = index.wrapping_mul(index).wrapping_mul(0x9e37_79b9) >> 16;
        let at = (scatter as usize * (stride - 1)) >> 16;
        let pair = usize::from(u16::from_le_bytes([chunk[at], chunk[at + 1]]));
        repeats += (seen[pair / 64] >> (pair % 64) & 1) as usize;
        seen[pair / 64] |= 1 << (pair % 64);
        if repeats > MOST_REPEATS {
            return false;
        }
    }
    true
}
