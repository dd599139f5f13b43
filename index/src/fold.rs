//! Folding case, so that one index serves searches with and without it.
//!
//! Texts and patterns pass through the same function of single characters. So a string that occurs
//! in a text still does once both are folded, whatever the pattern's own idea of case is.

/// The character that stands for all the cases of `letter`.
fn fold_char(letter: char) -> char {
    let mut upper = letter.to_uppercase();
    let upper = if upper.len() == 1 { upper.next() } else { None };
    upper.unwrap_or(letter).to_lowercase().next().unwrap_or(letter)
}

/// Folds text, remembering the characters that it met last: Unicode's tables are slow to search.
pub(crate) struct CaseFolder {
    recent: Box<[(char, char); 256]>,
}

impl Default for CaseFolder {
    fn default() -> Self {
        Self { recent: Box::new([('\0', '\0'); 256]) }
    }
}

impl CaseFolder {
    /// Appends `text`, folded. Bytes that are not UTF-8 stay as they are.
    pub fn fold(&mut self, mut text: &[u8], out: &mut Vec<u8>) {
        while !text.is_empty() {
            let whole = text.as_chunks::<16>().0.iter().take_while(|chunk| chunk.is_ascii());
            let whole = 16 * whole.count();
            let ascii = whole + text[whole..].iter().take_while(|byte| byte.is_ascii()).count();
            out.extend(text[..ascii].iter().map(u8::to_ascii_lowercase));
            text = &text[ascii..];
            let other = text.iter().take_while(|byte| !byte.is_ascii()).count();
            for chunk in text[..other].utf8_chunks() {
                for letter in chunk.valid().chars() {
                    out.extend(self.fold_char(letter).encode_utf8(&mut [0; 4]).as_bytes());
                }
                out.extend(chunk.invalid());
            }
            text = &text[other..];
        }
    }

    fn fold_char(&mut self, letter: char) -> char {
        // The scripts of China, Japan and Korea have no case.
        if matches!(letter, '\u{3000}'..='\u{9fff}' | '\u{ac00}'..='\u{d7ff}') {
            return letter;
        }
        let recent = &mut self.recent[letter as usize % 256];
        if recent.0 != letter {
            *recent = (letter, fold_char(letter));
        }
        recent.1
    }

    pub fn folded(&mut self, text: &[u8]) -> Vec<u8> {
        let mut out = Vec::with_capacity(text.len());
        self.fold(text, &mut out);
        out
    }
}

/// `string` without the bytes at its ends that its neighbours could make part of a character.
pub(crate) fn whole_characters(string: &[u8]) -> &[u8] {
    let string = &string[string.iter().take_while(|&&byte| byte & 0xc0 == 0x80).count()..];
    &string[..string.len() - string.utf8_chunks().last().map_or(0, |last| last.invalid().len())]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folding_twice_is_folding_once() {
        let mut folder = CaseFolder::default();
        for letter in '\u{80}'..='\u{1ffff}' {
            let folded = folder.fold_char(letter);
            assert_eq!((fold_char(letter), fold_char(folded)), (folded, folded), "{letter:?}");
        }
    }

    #[test]
    fn all_cases_of_a_letter_fold_alike() {
        let text = ["SsſKk\u{212a}Iiıİ ΣσςЖж ßẞ 私".as_bytes(), b"\xc3A\xff"].concat();
        let folded = ["ssskkkiiii σσσжж ßß 私".as_bytes(), b"\xc3a\xff"].concat();
        assert_eq!(CaseFolder::default().folded(&text), folded);
    }
}
