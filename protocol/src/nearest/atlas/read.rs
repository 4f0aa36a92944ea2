//! Finds a user's region, and opens it.

use super::encoding::{Decoded, EMPTY_REGION, Link, decode};
use super::locator::{LayerId, Locator};
use crate::error::ensure;
use crate::merkle::PageTree;
use crate::nearest::cube::FACES;
use crate::nearest::pages::open_region;
use crate::{Cell, CellKey, Error, Manifest, Nearest, Place, Position, Size, Window};

/// Knows the regions of a nearest publication. It does no I/O itself.
pub struct Atlas {
    nearest: Nearest,
    grid: Size,
    tree: PageTree,
    decoded: Decoded,
}

/// The region to ask for. Which one it is must stay as private as the position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region {
    number: u32,
    cell: Cell,
    has_layer: bool,
}

impl Region {
    /// The one cell whose key opens it.
    pub fn window(self) -> Window {
        Window { first: self.cell, size: Size { columns: 1, rows: 1 } }
    }

    /// Whether it is the region without places: nothing is in reach, or the category is unknown.
    pub fn is_empty(self) -> bool {
        self.number == EMPTY_REGION
    }

    /// Whether it is of the layer that was asked for, as it always is without a category.
    ///
    /// If not, either no place has that category and the region is the empty one, or the atlas [has
    /// no such layers](Atlas::has_category_layers) and the region is one of all places.
    pub fn has_layer(self) -> bool {
        self.has_layer
    }
}

impl Atlas {
    /// Takes the bytes of the manifest's atlas, and checks all of them.
    ///
    /// # Errors
    /// [`Error::Hash`] if they are not the manifest's; others if it is a grid's, or the provider
    /// published nonsense.
    pub fn new(manifest: &Manifest, bytes: &[u8]) -> Result<Self, Error> {
        let header = manifest.header();
        let tree = manifest.file(Manifest::PAGES).and_then(|pages| pages.tree());
        let (Some(&nearest), Some(tree)) = (header.nearest(), tree) else {
            return Err(Error::malformed("atlas", "a grid has none"));
        };
        manifest.required(Manifest::ATLAS)?.check(bytes)?;
        let decoded = decode(bytes, nearest.regions, tree.records())?;
        Ok(Self { nearest, grid: header.grid().size(), tree, decoded })
    }

    /// Whether the publisher gave each category a layer. If not, a category can only filter the K
    /// nearest of all places.
    pub fn has_category_layers(&self) -> bool {
        self.decoded.categories.is_some()
    }

    /// The [folded](crate::fold_text) names of the categories that have a layer, in ascending order.
    ///
    /// They are the provider's text, but short and with nothing that steers a terminal.
    pub fn categories(&self) -> &[String] {
        self.decoded.categories.as_deref().unwrap_or_default()
    }

    /// [`find`](Self::find) with a new [`Locator`], for where nobody can time her.
    pub fn locate(&self, position: Position, category: Option<&str>) -> Region {
        self.find(&Locator::new(position, category))
    }

    /// The region with the K nearest places to the locator's position, of its category.
    ///
    /// It cannot fail and takes the same time for every locator, so that neither whether nor when a
    /// query is sent depends on what it is for.
    pub fn find(&self, locator: &Locator) -> Region {
        let (root, has_layer) = locator.root(&self.decoded.layers, !self.has_category_layers());
        let number = locator.descend(&self.decoded.links, root);
        Region { number, cell: self.grid.cell(number), has_layer }
    }

    /// The region that is sealed as `cell`, if any is: the grid's last row may have spare cells.
    pub fn region_at(&self, cell: Cell) -> Option<Region> {
        let number = cell.row.checked_mul(self.grid.columns)?.checked_add(cell.column)?;
        let is_region = cell.column < self.grid.columns && number < self.nearest.regions;
        is_region.then_some(Region { number, cell, has_layer: true })
    }

    /// The places of `region`, in the publisher's order, for [`Neighbours`](crate::Neighbours).
    /// `read_chunk` gets the number of one chunk of the pages file and gives its bytes, or nothing if
    /// it cannot.
    ///
    /// Call it only on a local copy whose every chunk was checked when it came: which chunk is read
    /// depends on where the user is.
    ///
    /// # Errors
    /// [`Error::Hash`] if the record is not the manifest's, which in such a copy only local damage
    /// can cause. [`Error::Cell`] for whatever the provider put in it.
    pub fn open(
        &self,
        region: Region,
        key: &CellKey,
        read_chunk: impl FnOnce(u32) -> Vec<u8>,
    ) -> Result<Vec<Place>, Error> {
        self.open_record(region, key, &self.tree.read_record(self.page(region), read_chunk))
    }

    /// The number of the page that holds `region`, in the same time for every region. It must stay
    /// as private as the position.
    pub fn page(&self, region: Region) -> u32 {
        let starts = &self.decoded.page_starts;
        // Regions are below 2^31, so the top bit of the difference says which is larger.
        let later: u32 = starts.iter().map(|start| region.number.wrapping_sub(*start) >> 31).sum();
        starts.len() as u32 - later - 1
    }

    /// The places of `region`, from the record of its [page](Self::page).
    ///
    /// # Errors
    /// [`Error::Hash`] if it is not that record. [`Error::Cell`] for whatever the provider put in it.
    pub fn open_record(
        &self,
        region: Region,
        key: &CellKey,
        record: &[u8],
    ) -> Result<Vec<Place>, Error> {
        let number = self.page(region);
        let page = self.tree.page(number, record).ok_or(Error::Hash("page"))?;
        let slot = region.number - self.decoded.page_starts[number as usize];
        let places = open_region(page, slot as usize, key)?;
        let most = if region.is_empty() { 0 } else { self.nearest.region as usize };
        ensure(places.len() <= most, Error::Cell("it has more places than its region may"))?;
        Ok(places)
    }

    /// The trees of a layer's six faces in preorder, or `None` if `category` has no layer: `s` for a
    /// split, `r` for a region and `e` for the empty one. A layer without a tree is the one letter `r`.
    ///
    /// `docs/nearest-format.md` says which box each letter is.
    pub fn tree(&self, category: Option<&str>) -> Option<String> {
        let (wanted, links) = (LayerId::of(category), &self.decoded.links);
        let (_, faces) = self.decoded.layers.iter().find(|(id, _)| *id == wanted)?;
        let mut last = faces[FACES - 1] as usize;
        while let Some(high) = links[last].high_half() {
            last = high;
        }
        let letter = |link: &Link| match link.high_half() {
            Some(_) => 's',
            None if link.region() == EMPTY_REGION => 'e',
            None => 'r',
        };
        Some(links[faces[0] as usize..=last].iter().map(letter).collect())
    }
}
