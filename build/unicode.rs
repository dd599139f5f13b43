//! Writes the few Unicode tables that patterns need, as plain arrays of numbers.
//!
//! regex-syntax has the data, but in tables that are full of pointers. Linked into `vfgrep`, they
//! would have the loader adjust some sixty pages at every start.

use std::path::Path;
use std::{env, fs, io};

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind};

fn members(expression: &str) -> ClassUnicode {
    match regex_syntax::parse(expression).map(Hir::into_kind) {
        Ok(HirKind::Class(Class::Unicode(class))) => class,
        other => panic!("{expression} is not a class: {other:?}"),
    }
}

fn chars(class: &ClassUnicode) -> impl Iterator<Item = char> {
    class.iter().flat_map(|range| range.start()..=range.end())
}

fn table(name: &str, pairs: impl Iterator<Item = (char, char)>) -> String {
    let pairs: Vec<(u32, u32)> = pairs.map(|(a, b)| (a.into(), b.into())).collect();
    format!("static {name}: [(u32, u32); {}] = {pairs:?};\n", pairs.len())
}

/// Writes the file that `src/pattern/class.rs` includes.
pub fn write_tables() -> io::Result<()> {
    // The named classes, as glibc derives them from Unicode's properties.
    let graph = r"[[^\p{Cn}\p{Cc}\p{Z}]\u{a0}\u{2007}\u{202f}]";
    let classes = [
        ("ALPHA", r"[\p{Alphabetic}\p{Nd}]"),
        ("UPPER", r"[\p{Uppercase}\p{Lt}]"),
        ("LOWER", r"[\p{Lowercase}\u{1c5}\u{1c8}\u{1cb}\u{1f2}]"),
        ("PUNCT", &format!(r"[{graph}--[\p{{Alphabetic}}\p{{Nd}}]]")),
        ("GRAPH", graph),
        ("PRINT", r"[^\p{Cn}\p{Cc}\p{Zl}\p{Zp}]"),
    ];
    let mut source = String::new();
    for (name, expression) in classes {
        let wide = members(&format!(r"[{expression}--\p{{ASCII}}]"));
        source += &table(name, wide.iter().map(|range| (range.start(), range.end())));
    }

    let mut other_cases = Vec::new();
    for letter in chars(&members(r"[\p{Cased}\p{Changes_When_Casemapped}]")) {
        let mut alike = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
        alike.case_fold_simple();
        other_cases
            .extend(chars(&alike).filter(|&other| other != letter).map(|other| (letter, other)));
    }
    source += &table("OTHER_CASES", other_cases.into_iter());

    let folder = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&folder).join("unicode.rs"), source)
}
