//! What the expression of an extraction means.
//!
//! regex-syntax parses it. That crate's own translator is not used, since its Unicode tables would
//! slow down every start of `vfgrep`. So named classes, word edges and case are those of ASCII.

use regex_syntax::ast::{self, AssertionKind, Ast, ClassSet, ClassSetItem, Flag, GroupKind};
use regex_syntax::ast::{ClassPerlKind, RepetitionKind, RepetitionRange};
use regex_syntax::hir::{self, ClassUnicode, ClassUnicodeRange, Hir, Look};

/// Where an expression is at fault, and why.
type Fault = (ast::Span, String);

#[derive(Clone, Copy)]
struct Translator {
    /// Whether a character is a UTF-8 sequence, and not a byte.
    utf8: bool,
    ignores_case: bool,
}

pub(super) fn parse(expression: &str, utf8: bool) -> Result<Hir, Fault> {
    let parsed = ast::parse::Parser::new().parse(expression);
    let parsed = parsed.map_err(|error| (*error.span(), error.kind().to_string()))?;
    Translator { utf8, ignores_case: false }.translate(&parsed)
}

fn unsupported<T>(span: &ast::Span) -> Result<T, Fault> {
    Err((*span, "this is not supported".into()))
}

fn class_of(ranges: impl IntoIterator<Item = (char, char)>, is_negated: bool) -> ClassUnicode {
    let mut class =
        ClassUnicode::new(ranges.into_iter().map(|it| ClassUnicodeRange::new(it.0, it.1)));
    if is_negated {
        class.negate();
    }
    class
}

fn ascii_class(holds: impl Fn(&u8) -> bool, is_negated: bool) -> ClassUnicode {
    class_of((0..0x80).filter(holds).map(|byte| (byte.into(), byte.into())), is_negated)
}

fn is_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

impl Translator {
    fn translate(&mut self, ast: &Ast) -> Result<Hir, Fault> {
        let class = match ast {
            Ast::Empty(_) => return Ok(Hir::empty()),
            Ast::Flags(set) => return self.set(&set.flags).map(|()| Hir::empty()),
            Ast::Concat(all) => return self.each(&all.asts).map(Hir::concat),
            Ast::Alternation(any) => return self.each(&any.asts).map(Hir::alternation),
            Ast::Group(group) => return self.group(group),
            Ast::Repetition(repetition) => {
                let (min, max) = match repetition.op.kind {
                    RepetitionKind::ZeroOrOne => (0, Some(1)),
                    RepetitionKind::ZeroOrMore => (0, None),
                    RepetitionKind::OneOrMore => (1, None),
                    RepetitionKind::Range(RepetitionRange::Exactly(count)) => (count, Some(count)),
                    RepetitionKind::Range(RepetitionRange::AtLeast(min)) => (min, None),
                    RepetitionKind::Range(RepetitionRange::Bounded(min, max)) => (min, Some(max)),
                };
                let (greedy, sub) = (repetition.greedy, self.translate(&repetition.ast)?.into());
                return Ok(Hir::repetition(hir::Repetition { min, max, greedy, sub }));
            }
            Ast::Assertion(assertion) => {
                return Ok(Hir::look(match assertion.kind {
                    AssertionKind::StartLine | AssertionKind::StartText => Look::Start,
                    AssertionKind::EndLine | AssertionKind::EndText => Look::End,
                    AssertionKind::WordBoundary => Look::WordAscii,
                    AssertionKind::NotWordBoundary => Look::WordAsciiNegate,
                    AssertionKind::WordBoundaryStartAngle => Look::WordStartAscii,
                    AssertionKind::WordBoundaryEndAngle => Look::WordEndAscii,
                    _ => return unsupported(&assertion.span),
                }));
            }
            Ast::Literal(literal) if !literal.c.is_ascii() => {
                return Ok(Hir::literal(literal.c.to_string().into_bytes()));
            }
            Ast::Literal(literal) => ClassSetItem::Literal((**literal).clone()),
            Ast::ClassPerl(class) => ClassSetItem::Perl((**class).clone()),
            Ast::ClassBracketed(class) => ClassSetItem::Bracketed(class.clone()),
            Ast::ClassUnicode(class) => return unsupported(&class.span),
            Ast::Dot(_) => return Ok(self.of_class(class_of([], true))),
        };
        Ok(self.of_class(self.class(&class)?))
    }

    fn each(&mut self, asts: &[Ast]) -> Result<Vec<Hir>, Fault> {
        asts.iter().map(|ast| self.translate(ast)).collect()
    }

    /// Flags that are set in a group end with it.
    fn group(mut self, group: &ast::Group) -> Result<Hir, Fault> {
        if let GroupKind::NonCapturing(flags) = &group.kind {
            self.set(flags)?;
        }
        let sub = self.translate(&group.ast)?;
        Ok(match &group.kind {
            GroupKind::NonCapturing(_) => sub,
            GroupKind::CaptureIndex(index) => {
                Hir::capture(hir::Capture { index: *index, name: None, sub: sub.into() })
            }
            GroupKind::CaptureName { name, .. } => Hir::capture(hir::Capture {
                index: name.index,
                name: Some(name.name.as_str().into()),
                sub: sub.into(),
            }),
        })
    }

