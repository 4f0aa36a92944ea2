//! Her position and categories, made ready for any atlas before the first connection of a query.

use olbsq_protocol::{Locator, Position};

use crate::request::Filter;

#[derive(Clone)]
pub(crate) struct Locators {
    pub(crate) all_places: Locator,
    /// One for each category that she has named; without any, the one for all places.
    pub(crate) by_category: Vec<Locator>,
}

impl Locators {
    pub(crate) fn new(position: Position, filter: &Filter) -> Self {
        let all_places = Locator::new(position, None);
        let by_category = match filter.categories() {
            [] => vec![all_places.clone()],
            names => names.iter().map(|name| Locator::new(position, Some(name))).collect(),
        };
        Self { all_places, by_category }
    }
}
