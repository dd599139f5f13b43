//! The list of methods: their names, their numbers in the format, and their two halves.

use std::fmt;
use std::str::FromStr;

use super::{Codebook, CompressOptions, Compressor, MAX_WIDTH, MIN_WIDTH, Model};
use super::{aifv, aivf, lzt, mdl, repair, stvf, trained, tunstall, vma};
use crate::error::{Corruption, Error, Result};

/// A way to build the dictionary. Every method is read and searched without being named.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Re-Pair-VF: the most frequent pairs become phrases.
    #[default]
    Repair,
    /// The suffix tree of the text, pruned to its most frequent nodes.
    Stvf,
    /// Tunstall's code, from the counts of single bytes.
    Tunstall,
    /// As Tunstall's, with codewords on incomplete inner nodes too.
    Aivf,
    /// AIVF with a tree for each set of bytes that can come next, all held as one.
    Vma,
    /// An STVF tree, retrained by parsing the text with it.
    Trained,
    /// Neighbouring phrases are joined while the description length falls.
    Mdl,
    /// A variable-length code of single bytes, no longer than Huffman's. Searching decodes it.
    Aifv,
    /// An LZT dictionary with a dynamic Huffman code for single bytes. Searching decodes it.
    LztHuffman,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Repair,
        Self::Stvf,
        Self::Tunstall,
        Self::Aivf,
        Self::Vma,
        Self::Trained,
        Self::Mdl,
        Self::Aifv,
        Self::LztHuffman,
    ];

    /// The name that `vf compress --method` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Repair => "repair",
            Self::Stvf => "stvf",
            Self::Tunstall => "tunstall",
            Self::Aivf => "aivf",
            Self::Vma => "vma",
            Self::Trained => "trained",
            Self::Mdl => "mdl",
            Self::Aifv => "aifv",
            Self::LztHuffman => "lzt-huffman",
        }
    }

    /// The method's number in a dictionary frame.
    pub(crate) fn id(self) -> u8 {
        match self {
            Self::Repair => 1,
            Self::Stvf => 2,
            Self::Tunstall => 3,
            Self::Aivf => 4,
            Self::Vma => 5,
            Self::Trained => 6,
            Self::Mdl => 7,
            Self::Aifv => 8,
            Self::LztHuffman => 9,
        }
    }

    pub(crate) fn from_id(id: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|method| method.id() == id)
    }

    /// The writing half. Refuses a width that the method can never use.
    pub(crate) fn compressor(self, options: &CompressOptions) -> Result<Box<dyn Compressor>> {
        let (min, max) = (MIN_WIDTH, if self == Self::Vma { vma::MAX_WIDTH } else { MAX_WIDTH });
        if let Some(bits) = options.bits.filter(|bits| !(min..=max).contains(bits)) {
            return Err(Error::Width { method: self.name(), bits, min, max });
        }
        Ok(match self {
            Self::Repair => repair::compressor(options)?,
            Self::Stvf => stvf::compressor(options),
            Self::Tunstall => tunstall::GROWER.compressor(options),
            Self::Aivf => aivf::GROWER.compressor(options),
            Self::Vma => vma::GROWER.compressor(options),
            Self::Trained => trained::compressor(options),
            Self::Mdl => mdl::compressor(options),
            Self::Aifv => aifv::compressor(),
            Self::LztHuffman => lzt::compressor(options),
        })
    }

    /// The reading half, from the untrusted body of a dictionary frame.
    pub(crate) fn load(self, width: u32, body: &[u8]) -> Result<Model, Corruption> {
        match self {
            Self::Repair | Self::Trained | Self::Mdl => {
                Codebook::load_grammar(body).map(Model::Fixed)
            }
            Self::Stvf => stvf::load(body),
            Self::Tunstall => tunstall::GROWER.load(width, body),
            Self::Aivf => aivf::GROWER.load(width, body),
            Self::Vma => vma::GROWER.load(width, body),
            Self::Aifv | Self::LztHuffman if width != 8 => Err(Corruption::Malformed),
            Self::Aifv => aifv::load(body),
            Self::LztHuffman => lzt::load(body),
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|method| method.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
            Error::InvalidOption(format!(
                "unknown method {name:?}; choose from {}",
                names.join(", ")
            ))
        })
    }
}
