//! What both kinds do for a query.

use olbsq_protocol::{Atlas, CellKey, Error as ProtocolError, Place, Position, Retrieval, Window};

use super::locators::Locators;
use crate::request::Request;

/// Gives the bytes of a chunk of the named file, or nothing if it cannot.
pub(crate) type ReadChunk<'a> = &'a dyn Fn(&str, u32) -> Vec<u8>;

pub(crate) trait Contents: Send + Sync {
    /// One for each transfer. It cannot fail, and their number and size say nothing of where she is or
    /// what she looks for. There are `locators` if the request has a position.
    fn selections(&self, request: &Request, locators: Option<&Locators>) -> Vec<Selection>;

    /// Takes what came for each of those. Only for after the hang-up.
    fn open(
        &self,
        request: &Request,
        unblinded: &[Unblinded],
        read: ReadChunk,
    ) -> Result<OpenedPlaces, ProtocolError>;

    fn covers(&self, position: Position, request: &Request) -> bool;

    fn atlas(&self) -> Option<&Atlas> {
        None
    }
}

/// The window, and any page, that one transfer is for.
#[derive(Clone)]
pub(crate) struct Selection {
    pub(crate) window: Window,
    /// `None` if the cache has the encrypted places.
    pub(crate) page: Option<WantedPage>,
}

/// Which page she needs. It has no `Debug`, since it is as private as her position.
#[derive(Clone)]
pub(crate) struct WantedPage {
    pub(crate) retrieval: Retrieval,
    pub(crate) number: u32,
}

/// What one transfer brought, once it has been unblinded.
pub(crate) struct Unblinded {
    pub(crate) keys: Vec<CellKey>,
    /// The page with its path.
    pub(crate) record: Option<Vec<u8>>,
}

/// What a query's keys opened, before her radius and filter.
pub(crate) struct OpenedPlaces {
    pub(crate) places: Vec<Place>,
    /// No place that is nearer is missing; `None` if none at all is.
    pub(crate) complete_to_m: Option<f64>,
    /// On a nearest publication its K, beyond which a list may have gaps.
    pub(crate) most: Option<usize>,
}
