//! The one spelling under which text is compared and layers are named.

use unicode_normalization::UnicodeNormalization;

use crate::steers_terminal;

/// `text` without letter case, accents, apostrophes or anything that [steers a
/// terminal](steers_terminal). Its words, which white space, `_` and `-` separate, are joined by
/// one space. Folding it again changes nothing.
///
/// ```
/// assert_eq!(olbsq_protocol::fold_text(" Women’s_Café - Øst"), "womens cafe ost");
/// ```
pub fn fold_text(text: &str) -> String {
    let mut folded = String::with_capacity(text.len());
    for letter in text.nfkd().flat_map(char::to_lowercase) {
        match letter {
            // Only these marks are accents; those of other scripts are vowels and the like.
            '\u{300}'..='\u{36f}' => {}
            '\'' | '‘' | '’' | '\u{2bb}' | '\u{2bc}' => {}
            'ß' => folded.push_str("ss"),
            'æ' => folded.push_str("ae"),
            'œ' => folded.push_str("oe"),
            'þ' => folded.push_str("th"),
            'ø' => folded.push('o'),
            'đ' | 'ð' => folded.push('d'),
            'ħ' => folded.push('h'),
            'ł' => folded.push('l'),
            'ı' => folded.push('i'),
            'ς' => folded.push('σ'),
            _ if letter.is_whitespace() || matches!(letter, '_' | '-' | '\u{2010}') => {
                if !folded.is_empty() && !folded.ends_with(' ') {
                    folded.push(' ');
                }
            }
            _ if steers_terminal(letter) => {}
            _ => folded.push(letter),
        }
    }
    folded.truncate(folded.trim_end().len());
    // Dropping a character can bring marks together in the wrong order, which folding again would change.
    if folded.is_ascii() { folded } else { folded.nfd().collect() }
}

/// The distinct [folded](fold_text) names in a list that `;` separates, in ascending order.
///
/// ```
/// assert_eq!(olbsq_protocol::category_names("Fast_food; bar;;BAR"), ["bar", "fast food"]);
/// ```
pub fn category_names(list: &str) -> Vec<String> {
    // Folding comes first, since it makes semicolons of others.
    let folded = fold_text(list);
    let names = folded.split(';').map(str::trim).filter(|name| !name.is_empty());
    let mut names: Vec<String> = names.map(str::to_owned).collect();
    names.sort_unstable();
    names.dedup();
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_name_fold_alike() {
        for text in
            ["Men's wear", "MEN’S_WEAR", "menʼs-wear", " méns \t\u{a0}_ wear-", "mens\u{202e} wear"]
        {
            assert_eq!(fold_text(text), "mens wear", "{text}");
        }
        assert_eq!(fold_text("İstiklal Straße ΟΔΌΣ"), "istiklal strasse οδοσ");
        assert_eq!(category_names("b\u{ff1b}a; - ;'"), ["a", "b"]);
    }

    /// A user may pick a name from the atlas, and it is folded again.
    #[test]
    fn a_folded_name_is_its_own_name() {
        // Between two Hebrew points that are in order only while something parts them.
        for letter in '\0'..=char::MAX {
            for name in category_names(&format!("a\u{5b4}{letter}\u{5b0}b")) {
                assert_eq!(category_names(&name), [name], "{letter:?}");
            }
        }
    }
}
