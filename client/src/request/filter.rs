//! Picks places by category, text and properties, on the user's own machine.

use olbsq_protocol::{Place, category_names, fold_text};

use super::condition::Condition;
use crate::Error;

/// Which places to keep. Letter case, accents and apostrophes do not count, and `_` and `-` are spaces.
/// The default keeps all.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    categories: Vec<String>,
    words: Vec<String>,
    pub(crate) conditions: Vec<Condition>,
}

impl Filter {
    /// Keeps places that are of any of `categories` and that have every word of `text` in their name,
    /// category or property values. A `;` separates categories, here and in a place.
    pub fn new<'a>(categories: impl IntoIterator<Item = &'a str>, text: &str) -> Self {
        let typed = Vec::from_iter(categories).join(";");
        let mut categories = category_names(&typed);
        if categories.is_empty() && !typed.replace(';', "").trim().is_empty() {
            // Nothing but punctuation, which no place has, and must not pass for no filter at all.
            categories.push("-".into());
        }
        // Split first, so that `K-Market` stays one phrase.
        let words = text.split_whitespace().map(fold_text).filter(|word| !word.is_empty());
        Self { categories, words: words.collect(), conditions: Vec::new() }
    }

    /// Also requires the property `key` to be `value`. A `;` separates alternatives, here and in a
    /// place, and `*` is any value. The id, the name and the category count as properties.
    ///
    /// # Errors
    /// If the key or the value is empty.
    pub fn with_property(mut self, key: &str, value: &str) -> Result<Self, Error> {
        if key.trim().is_empty() || value.replace(';', "").trim().is_empty() {
            let problem = "a condition needs a property and a value; the value * stands for any";
            return Err(Error::Invalid(problem.into()));
        }
        self.conditions.push(Condition::new(key.trim(), value));
        Ok(self)
    }

    /// The distinct categories that it keeps, as they are compared.
    pub fn categories(&self) -> &[String] {
        &self.categories
    }

    pub(crate) fn keeps(&self, place: &Place) -> bool {
        self.keeps_category(place)
            && self.keeps_text(place)
            && self.conditions.iter().all(|condition| condition.holds_for(place))
    }

    fn keeps_category(&self, place: &Place) -> bool {
        let mut its_kinds = place.category.iter().flat_map(|category| category_names(category));
        self.categories.is_empty() || its_kinds.any(|kind| self.categories.contains(&kind))
    }

    fn keeps_text(&self, place: &Place) -> bool {
        if self.words.is_empty() {
            return true;
        }
        let values = place.properties.iter().map(|(_, value)| value);
        let texts: Vec<String> =
            place.name.iter().chain(&place.category).chain(values).map(|t| fold_text(t)).collect();
        self.words.iter().all(|word| texts.iter().any(|text| text.contains(word)))
    }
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
        assert!(keeps(&[""], "cafe-ost") && !keeps(&[], "ost-cafe") && !keeps(&["-"], ""));
        assert!(
            !keeps(&["club"], "") && !keeps(&["restaurant"], "cafe pizza") && !keeps(&[], "street")
        );
    }
}
