//! Near spellings of a category or a property that matched nothing, from what is already on her machine.

use std::collections::BTreeSet;

use olbsq_protocol::limits::{MAX_CATEGORIES, MAX_CATEGORY_BYTES};
use olbsq_protocol::{Atlas, Place, category_names};
use serde::Serialize;

use crate::request::Condition;

const MAX_SUGGESTIONS: usize = 3;
/// One less the share of letters that must change.
const LEAST_LIKENESS: f64 = 0.6;

/// A category that is not in the atlas or, without layers, on any of the places that were opened.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct UnknownCategory {
    /// As it was compared.
    pub category: String,
    /// The known ones that are most like it, the likeliest first.
    pub suggestions: Vec<String>,
    /// Whether the atlas shows that no place anywhere has it.
    #[serde(skip)]
    pub is_nowhere: bool,
}

/// A property that a filter names, and that none of the places that were opened has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct UnknownProperty {
    /// As it was typed.
    pub key: String,
    /// Those of the opened places that are most like it, the likeliest first.
    pub suggestions: Vec<String>,
}

pub(crate) fn unknown_properties(asked: &[Condition], opened: &[Place]) -> Vec<UnknownProperty> {
    let mut unknown = asked
        .iter()
        .filter(|condition| !opened.iter().any(|place| condition.has_key(place)))
        .peekable();
    if opened.is_empty() || unknown.peek().is_none() {
        return Vec::new();
    }
    let mut known = BTreeSet::from(["category", "name"].map(String::from));
    for (key, _) in opened.iter().flat_map(|place| &place.properties) {
        remember(&mut known, key);
    }
    let describe = |Condition { key, .. }: &Condition| UnknownProperty {
        key: key.clone(),
        suggestions: like(key, &known),
    };
    unknown.map(describe).collect()
}

pub(crate) fn unknown_categories(
    asked: &[String],
    atlas: Option<&Atlas>,
    opened: &[Place],
) -> Vec<UnknownCategory> {
    let (mut unknown, mut known) = (BTreeSet::from_iter(asked), BTreeSet::new());
    let layers = atlas.filter(|atlas| atlas.has_category_layers()).map(Atlas::categories);
    let lists = opened.iter().flat_map(|place| &place.category).filter(|_| layers.is_none());
    for name in layers
        .unwrap_or_default()
        .iter()
        .cloned()
        .chain(lists.flat_map(|list| category_names(list)))
    {
        if unknown.is_empty() {
            break;
        }
        unknown.remove(&name);
        remember(&mut known, &name);
    }
    let describe = |name: &String| UnknownCategory {
        category: name.clone(),
        suggestions: like(name, &known),
        is_nowhere: layers.is_some(),
    };
    unknown.into_iter().map(describe).collect()
}

/// The provider chose the text, so only a bounded part of it is kept.
fn remember(known: &mut BTreeSet<String>, name: &str) {
    if name.len() <= MAX_CATEGORY_BYTES && known.len() < MAX_CATEGORIES {
        known.insert(name.to_owned());
    }
}

fn like(name: &str, known: &BTreeSet<String>) -> Vec<String> {
    let likeness = |other: &str| {
        let is_part =
            name.len().min(other.len()) >= 3 && (other.contains(name) || name.contains(other));
        strsim::normalized_damerau_levenshtein(name, other).max(if is_part {
            LEAST_LIKENESS
        } else {
            0.0
        })
    };
    let candidates = known.iter().filter(|_| name.len() <= MAX_CATEGORY_BYTES);
    let mut alike: Vec<_> = candidates
        .map(|other| (likeness(other), other))
        .filter(|(likeness, _)| *likeness >= LEAST_LIKENESS)
        .collect();
    alike.sort_by(|a, b| b.0.total_cmp(&a.0));
    alike.into_iter().take(MAX_SUGGESTIONS).map(|(_, other)| other.clone()).collect()
}
