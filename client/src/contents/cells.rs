//! A grid: one window of equal cells.

use olbsq_protocol::{Catalog, Error as ProtocolError, Header, Manifest, Position, Window};

use super::locators::Locators;
use super::traits::{Contents, OpenedPlaces, ReadChunk, Selection, Unblinded};
use crate::request::{Area, Request};

pub(crate) struct Cells {
    pub(crate) header: Header,
    pub(crate) catalog: Catalog,
}

impl Cells {
    fn window(&self, area: Area) -> Window {
        let grid = self.header.grid();
        match area {
            Area::Around { position, radius_m } => grid.window(position, radius_m),
            Area::Nearest { position, .. } => {
                grid.window_around(position, self.header.window_cap())
            }
            Area::Cells(window) => window.slid_into(grid.size()),
        }
    }
}

impl Contents for Cells {
    fn selections(&self, request: &Request, _: Option<&Locators>) -> Vec<Selection> {
        vec![Selection { window: self.window(request.area), page: None }]
    }

    fn open(
        &self,
        request: &Request,
        unblinded: &[Unblinded],
        read: ReadChunk,
    ) -> Result<OpenedPlaces, ProtocolError> {
        let places =
            self.catalog.open(&unblinded[0].keys, |chunk| read(Manifest::CATALOG, chunk))?;
        let to_unopened = |position| {
            self.header.grid().distance_to_unopened_m(position, self.window(request.area))
        };
        let complete_to_m = match request.area {
            // The window is made to hold the radius, whatever rounding does to the bound.
            Area::Around { position, radius_m } => {
                to_unopened(position).map(|metres| metres.max(radius_m))
            }
            Area::Nearest { position, .. } => to_unopened(position),
            Area::Cells(_) => Some(0.0),
        };
        Ok(OpenedPlaces { places, complete_to_m, most: None })
    }

    fn covers(&self, position: Position, _: &Request) -> bool {
        self.header.grid().covers(position)
    }
}
