//! A nearest publication: one region for each category.

use olbsq_protocol::{
    Atlas, Error as ProtocolError, Header, Manifest, Neighbours, Position, Region, Retrieval,
    Window,
};

use super::locators::Locators;
use super::traits::{Contents, OpenedPlaces, ReadChunk, Selection, Unblinded, WantedPage};
use crate::request::{Area, Request};

pub(crate) struct Regions {
    pub(crate) header: Header,
    pub(crate) atlas: Atlas,
    /// If the pages are fetched privately.
    pub(crate) retrieval: Option<Retrieval>,
}

impl Regions {
    /// One region for each category that she typed, whether or not the atlas has it. Otherwise the number of
    /// transfers would show which categories those are. Without category layers, one region in all.
    fn find(&self, locators: &Locators) -> Vec<Region> {
        match self.atlas.has_category_layers() {
            true => locators.by_category.iter().map(|locator| self.atlas.find(locator)).collect(),
            false => vec![self.atlas.find(&locators.all_places)],
        }
    }

    /// For after the hang-up.
    fn locate(&self, position: Position, request: &Request) -> Vec<Region> {
        self.find(&Locators::new(position, &request.filter))
    }

    fn windows(&self, area: Area, locators: Option<&Locators>) -> Vec<Window> {
        match area {
            Area::Cells(window) => vec![window.slid_into(self.header.grid().size())],
            _ => locators.into_iter().flat_map(|all| self.find(all)).map(Region::window).collect(),
        }
    }
}

impl Contents for Regions {
    fn selections(&self, request: &Request, locators: Option<&Locators>) -> Vec<Selection> {
        let selection = |window: Window| {
            // A spare cell has no page, and she must still ask for one.
            let region = self.atlas.region_at(window.first);
            let number = region.map_or(0, |region| self.atlas.page(region));
            Selection {
                window,
                page: self.retrieval.clone().map(|retrieval| WantedPage { retrieval, number }),
            }
        };
        self.windows(request.area, locators).into_iter().map(selection).collect()
    }

    fn open(
        &self,
        request: &Request,
        unblinded: &[Unblinded],
        read: ReadChunk,
    ) -> Result<OpenedPlaces, ProtocolError> {
        let open = |(region, Unblinded { keys, record }): (Region, &Unblinded)| match record {
            Some(record) => self.atlas.open_record(region, &keys[0], record),
            None => self.atlas.open(region, &keys[0], |chunk| read(Manifest::PAGES, chunk)),
        };
        let Some((position, terms)) = request.area.position().zip(self.header.nearest()) else {
            let region = self.atlas.region_at(self.windows(request.area, None)[0].first);
            let places = region.map(|region| open((region, &unblinded[0]))).transpose()?;
            return Ok(OpenedPlaces {
                places: places.unwrap_or_default(),
                complete_to_m: Some(0.0),
                most: None,
            });
        };
        let regions = self.locate(position, request).into_iter().zip(unblinded).map(open);
        let near = Neighbours::new(terms, position, regions.collect::<Result<Vec<_>, _>>()?);
        Ok(OpenedPlaces {
            places: near.places.into_iter().map(|neighbour| neighbour.place).collect(),
            complete_to_m: Some(near.complete_to_m),
            most: Some(terms.k as usize),
        })
    }

    fn covers(&self, position: Position, request: &Request) -> bool {
        // A category's layer alone cannot tell: an unknown category is empty everywhere, and a rare one's
        // regions span the globe. So the layer of all places must cover the position too.
        let mut layers = self.locate(position, request);
        layers.retain(|region| region.has_layer());
        !self.atlas.locate(position, None).is_empty()
            && (layers.is_empty() || !layers.into_iter().all(Region::is_empty))
    }

    fn atlas(&self) -> Option<&Atlas> {
        Some(&self.atlas)
    }
}
