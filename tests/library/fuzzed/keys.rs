//! Conditions, and the readers of keys against their automata.

use vfgrep::internals::automaton_agrees;
use vfgrep::{Condition, LogFormat};

const FORMATS: [Option<LogFormat>; 8] = [
    Some(LogFormat::Json),
    Some(LogFormat::Logfmt),
    Some(LogFormat::Access),
    Some(LogFormat::Csv),
    Some(LogFormat::Tsv),
    None,
    None,
    None,
];

/// One byte chooses a format, the first line is a condition, and the rest is text. Returns of how
/// many lines the condition's automaton was sure.
pub fn run(input: &[u8]) -> usize {
    let Some((&choice, rest)) = input.split_first() else { return 0 };
    let (condition, text) = rest.split_at(memchr::memchr(b'\n', rest).unwrap_or(rest.len()));
    automaton_agrees(condition, FORMATS[usize::from(choice % 8)], text)
}

/// The first line is a condition, and the rest any list that it names. If it is refused, that is
/// with a place and an example. No automaton is built, so this tries many more than [`run`].
pub fn parse(input: &[u8]) {
    let (condition, list) = input.split_at(memchr::memchr(b'\n', input).unwrap_or(input.len()));
    if let Err(error) = Condition::with_lists(condition, |_| Ok(list.into())) {
        let message = error.to_string();
        assert!(message.contains("at character") && message.contains("for example"), "{message}");
    }
}

#[test]
fn random_conditions_are_refused_or_agree_with_the_readers() {
    let of_conditions: Vec<&str> = "5|x|1e2|-|.|,|10.0.0.0/8|\"| |^|[|*|é".split('|').collect();
    let of_text = "a=|a.b=|{\"a\":|{\"b\":|}|[|]|\"|\\|5|x|100|10.1.2.3|null| | |,|\t|\n|\n|a,b\n\
        |#fields\ta\n|1.2.3.4 - - [01/Mar/2026:10:00:00 +0000] \"GET / HTTP/1.1\" ";
    let of_text: Vec<&str> = of_text.split('|').collect();
    let mut rng = fastrand::Rng::with_seed(5);
    let mut sure = 0;
    for _ in 0..300 {
        let mut input = vec![rng.u8(..)];
        input.extend(rng.choice(["a", "a.b", "status", ""]).unwrap().bytes());
        input.extend(rng.choice(["=", "!=", "<", ">=", "~", "!~", " in ", "!"]).unwrap().bytes());
        (0..rng.usize(1..3))
            .for_each(|_| input.extend(rng.choice(&of_conditions).unwrap().bytes()));
        input.push(b'\n');
        (0..200).for_each(|_| input.extend(rng.choice(&of_text).unwrap().bytes()));
        parse(&input[1..]);
        sure += run(&input);
    }
    assert!(sure > 1000, "{sure}");
}
