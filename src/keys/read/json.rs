//! Reading a JSON object. Only the parts on the way to the wanted key are looked into.

use super::{Seeker, is_space, until};
use crate::quoted::{string_end, unescape};

/// Values inside more objects and arrays than this are passed over.
const MAX_DEPTH: usize = 64;

/// The reading of one line. A method gives `None` at a fault, or once the seeker has had enough.
pub(super) struct Json<'a, S> {
    pub line: &'a [u8],
    pub at: usize,
    pub seeker: &'a mut S,
}

impl<'a, S: Seeker> Json<'a, S> {
    /// Takes the next byte that is no space.
    #[inline(always)]
    fn next(&mut self) -> Option<u8> {
        loop {
            let byte = *self.line.get(self.at)?;
            self.at += 1;
            if !is_space(byte) {
                return Some(byte);
            }
        }
    }

    /// Takes the rest of a string.
    #[inline(always)]
    fn string(&mut self) -> Option<&'a [u8]> {
        let end = string_end(self.line, self.at)?;
        Some(&self.line[std::mem::replace(&mut self.at, end + 1)..end])
    }

    /// Reads the rest of an object that is at this `place` of the seeker.
    pub fn object(&mut self, place: usize, depth: usize) -> Option<()> {
        loop {
            let name = match self.next()? {
                b'"' => self.string()?,
                b',' => continue,
                byte => return (byte == b'}').then_some(()),
            };
            self.next().filter(|&byte| byte == b':')?;
            let place = self.seeker.enter(place, &unescape(name));
            let first = self.next()?;
            self.value(first, place, depth)?;
        }
    }

    /// Reads the value that begins with the byte `first`, which has been taken.
    #[inline(always)]
    fn value(&mut self, first: u8, place: Option<usize>, depth: usize) -> Option<()> {
        let is_wanted = place.is_some_and(|place| self.seeker.is_whole(place));
        match (first, place.filter(|_| depth < MAX_DEPTH)) {
            (b'{', Some(place)) if !is_wanted => self.object(place, depth + 1),
            (b'[', Some(place)) => self.array(place, depth + 1),
            (b'{' | b'[', _) => self.skip_nested(),
            (b',' | b'}' | b']', _) => None,
            (b'"', _) => {
                let text = self.string()?;
                (!is_wanted || self.seeker.value(&unescape(text)).is_continue()).then_some(())
            }
            _ => {
                let start = self.at - 1;
                self.at =
                    until(self.line, start, |it| matches!(it, b',' | b'}' | b']') || is_space(it));
                // What reaches the end of the line may have been cut short.
                let text = self.line.get(self.at).map(|_| &self.line[start..self.at])?;
                (!is_wanted || text == b"null" || self.seeker.value(text).is_continue())
                    .then_some(())
            }
        }
    }

    fn array(&mut self, place: usize, depth: usize) -> Option<()> {
        loop {
            match self.next()? {
                b']' => return Some(()),
                b',' => {}
                first => self.value(first, Some(place), depth)?,
            }
        }
    }

    /// Passes over the rest of an object or an array, by counting brackets.
    fn skip_nested(&mut self) -> Option<()> {
        let mut depth = 1_usize;
        while depth > 0 {
            match self.next()? {
                b'"' => drop(self.string()?),
                b'{' | b'[' => depth += 1,
                b'}' | b']' => depth -= 1,
                _ => {}
            }
        }
        Some(())
    }
}
