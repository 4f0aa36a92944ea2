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

    /// About the bytes it takes in memory: 128, its text, and 64 for each property.
    ///
    /// The limits on cells and windows count in this unit.
    pub fn weight(&self) -> usize {
        let labels = [&self.id, &self.name, &self.category].into_iter().flatten();
        let properties = self.properties.iter().map(|(key, value)| 64 + key.len() + value.len());
        128 + labels.map(String::len).chain(properties).sum::<usize>()
    }
}
