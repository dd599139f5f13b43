//! Where the values of a key are to be found, in the lines of one dialect.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::dialect::{Dialect, Header, LogFormat};
use super::extract::Extract;
use super::read::{self, Each, Seeker};

/// No more names than this are listed of one line.
const MAX_NAMES: usize = 200;

#[derive(Clone, Debug)]
pub(crate) enum Key {
    /// In this group of an expression, or of the next that matches.
    Extracted(Vec<(Extract, usize)>),
    /// In the cells with these indexes, which ascend.
    Cells(Arc<Header>, Vec<usize>),
    /// Under this name, in lines of this format or else of any.
    Named(Vec<u8>, Option<LogFormat>),
}

impl Key {
    /// A group of the `extracts` hides any other key of its name.
    pub fn new(
        name: &[u8],
        dialect: &Dialect,
        format: Option<LogFormat>,
        extracts: &[Extract],
    ) -> Self {
        let group = |extract: &Extract| Some((extract.clone(), extract.group(name)?));
        let groups: Vec<_> = extracts.iter().filter_map(group).collect();
        match dialect {
            _ if !groups.is_empty() => Self::Extracted(groups),
            Dialect::Table(header) => {
                let indexes = (0..header.names.len()).filter(|&at| header.names[at] == name);
                Self::Cells(header.clone(), indexes.collect())
            }
            _ => Self::Named(name.into(), format),
        }
    }

    /// Calls `each` with the values in `line`, unquoted and unescaped, until it breaks.
    #[inline]
    pub fn values(&self, line: &[u8], each: Each) {
        let _ = match self {
            Self::Extracted(groups) => {
                let value = groups.iter().find_map(|(extract, group)| extract.value(*group, line));
                value.map_or(ControlFlow::Continue(()), each)
            }
            Self::Cells(header, _) if header.is_header(line) => return,
            Self::Cells(header, indexes) => read::cells(header, line, indexes, each),
            Self::Named(name, format) => read::named(line, *format, &mut Wanted { name, each }),
        };
    }
}

struct Wanted<'a, 'e> {
    name: &'a [u8],
    each: Each<'e>,
}

impl Seeker for Wanted<'_, '_> {
    #[inline(always)]
    fn enter(&mut self, at: usize, name: &[u8]) -> Option<usize> {
        let end = at + name.len();
        let ends_part = self.name.get(end).is_none_or(|&next| next == b'.');
        (ends_part && self.name.get(at..end) == Some(name)).then_some(end + 1)
    }

    #[inline(always)]
    fn is_whole(&self, at: usize) -> bool {
        at > self.name.len()
    }

    fn value(&mut self, value: &[u8]) -> ControlFlow<()> {
        (self.each)(value)
    }
}

/// Notes every name, and wants no value.
#[derive(Default)]
struct Names {
    path: Vec<u8>,
    all: Vec<Vec<u8>>,
}

impl Seeker for Names {
    fn enter(&mut self, at: usize, name: &[u8]) -> Option<usize> {
        self.path.truncate(at);
        self.path.extend_from_slice(name);
        self.all.extend((self.all.len() < MAX_NAMES).then(|| self.path.clone()));
        self.path.push(b'.');
        (self.all.len() < MAX_NAMES).then_some(self.path.len())
    }

    fn is_whole(&self, _: usize) -> bool {
        false
    }

    fn value(&mut self, _: &[u8]) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// The keys that `line` has in `dialect`. A first line that has none may be an unused header.
pub(crate) fn names_in(line: &[u8], dialect: &Dialect, format: Option<LogFormat>) -> Vec<Vec<u8>> {
    if let Dialect::Table(header) = dialect {
        return header.names.clone();
    }
    let mut names = Names::default();
    let _ = read::named(line, format, &mut names);
    let is_word =
        |name: &Vec<u8>| name.len() < 40 && name.first().is_none_or(|it| !it.is_ascii_digit());
    // One comma in a sentence makes no header.
    let least_len = if line.contains(&b' ') { 3 } else { 2 };
    let is_likely = |names: &Vec<Vec<u8>>| names.len() >= least_len && names.iter().all(is_word);
    if names.all.is_empty() && *dialect == Dialect::Undecided {
        return Header::candidates(line).map(|it| it.names).find(is_likely).unwrap_or_default();
    }
    names.all
}
