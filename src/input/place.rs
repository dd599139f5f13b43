//! Where some contents lie among the containers of an input, and the limits on that nesting.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use super::MemberFilter;
use super::format::has_suffix;
use crate::error::{Error, Result};

/// How many containers may enclose a text. Some compressed files hold themselves.
pub(crate) const MAX_NESTING: usize = 4;
/// Containers that are nested with a zip file may give this many bytes, and [`MAX_EXPANSION`] more
/// for each byte of the input. One layer of deflate cannot reach that ratio; a zip bomb exceeds it.
const FREE_EXPANSION: u64 = 128 << 20;
const MAX_EXPANSION: u64 = 2048;
/// What a nested member counts as, since opening it takes time even if it is empty.
const MEMBER_COST: u64 = 16 << 10;

/// The suffixes of files that hold members. That of a compression may follow `tar`.
const CONTAINER_SUFFIXES: &[&str] = &[
    "vf", "tar", "tgz", "taz", "tzst", "txz", "tbz", "tbz2", "tlz", "tlz4", "tbr", "zip", "jar",
    "war", "ear", "apk", "whl",
];

/// The name of a member of a container, which may itself be the member `outer`.
pub(crate) fn nested_name(outer: Option<&[u8]>, inner: Option<&[u8]>) -> Option<Vec<u8>> {
    match (outer, inner) {
        (Some(outer), Some(inner)) => Some([outer, inner].join(&b':')),
        _ => outer.or(inner).map(<[u8]>::to_vec),
    }
}

/// What a [`MemberFilter`] makes of a member.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Choice {
    Chosen,
    LeftOut,
    /// It is not chosen, but it is named like a container, whose own members may be.
    Inside,
}

/// How much has been read of the input, and how much its nested containers have given.
#[derive(Default)]
struct Meter {
    read: Cell<u64>,
    given: Cell<u64>,
}

/// The place of the whole input, of a member, or of what a compression holds.
#[derive(Clone)]
pub(crate) struct Place {
    /// The names of the members that it is in, joined.
    pub name: Option<Arc<[u8]>>,
    /// The name that it would have as a file, whose suffix may tell its format.
    pub file_name: Vec<u8>,
    /// How many containers enclose it.
    pub depth: usize,
    /// The choice of the innermost member that it is in.
    choice: Option<Choice>,
    in_zip: bool,
    meter: Rc<Meter>,
}

impl Place {
    /// The place of an input that is called `file_name`, and of which `len` bytes are known.
    pub fn root(file_name: &[u8], len: u64) -> Self {
        let meter = Rc::new(Meter { read: len.into(), given: 0.into() });
        Self {
            name: None,
            file_name: file_name.into(),
            depth: 0,
            choice: None,
            in_zip: false,
            meter,
        }
    }

    /// The place of the unnamed text that is stored here: `a.br` for `a.br.gz`.
    pub fn unwrapped(&self) -> Self {
        let file_name = without_suffix(&self.file_name).into();
        Self { file_name, depth: self.depth + 1, ..self.clone() }
    }

    /// The place of a member of the container that is here.
    pub fn member(&self, name: &[u8], choice: Choice) -> Self {
        Self {
            name: nested_name(self.name.as_deref(), Some(name)).map(Arc::from),
            file_name: name.into(),
            depth: self.depth + 1,
            choice: Some(choice),
            in_zip: self.in_zip,
            meter: self.meter.clone(),
        }
    }

    /// This place, as that of a zip file.
    #[cfg(feature = "formats")]
    pub(super) fn as_zip(&self) -> Self {
        Self { in_zip: true, ..self.clone() }
    }

    /// Whether text that is found here is wanted.
    pub fn is_chosen(&self) -> bool {
        self.choice.is_none_or(|choice| choice == Choice::Chosen)
    }

    /// What `filter` makes of a member of the container that is here. A member that no glob matches
    /// goes with the member that it is in.
    pub fn choose(&self, filter: &MemberFilter, name: &[u8]) -> Choice {
        if let Some(only) = &filter.only {
            let full = nested_name(self.name.as_deref(), Some(name)).unwrap_or_default();
            let holds =
                |outer: &[u8], inner: &[u8]| matches!(inner.strip_prefix(outer), Some([b':', ..]));
            if holds(&full, only) {
                return Choice::Inside;
            } else if full != *only && !holds(only, &full) {
                return Choice::LeftOut;
            }
        }
        if filter.is_empty() {
            return Choice::Chosen;
        }
        let verdict = match self.name.as_deref() {
            Some(outer) => filter.verdict(&[name, &[outer, name].join(&b':')]),
            None => filter.verdict(&[name]),
        };
        let by_default = self.choice.map_or(filter.chooses_by_default(), |_| self.is_chosen());
        let is_container =
            || has_suffix(name, CONTAINER_SUFFIXES) || has_suffix(without_suffix(name), &["tar"]);
        match verdict {
            _ if verdict.unwrap_or(by_default) => Choice::Chosen,
            None if is_container() => Choice::Inside,
            _ => Choice::LeftOut,
        }
    }

    /// Fails if no container may be opened here.
    pub(super) fn check_depth(&self) -> Result<()> {
        let what = "the nesting of containers";
        if self.depth >= MAX_NESTING {
            return Err(Error::Limit { what, limit: MAX_NESTING as u64 });
        }
        self.count_given(MEMBER_COST as usize)
    }

    /// Notes that `len` more bytes of the whole input have been read.
    pub(super) fn count_read(&self, len: usize) {
        self.meter.read.update(|read| read.saturating_add(len as u64));
    }

    /// Notes that the container here has given `len` more bytes, and fails if that is too many.
    pub(super) fn count_given(&self, len: usize) -> Result<()> {
        if !self.in_zip || self.depth == 0 {
            return Ok(());
        }
        self.meter.given.update(|given| given.saturating_add(len as u64));
        let what = "the expansion of nested containers, as a multiple of the input,";
        if self.is_exhausted() { Err(Error::Limit { what, limit: MAX_EXPANSION }) } else { Ok(()) }
    }

    /// Notes that the container here has begun a member.
    #[cfg(feature = "formats")]
    pub(super) fn count_member(&self) -> Result<()> {
        self.count_given(MEMBER_COST as usize)
    }

    /// Whether nested containers have given all that they may.
    pub(super) fn is_exhausted(&self) -> bool {
        let allowed = self.meter.read.get().saturating_mul(MAX_EXPANSION);
        self.meter.given.get() > allowed.saturating_add(FREE_EXPANSION)
    }
}

fn without_suffix(name: &[u8]) -> &[u8] {
    let last = memchr::memrchr2(b'.', b'/', name).filter(|&at| name[at] == b'.');
    &name[..last.unwrap_or(name.len())]
}
