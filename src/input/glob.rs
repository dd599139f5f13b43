//! Shell wildcards, as `fnmatch` reads them without flags.
//!
//! The C function is not called because its answer depends on the host's locale, which would make
//! the commands, the library and Python choose different members. Here names are always UTF-8, and
//! a byte that is not counts as one character.

/// A character, or a stray byte as a number above all characters.
type Symbol = u32;

const STRAY_BYTES: Symbol = char::MAX as Symbol + 1;

pub(super) fn symbols(bytes: &[u8]) -> Vec<Symbol> {
    let mut symbols = Vec::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        symbols.extend(chunk.valid().chars().map(Symbol::from));
        symbols.extend(chunk.invalid().iter().map(|&byte| STRAY_BYTES + Symbol::from(byte)));
    }
    symbols
}

/// Whether `symbol` is the character `wanted`.
pub(super) fn is(symbol: Symbol, wanted: char) -> bool {
    symbol == Symbol::from(wanted)
}

/// Whether all of `name` matches `glob`. A wildcard may match a slash or a leading dot.
pub(super) fn matches(mut glob: &[Symbol], mut name: &[Symbol]) -> bool {
    // What followed the latest `*`, and the name that it was last tried on.
    let mut retry = None;
    loop {
        match (glob.split_first(), name.split_first()) {
            (None, None) => return true,
            (Some((&first, rest)), _) if is(first, '*') => {
                glob = rest;
                retry = Some((glob, name));
                continue;
            }
            (Some(_), Some((&symbol, later))) => {
                if let Some(rest) = match_one(glob, symbol) {
                    glob = rest;
                    name = later;
                    continue;
                }
            }
            _ => {}
        }
        let Some((after_star, [_, later @ ..])) = retry else { return false };
        glob = after_star;
        name = later;
        retry = Some((glob, name));
    }
}

/// The rest of `glob`, if its first item matches `symbol`.
fn match_one(glob: &[Symbol], symbol: Symbol) -> Option<&[Symbol]> {
    let (&first, rest) = glob.split_first()?;
    if is(first, '?') {
        return Some(rest);
    }
    if is(first, '[')
        && let Some((holds, rest)) = match_bracket(rest, symbol)
    {
        return holds.then_some(rest);
    }
    let (wanted, rest) = literal(glob)?;
    (wanted == symbol).then_some(rest)
}

/// The first character of `glob`, less any backslash that quotes it, and what follows.
fn literal(glob: &[Symbol]) -> Option<(Symbol, &[Symbol])> {
    match glob {
        [quote, first, rest @ ..] if is(*quote, '\\') => Some((*first, rest)),
        [first, rest @ ..] => Some((*first, rest)),
        [] => None,
    }
}

/// Whether the set that follows a `[` holds `symbol`, and what follows its `]`, if it has one.
fn match_bracket(set: &[Symbol], symbol: Symbol) -> Option<(bool, &[Symbol])> {
    let negated = set.first().is_some_and(|&first| is(first, '!') || is(first, '^'));
    let mut set = &set[usize::from(negated)..];
    let mut holds = false;
    loop {
        if let Some((is_member, rest)) = match_class(set, symbol) {
            holds |= is_member;
            set = rest;
        } else {
            let (low, rest) = literal(set)?;
            let (high, rest) = match rest {
                [dash, next, ..] if is(*dash, '-') && !is(*next, ']') => literal(&rest[1..])?,
                _ => (low, rest),
            };
            holds |= (low..=high).contains(&symbol);
            set = rest;
        }
        if is(*set.first()?, ']') {
            return Some((holds != negated, &set[1..]));
        }
    }
}

/// If `set` begins with a class such as `[:digit:]`: whether it holds `symbol`, and what follows.
fn match_class(set: &[Symbol], symbol: Symbol) -> Option<(bool, &[Symbol])> {
    if !is(*set.first()?, '[') {
        return None;
    }
    let len = set.iter().position(|&symbol| is(symbol, ']'))? + 1;
    let class: String = set[..len].iter().filter_map(|&symbol| char::from_u32(symbol)).collect();
    let holds: fn(char) -> bool = match class.as_str() {
        "[:alnum:]" => char::is_alphanumeric,
        "[:alpha:]" => char::is_alphabetic,
        "[:blank:]" => |found| matches!(found, ' ' | '\t'),
        "[:cntrl:]" => char::is_control,
        "[:digit:]" => |found| found.is_ascii_digit(),
        "[:graph:]" => |found| !found.is_control() && !found.is_whitespace(),
        "[:lower:]" => char::is_lowercase,
        "[:print:]" => |found| !found.is_control(),
        "[:punct:]" => |found| found.is_ascii_punctuation(),
        "[:space:]" => char::is_whitespace,
        "[:upper:]" => char::is_uppercase,
        "[:xdigit:]" => |found| found.is_ascii_hexdigit(),
        _ => return None,
    };
    Some((char::from_u32(symbol).is_some_and(holds), &set[len..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fits(glob: &[u8], name: &[u8]) -> bool {
        matches(&symbols(glob), &symbols(name))
    }

    #[test]
    fn a_character_or_a_stray_byte_is_one_symbol() {
        assert!(fits(b"caf?", "café".as_bytes()));
        assert!(fits(b"caf?", b"caf\xe9"));
        assert!(!fits("café".as_bytes(), b"caf\xe9"));
        assert!(fits(br"a\", br"a\"));
        assert!(fits(b"a[", b"a["));
    }

    #[cfg(unix)]
    #[test]
    fn random_globs_match_as_they_do_for_fnmatch() {
        use std::ffi::CString;

        let items: Vec<_> = r"a b / . ] * * ? \* [ab] [!a] [^/] []a] [a-c] [a-] [\]] [[:digit:]b]"
            .split(' ')
            .collect();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut matched = 0;
        for _ in 0..30_000 {
            let glob: String =
                (0..rng.usize(..5)).map(|_| items[rng.usize(..items.len())]).collect();
            let name: Vec<u8> =
                (0..rng.usize(..5)).map(|_| b"aabc/.]*-1"[rng.usize(..10)]).collect();
            let c_glob = CString::new(glob.as_str()).unwrap();
            let c_name = CString::new(name.as_slice()).unwrap();
            // SAFETY: both are C strings.
            let expected = unsafe { libc::fnmatch(c_glob.as_ptr(), c_name.as_ptr(), 0) == 0 };
            assert_eq!(fits(glob.as_bytes(), &name), expected, "{glob} on {c_name:?}");
            matched += usize::from(expected);
        }
        assert!(matched > 1000);
    }
}
