//! Where an advert came from, and in which order.

use crate::net::Origin;

#[derive(Clone, Copy)]
pub(super) struct Arrival {
    /// Who passed it on. It is `None` for the node's own adverts, and for those that a named peer sent about
    /// itself. A flood never evicts these.
    pub(super) source: Option<Origin>,
    /// How many adverts had come before.
    pub(super) number: u64,
}
