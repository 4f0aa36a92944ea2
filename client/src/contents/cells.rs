//! A grid: one window of equal cells.

use olbsq_protocol::{Catalog, Error as ProtocolError, Header, Manifest, Position, Window};

use super::locators::Locators;
use super::traits::{Contents, Need, Obtained, Opened, ReadChunk};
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
    fn needs(&self, request: &Request, _: Option<&Locators>) -> Vec<Need> {
        vec![Need { window: self.window(request.area), page: None }]
    }

    fn open(
        &self,
        request: &Request,
        obtained: &[Obtained],
        read: ReadChunk,
    ) -> Result<Opened, ProtocolError> {
        let places =
            self.catalog.open(&obtained[0].keys, |chunk| read(Manifest::CATALOG, chunk))?;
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
        Ok(Opened { places, complete_to_m, most: None })
    }

    fn covers(&self, position: Position, _: &Request) -> bool {
        self.header.grid().covers(position)
    }
}
