//! A query's filters as the scan applies them. It shares no code with the node's.

use olbsq_node::protocol::Place;
use unicode_normalization::UnicodeNormalization;

/// Letters that are not a plain one with an accent, and what people type for them.
const SPELLINGS: [(&str, &str); 10] = [
    ("ß", "ss"),
    ("æ", "ae"),
    ("œ", "oe"),
    ("þ", "th"),
    ("ø", "o"),
    ("đð", "d"),
    ("ħ", "h"),
    ("ł", "l"),
    ("ı", "i"),
    ("ς", "σ"),
];
const APOSTROPHES: &str = "'’‘ʼʻ";
const SEPARATORS: &str = "_-‐";

#[derive(Debug, Default)]
pub(crate) struct Filter {
    pub(crate) categories: Vec<String>,
    pub(crate) text: Option<String>,
}

impl Filter {
    /// One filter for each layer of a nearest publication that the query asks for.
    pub(super) fn layers(&self) -> Vec<Self> {
        let layer = |kind: Vec<String>| Self { categories: vec![kind.join(" ")], text: None };
        let layers = Vec::from_iter(kinds(&self.categories).into_iter().map(layer));
        if layers.is_empty() { vec![Self::default()] } else { layers }
    }

    pub(super) fn admits(&self, place: &Place) -> bool {
        let (wanted, own) = (kinds(&self.categories), kinds(place.category.as_slice()));
        let has = |word: &String| {
            let values = place.properties.iter().map(|(_, value)| value);
            let texts = place.name.iter().chain(&place.category).chain(values);
            texts.flat_map(|text| words(text)).any(|own| own.contains(word))
        };
        (wanted.is_empty() || wanted.iter().any(|kind| own.contains(kind)))
            && self.text.iter().flat_map(|text| words(text)).all(|word| has(&word))
    }
}

fn kinds(categories: &[String]) -> Vec<Vec<String>> {
    let each = categories.iter().flat_map(|category| category.split(';')).map(words);
    each.filter(|kind| !kind.is_empty()).collect()
}

fn words(text: &str) -> Vec<String> {
    let is_ignored = |c: char| ('\u{300}'..'\u{370}').contains(&c) || APOSTROPHES.contains(c);
    let mut plain = String::from_iter(text.nfkd()).to_lowercase().replace(is_ignored, "");
    for (letters, typed) in SPELLINGS {
        plain = plain.replace(|c| letters.contains(c), typed);
    }
    let words = plain.split(|c: char| c.is_whitespace() || SEPARATORS.contains(c));
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use olbsq_node::protocol::Position;

    use super::*;

    #[test]
    fn spelling_does_not_count_but_every_word_and_the_whole_category_do() {
        let place = Place {
            name: Some("L’Étoile Großmarkt".into()),
            category: Some("fast_food; Bar".into()),
            properties: vec![("cuisine".into(), "tex-mex".into())],
            ..Place::at(Position::new(0.0, 0.0).unwrap())
        };
        for (category, text, is_admitted) in [
            ("Fast Food", "letoile GROSS", true),
            ("pub;bar", "l'etoile tex_mex", true),
            ("", "", true),
            ("fast", "", false),
            ("bar", "etoile pizza", false),
            ("", "cuisine", false),
        ] {
            let filter = Filter { categories: vec![category.into()], text: Some(text.into()) };
            assert_eq!(filter.admits(&place), is_admitted, "{category}, {text}");
        }
    }
}
