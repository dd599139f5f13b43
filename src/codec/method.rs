//! The list of methods: their names, their numbers in the format, and their two halves.

use std::fmt;
use std::str::FromStr;

use super::{Codebook, CompressOptions, Compressor, Model, repair};
use crate::error::{Corruption, Error, Result};

/// A way to build the dictionary. Every method is read and searched without being named.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Re-Pair-VF: the most frequent pairs become phrases.
    #[default]
    Repair,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[Self::Repair];

    /// The name that `vf compress --method` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Repair => "repair",
        }
    }

    /// The method's number in a dictionary frame.
    pub(crate) fn id(self) -> u8 {
        match self {
            Self::Repair => 1,
        }
    }

    pub(crate) fn from_id(id: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|method| method.id() == id)
    }

    /// The writing half. Refuses a width that the method can never use.
    pub(crate) fn compressor(self, options: &CompressOptions) -> Result<Box<dyn Compressor>> {
        match self {
            Self::Repair => repair::compressor(options),
        }
    }

    /// The reading half, from the untrusted body of a dictionary frame.
    pub(crate) fn load(self, _width: u32, body: &[u8]) -> Result<Model, Corruption> {
        match self {
            Self::Repair => Codebook::load_grammar(body).map(Model::Fixed),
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
