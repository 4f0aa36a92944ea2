//! What a provider publishes about one spot.

use serde::{Deserialize, Serialize};

use crate::Position;

/// One place. All text is the provider's own and is not to be trusted.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    /// Where it is.
    pub position: Position,
    /// The provider's identifier for it.
    pub id: Option<String>,
    /// What it is called.
    pub name: Option<String>,
    /// What kind of place it is; `;` separates several kinds.
    pub category: Option<String>,
    /// Everything else as key and value, in the order of the source.
    pub properties: Vec<(String, String)>,
}

impl Place {
    /// A place with nothing but a position.
    pub fn at(position: Position) -> Self {
        Self { position, id: None, name: None, category: None, properties: Vec::new() }
    }

    /// About the bytes it takes in memory or as JSON: 128, its text, and 64 for each property.
    ///
    /// A control character counts as the six bytes of its escape. The limits on cells and windows
    /// are in this unit.
    pub fn weight(&self) -> usize {
        let of_text =
            |text: &String| text.len() + 5 * text.bytes().filter(|byte| *byte < b' ').count();
        let labels = [&self.id, &self.name, &self.category].into_iter().flatten();
        let properties =
            self.properties.iter().map(|(key, value)| 64 + of_text(key) + of_text(value));
        128 + labels.map(of_text).chain(properties).sum::<usize>()
    }
}