    fn set(&mut self, flags: &ast::Flags) -> Result<(), Fault> {
        self.ignores_case = flags.flag_state(Flag::CaseInsensitive).unwrap_or(self.ignores_case);
        flags.flag_state(Flag::SwapGreed).map_or(Ok(()), |_| unsupported(&flags.span))
    }

    fn class(self, item: &ClassSetItem) -> Result<ClassUnicode, Fault> {
        let mut class = match item {
            ClassSetItem::Literal(one) => class_of([(one.c, one.c)], false),
            ClassSetItem::Range(range) => class_of([(range.start.c, range.end.c)], false),
            ClassSetItem::Perl(class) => match class.kind {
                ClassPerlKind::Digit => ascii_class(u8::is_ascii_digit, class.negated),
                ClassPerlKind::Space => {
                    ascii_class(|it| matches!(it, 9..=13 | b' '), class.negated)
                }
                ClassPerlKind::Word => ascii_class(is_word, class.negated),
            },
            ClassSetItem::Ascii(class) => {
                let holds = match class.kind {
                    ast::ClassAsciiKind::Alnum => u8::is_ascii_alphanumeric,
                    ast::ClassAsciiKind::Alpha => u8::is_ascii_alphabetic,
                    ast::ClassAsciiKind::Digit => u8::is_ascii_digit,
                    ast::ClassAsciiKind::Lower => u8::is_ascii_lowercase,
                    ast::ClassAsciiKind::Punct => u8::is_ascii_punctuation,
                    ast::ClassAsciiKind::Space => u8::is_ascii_whitespace,
                    ast::ClassAsciiKind::Upper => u8::is_ascii_uppercase,
                    ast::ClassAsciiKind::Xdigit => u8::is_ascii_hexdigit,
                    _ => return unsupported(&class.span),
                };
                ascii_class(holds, class.negated)
            }
            ClassSetItem::Union(union) => {
                let mut all = ClassUnicode::empty();
                union
                    .items
                    .iter()
                    .try_for_each(|item| self.class(item).map(|it| all.union(&it)))?;
                all
            }
            ClassSetItem::Bracketed(brackets) => {
                let ClassSet::Item(inside) = &brackets.kind else {
                    return unsupported(&brackets.span);
                };
                let inside = self.class(inside)?;
                return Ok(class_of(
                    inside.iter().map(|it| (it.start(), it.end())),
                    brackets.negated,
                ));
            }
            ClassSetItem::Empty(_) | ClassSetItem::Unicode(_) => return unsupported(item.span()),
        };
        if self.ignores_case {
            let has =
                |byte: u8| class.iter().any(|it| (it.start()..=it.end()).contains(&byte.into()));
            class.union(&ascii_class(|byte| byte.is_ascii_alphabetic() && has(byte ^ 0x20), false));
        }
        Ok(class)
    }

    /// Where a character is a byte, a class that goes beyond ASCII takes any byte there.
    fn of_class(self, class: ClassUnicode) -> Hir {
        let byte = |end: char, beyond: u8| if end.is_ascii() { end as u8 } else { beyond };
        let ranges = class
            .iter()
            .map(|it| hir::ClassBytesRange::new(byte(it.start(), 0x80), byte(it.end(), 0xff)));
        let bytes = hir::ClassBytes::new(ranges);
        Hir::class(if self.utf8 { hir::Class::Unicode(class) } else { hir::Class::Bytes(bytes) })
    }
}

#[cfg(test)]
mod tests {
    use regex_automata::util::syntax;

    #[test]
    fn an_expression_means_what_the_crates_translator_makes_of_it() {
        let expressions = [
            r"^\S+ \S+ (?<level>[A-Z]+) (x|yz)*?$",
            r"(?i)from (?P<a>[^a-f\d]{2,5}) (?-i:b)c{3,}\b",
            r"(a(?i)b|c)d[[:xdigit:]_\W]?\D{2}\<é\B",
            r"(?x) a [[:^alpha:][^b]] \w \> \z",
        ];
        for expression in expressions {
            let config = syntax::Config::new().unicode(false).utf8(false);
            let expected = syntax::parse_with(expression, &config).unwrap();
            assert_eq!(super::parse(expression, false), Ok(expected), "{expression}");
        }
        for expression in ["(?s)[^é-ü].é", "(?<a>[^ ]+)"] {
            assert_eq!(super::parse(expression, true), Ok(syntax::parse(expression).unwrap()));
        }
        assert_eq!(super::parse(r"a\pL", true).unwrap_err().0.start.column, 2);
    }
}
