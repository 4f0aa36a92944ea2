//! Where an advert came from, and its seniority.

use crate::net::Origin;

/// Who passed an advert on and when, as a count of adverts. The node's own have no source, and
/// neither have those that a peer she named sent of itself; no flood pushes these out.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub(super) source: Option<Origin>,
    pub(super) number: u64,
}
