//! Bracket expressions.

use crate::pattern::class::Symbol;
use crate::pattern::error::{Fault, PatternError};
use crate::pattern::locale::{Locale, STRAY};
use crate::pattern::set::CharSet;

/// The longest name between `[:` and `:]`, or their like, that is read to its end.
const MAX_NAME: usize = 31;

type Result<T> = std::result::Result<T, PatternError>;

pub(super) struct Bracket {
    pub set: CharSet,
    /// Where the expression ends.
    pub end: usize,
    /// Whether it looks like `[:space:]`, which grep takes for a mistake.
    pub is_bare_class: bool,
}

#[derive(Clone, Copy)]
enum Element<'a> {
    Char(Symbol),
    /// `[:name:]`
    Class(&'a [u8]),
    /// `[=name=]`
    Equivalent(&'a [u8]),
    /// `[.name.]`
    Collating(&'a [u8]),
}

struct Reader<'a> {
    pattern: &'a [u8],
    opened: usize,
    at: usize,
    locale: Locale,
    ignore_case: bool,
    set: CharSet,
}

impl Bracket {
    /// Reads the expression whose `[` is at `opened`.
    pub fn parse(pattern: &[u8], opened: usize, locale: Locale, ignore_case: bool) -> Result<Self> {
        let negated = pattern.get(opened + 1) == Some(&b'^');
        let first = opened + 1 + usize::from(negated);
        if first == pattern.len() {
            return Err(Fault::Invalid.at(opened));
        }
        let set = CharSet::default();
        let mut reader = Reader { pattern, opened, at: first, locale, ignore_case, set };
        let mut only_chars = true;
        while reader.at == first || reader.peek(0)? != b']' {
            only_chars &= reader.item(reader.at == first)?;
        }
        let inside = &pattern[first..reader.at];
        Ok(Self {
            set: if negated { reader.set.negate(locale) } else { reader.set },
            end: reader.at + 1,
            is_bare_class: only_chars
                && matches!(inside, [b':', name @ .., b':'] if name.iter().any(|&byte| byte != b':')),
        })
    }
}

impl<'a> Reader<'a> {
    fn peek(&self, ahead: usize) -> Result<u8> {
        let byte = self.pattern.get(self.at + ahead);
        byte.copied().ok_or_else(|| Fault::OpenBracket.at(self.opened))
    }

    /// Adds an element or a range, and says whether it was a plain character.
    fn item(&mut self, is_first: bool) -> Result<bool> {
        let start = self.at;
        if !is_first && self.peek(0)? == b'-' && self.peek(1).ok() != Some(b']') {
            return Err(Fault::RangeEnd.at(start));
        }
        let element = self.element()?;
        let may_start_range = matches!(element, Element::Char(_) | Element::Collating(_));
        if may_start_range && self.peek(0)? == b'-' && self.peek(1)? != b']' {
            self.at += 1;
            let last = self.element()?;
            return self.add_range(element, last).map(|()| false).map_err(|fault| fault.at(start));
        }
        match element {
            Element::Char(symbol) => self.add_char(symbol),
            Element::Equivalent(name) | Element::Collating(name) => {
                self.add_char(self.named(name).map_err(|fault| fault.at(start))?);
            }
            Element::Class(name) => {
                let either_case = self.ignore_case && matches!(name, b"upper" | b"lower");
                if !self.set.add_class(if either_case { b"alpha" } else { name }, self.locale) {
                    return Err(Fault::ClassName.at(start));
                }
            }
        }
        Ok(matches!(element, Element::Char(_)))
    }

    fn element(&mut self) -> Result<Element<'a>> {
        if let [b'[', mark @ (b':' | b'=' | b'.'), rest @ ..] = &self.pattern[self.at..] {
            let len = rest.windows(2).take(MAX_NAME + 1).position(|pair| pair == [*mark, b']']);
            let name = &rest[..len.ok_or_else(|| Fault::OpenBracket.at(self.opened))?];
            self.at += name.len() + 4;
            return Ok(match mark {
                b':' => Element::Class(name),
                b'=' => Element::Equivalent(name),
                _ => Element::Collating(name),
            });
        }
        let (symbol, len) = self.locale.symbol_at(self.pattern, self.at);
        self.at += len;
        Ok(Element::Char(symbol))
    }

    /// In these locales each character collates alone, and its only name is itself.
    fn named(&self, name: &[u8]) -> std::result::Result<Symbol, Fault> {
        let first = (!name.is_empty()).then(|| self.locale.symbol_at(name, 0));
        first.filter(|first| first.1 == name.len()).map(|first| first.0).ok_or(Fault::Collation)
    }

    fn add_char(&mut self, symbol: Symbol) {
        match symbol {
            STRAY.. => {}
            _ if self.ignore_case => {
                self.locale.cases(symbol).for_each(|case| self.set.add(case, case));
            }
            _ => self.set.add(symbol, symbol),
        }
    }

    fn add_range(&mut self, first: Element, last: Element) -> std::result::Result<(), Fault> {
        let end = |element| match element {
            // grep reads a stray byte here as Latin-1.
            Element::Char(symbol) => Ok(symbol % STRAY),
            Element::Collating(name) => Ok(self.named(name)? % STRAY),
            Element::Class(_) | Element::Equivalent(_) => Err(Fault::RangeEnd),
        };
        let (last, first) = (end(last)?, end(first)?);
        let locale = self.locale;
        let compared = |symbol| if self.ignore_case { locale.upper(symbol) } else { symbol };
        let (low, high) = (compared(first), compared(last));
        if low > high {
            return Err(Fault::RangeEnd);
        } else if !self.ignore_case {
            self.set.add(first, last);
        } else if locale == Locale::C {
            (first..=last).for_each(|symbol| self.add_char(symbol));
        } else if first.max(last) < 0x80 {
            // In UTF-8, grep takes the characters whose upper case lies between those of the ends.
            let uppers = (low..=high).filter(|&symbol| locale.upper(symbol) == symbol);
            uppers.for_each(|symbol| self.add_char(symbol));
        } else {
            self.add_wide_range_in_any_case(first.min(last), last.max(first));
        }
        Ok(())
    }

    fn add_wide_range_in_any_case(&mut self, first: Symbol, last: Symbol) {
        self.set.add(first, last);
        for &symbol in Locale::cased_within(first, last) {
            let outside = self.locale.cases(symbol).filter(|case| !(first..=last).contains(case));
            outside.for_each(|case| self.set.add(case, case));
        }
    }
}
