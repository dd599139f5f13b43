//! An index from byte n-grams to the blocks that hold them.
