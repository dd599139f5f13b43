//! What the property tests and the fuzzer check of conditions.

use std::ops::ControlFlow;

use super::{Condition, Dialects, Key, LogFormat, Picker, of_condition, watch};
use crate::pattern::{LineAutomaton, Verdict};

/// Checks that the automaton of `condition` agrees with the reader wherever it is sure, and that a
/// line that passes has a witness. The picker of its key has to agree too. Returns of how many lines of `text` it was sure.
///
/// # Panics
///
/// If they disagree.
pub fn automaton_agrees(condition: &[u8], format: Option<LogFormat>, text: &[u8]) -> usize {
    let Ok(condition) = Condition::new(condition) else { return 0 };
    let dialects = Dialects { names: vec![condition.key.clone()], format };
    let prepare = |dialect| {
        let key = Key::new(&condition.key, &dialect, format, &[]);
        (of_condition(&condition, &key), watch(&dialect), Picker::new(&key), dialect, key)
    };
    let mut prepared = prepare(dialects.first());
    let mut sure = 0;
    for line in text.split(|&byte| byte == b'\n') {
        if let Some(next) = dialects.at(&prepared.3, line) {
            prepared = prepare(next);
        }
        let (automaton, watch, picker, dialect, key) = &prepared;
        let verdict =
            |it: &LineAutomaton| it.verdict(line.iter().fold(0, |at, &byte| it.step(at, byte)));
        let Ok(holds) = condition.holds(key, line) else { continue };
        let shown = || format!("{} on {}", condition.text, line.escape_ascii());
        if let Some(witnesses) = condition.witnesses().filter(|_| holds) {
            assert!(
                witnesses.iter().any(|it| memchr::memmem::find(line, it).is_some()),
                "{}",
                shown()
            );
        }
        if watch.as_ref().is_some_and(|watch| verdict(watch) == Verdict::Unsure) {
            continue;
        }
        assert!(!dialect.is_header(line) && !dialect.has_open_quote(line, b'\n'), "{}", shown());
        if let Some(picked) = picker.as_ref().and_then(|picker| picked(picker, line)) {
            let mut values = Vec::new();
            key.values(line, &mut |value| {
                values.push(value.to_vec());
                ControlFlow::Continue(())
            });
            assert_eq!(picked, values, "{}", shown());
        }
        if let Some(verdict) =
            automaton.as_ref().ok().map(verdict).filter(|&it| it != Verdict::Unsure)
        {
            assert_eq!(verdict, Verdict::of(holds), "{}", shown());
            sure += 1;
        }
    }
    sure
}

/// The values that `picker` finds in `line`, if it is sure of them.
fn picked(picker: &Picker, line: &[u8]) -> Option<Vec<Vec<u8>>> {
    let (mut values, mut value, mut state) = (Vec::new(), Vec::new(), 0);
    for &byte in line {
        state = picker.automaton.step(state, byte);
        let pick = picker.picks[usize::from(state)];
        values.extend(pick.ends.then(|| std::mem::take(&mut value)));
        value.retain(|_| !pick.starts);
        value.extend(pick.takes.then_some(byte));
    }
    let verdict = picker.automaton.verdict(state);
    values.extend((verdict == Verdict::Match).then_some(value));
    (verdict != Verdict::Unsure).then_some(values)
}
