//! Writing files, and packing and extracting trees, without losing or overwriting anything.
