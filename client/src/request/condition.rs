//! A condition on one property of a place.

use olbsq_protocol::{Place, fold_text};

/// What stands for any value.
const ANY: &str = "*";

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    /// As it was typed.
    pub(crate) key: String,
    folded_key: String,
    /// Any one will do.
    values: Vec<String>,
}

impl Condition {
    pub(crate) fn new(key: &str, value: &str) -> Self {
        let values = alternatives(value).collect();
        Self { key: key.to_owned(), folded_key: fold_text(key), values }
    }

    pub(crate) fn holds_for(&self, place: &Place) -> bool {
        let is_wanted = |value: String| self.values.iter().any(|one| *one == value || one == ANY);
        values_under(&self.folded_key, place).flat_map(alternatives).any(is_wanted)
    }

    pub(crate) fn has_key(&self, place: &Place) -> bool {
        values_under(&self.folded_key, place).next().is_some()
    }
}

/// Keys that differ can fold alike, and `id`, `name` and `category` count as properties.
pub(crate) fn values_under<'a>(
    folded_key: &str,
    place: &'a Place,
) -> impl Iterator<Item = &'a str> {
    let labels = [("id", &place.id), ("name", &place.name), ("category", &place.category)];
    let labels = labels.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?)));
    let properties = place.properties.iter().map(|(key, value)| (&key[..], &value[..]));
    labels
        .chain(properties)
        .filter(move |(key, _)| fold_text(key) == folded_key)
        .map(|(_, value)| value)
}

fn alternatives(list: &str) -> impl Iterator<Item = String> {
    list.split(';').map(str::trim).filter(|value| !value.is_empty()).map(|value| {
        // Folding takes `-` for a space, but the level -1 is not the level 1.
        match value.strip_prefix(['-', '\u{2212}']) {
            Some(unsigned) => format!("-{}", fold_text(unsigned)),
            None => fold_text(value),
        }
    })
}

#[cfg(test)]
mod tests {
    use olbsq_protocol::Position;

    use super::*;

    #[test]
    fn a_whole_value_must_match_however_it_is_spelt() {
        let properties = [
            ("Diet_Vegan", "Only"),
            ("cuisine", "pizza; ice_cream"),
            ("level", "-1"),
            ("note", " "),
        ];
        let place = Place {
            name: Some("Tom’s".into()),
            properties: properties.map(|(key, value)| (key.into(), value.into())).into(),
            ..Place::at(Position::new(0.0, 0.0).unwrap())
        };
        let holds = |(key, value)| Condition::new(key, value).holds_for(&place);
        for condition in [
            ("diet-vegan", "ONLY"),
            ("diet vegan", "yes;only"),
            ("cuisine", "Ice cream"),
            ("cuisine", "*"),
            ("level", "-1"),
            ("level", "\u{2212}1"),
            ("name", "toms"),
        ] {
            assert!(holds(condition), "{condition:?}");
        }
        for condition in [
            ("cuisine", "ice"),
            ("cuisine", ""),
            ("level", "1"),
            ("diet", "only"),
            ("id", "*"),
            ("note", "*"),
        ] {
            assert!(!holds(condition), "{condition:?}");
        }
    }
}
