//! Picks places by category and text, on the user's own machine.

use olbsq_protocol::Place;
use unicode_normalization::UnicodeNormalization;

/// Which places to keep. Letter case and accents do not count. The default keeps all.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    categories: Vec<String>,
    words: Vec<String>,
}

impl Filter {
    /// Keeps places that are of any of `categories` and that have every word of `text` in their name,
    /// category or property values. A `;` separates categories, here and in a place.
    pub fn new<'a>(categories: impl IntoIterator<Item = &'a str>, text: &str) -> Self {
        Self {
            categories: categories.into_iter().flat_map(kinds).collect(),
            words: fold(text).split_whitespace().map(str::to_owned).collect(),
        }
    }

    pub(super) fn keeps(&self, place: &Place) -> bool {
        self.keeps_category(place) && self.keeps_text(place)
    }

    fn keeps_category(&self, place: &Place) -> bool {
        let mut its_kinds = place.category.iter().flat_map(|category| kinds(category));
        self.categories.is_empty() || its_kinds.any(|kind| self.categories.contains(&kind))
    }

    fn keeps_text(&self, place: &Place) -> bool {
        if self.words.is_empty() {
            return true;
        }
        let values = place.properties.iter().map(|(_, value)| value);
        let texts: Vec<String> =
            place.name.iter().chain(&place.category).chain(values).map(|t| fold(t)).collect();
        self.words.iter().all(|word| texts.iter().any(|text| text.contains(word)))
    }
}

fn kinds(category: &str) -> impl Iterator<Item = String> {
    category.split(';').map(|kind| fold(kind.trim())).filter(|kind| !kind.is_empty())
}

fn fold(text: &str) -> String {
    let mut folded = String::with_capacity(text.len());
    for letter in text.nfkd().flat_map(char::to_lowercase) {
        match letter {
            // Only these marks are accents; those of other scripts are vowels and the like.
            '\u{300}'..='\u{36f}' => {}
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
            '’' | '‘' => folded.push('\''),
            letter => folded.push(letter),
        }
    }
    folded
}

#[cfg(test)]
mod tests {
    use olbsq_protocol::Position;

    use super::*;

    #[test]
    fn case_and_accents_do_not_count_and_a_semicolon_separates() {
        let place = Place {
            name: Some("Pääposti Café Øst".into()),
            category: Some("Nightclub; restaurant".into()),
            properties: vec![("street".into(), "İstiklal Straße ΟΔΌΣ".into())],
            ..Place::at(Position::new(0.0, 0.0).unwrap())
        };
        let keeps =
            |categories: &[&str], text| Filter::new(categories.iter().copied(), text).keeps(&place);
        for category in ["nightclub", "RESTAURANT", "réstaurant", "bar;nightclub"] {
            assert!(keeps(&[category], ""), "{category}");
        }
        for text in ["paaposti", "CAFE\u{301} ost", "istiklal STRASSE", "οδος"] {
            assert!(keeps(&[], text), "{text}");
        }
        assert!(keeps(&["bar", "restaurant"], "cafe"));
        assert!(
            !keeps(&["club"], "") && !keeps(&["restaurant"], "cafe pizza") && !keeps(&[], "street")
        );
    }
}
