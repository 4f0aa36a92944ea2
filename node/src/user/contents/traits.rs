//! What both kinds do for a query.

use olbsq_protocol::{Atlas, CellKey, Error as ProtocolError, Place, Position, Window};

use super::Locators;
use crate::user::page::WantedPage;
use crate::user::request::Request;

/// Gives the bytes of a chunk of the named file, or nothing if it cannot.
pub(in crate::user) type ReadChunk<'a> = &'a dyn Fn(&str, u32) -> Vec<u8>;

pub(in crate::user) trait Contents: Send + Sync {
    /// One for each transfer. It cannot fail, and their number and size say nothing of where she is or
    /// what she looks for. There are `locators` if the request has a position.
    fn needs(&self, request: &Request, locators: Option<&Locators>) -> Vec<Need>;

    /// Takes what came for each of those. Only for after the hang-up.
    fn open(
        &self,
        request: &Request,
        obtained: &[Obtained],
        read: ReadChunk,
    ) -> Result<Opened, ProtocolError>;

    fn covers(&self, position: Position, request: &Request) -> bool;

    fn atlas(&self) -> Option<&Atlas> {
        None
    }
}

/// What one transfer must bring.
#[derive(Clone)]
pub(in crate::user) struct Need {
    pub(in crate::user) window: Window,
    /// `None` if the cache has the encrypted places.
    pub(in crate::user) page: Option<WantedPage>,
}

/// What it brought.
pub(in crate::user) struct Obtained {
    pub(in crate::user) keys: Vec<CellKey>,
    /// The page with its path.
    pub(in crate::user) record: Option<Vec<u8>>,
}

/// What a query's keys opened, before her radius and filter.
pub(in crate::user) struct Opened {
    pub(in crate::user) places: Vec<Place>,
    /// No place that is nearer is missing; `None` if none at all is.
    pub(in crate::user) complete_to_m: Option<f64>,
    /// The longest list that the publication stands for.
    pub(in crate::user) most: Option<usize>,
}
