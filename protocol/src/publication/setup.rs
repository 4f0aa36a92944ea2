//! Setup: from places to a signed, encrypted publication.

use libp2p_identity::ed25519;
use rand::{CryptoRng, RngExt};
use rayon::prelude::*;

use super::{Parameters, header};
use crate::catalog::{Block, assemble, seal_cell};
use crate::curve::{draw, encode_gt};
use crate::limits::{
    MAX_CELL_WEIGHT, MAX_CREDIT_BYTES, MAX_NAME_BYTES, MAX_PLACE_WEIGHT, MAX_WINDOW_SIDE,
    MAX_WINDOW_WEIGHT,
};
use crate::scheme::CellElements;
use crate::{
    Cell, CellKey, Error, Grid, GridError, Header, Manifest, ManifestHash, Place, Scheme, Secret,
};

/// Cells sealed between two reports of progress.
const CELLS_PER_STEP: usize = 8192;

/// The provider's choices for one publication.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The name users pick it by.
    pub name: String,
    /// Must be greater than any epoch this publisher key has signed.
    pub epoch: u64,
    /// The scheme of its keys.
    pub scheme: Scheme,
    /// The side of a cell in metres; `None` chooses one to suit the places.
    pub cell_m: Option<f64>,
    /// The most cells a side that one query may open.
    pub window_cap: u32,
    /// The data's credit line.
    pub credit: String,
    /// Streets, water and parks for the map. Unlike the places, this is public.
    pub backdrop: Option<Vec<u8>>,
}

impl Plan {
    /// The window cap unless another is chosen.
    pub const DEFAULT_WINDOW_CAP: u32 = 32;

    /// The default choices under `name`.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            epoch: 1,
            scheme: Scheme::default(),
            cell_m: None,
            window_cap: Self::DEFAULT_WINDOW_CAP,
            credit: String::new(),
            backdrop: None,
        }
    }

    /// Checks the name, the credit and the window cap, which needs no places.
    ///
    /// # Errors
    /// If one of them is out of range.
    pub fn check(&self) -> Result<(), SetupError> {
        if !header::is_name(&self.name) {
            Err(SetupError::Name)
        } else if !header::is_credit(&self.credit) {
            Err(SetupError::Credit)
        } else if !header::is_window_cap(self.window_cap) {
            Err(SetupError::WindowCap)
        } else {
            Ok(())
        }
    }
}

/// Why the places cannot be published as planned.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SetupError {
    /// No grid fits.
    #[error(transparent)]
    Grid(#[from] GridError),
    /// The name is empty, too long or not one line.
    #[error("the name must be one line of 1 to {MAX_NAME_BYTES} bytes")]
    Name,
    /// The credit is too long or not one line.
    #[error("the credit must be one line of at most {MAX_CREDIT_BYTES} bytes")]
    Credit,
    /// The window cap is out of range.
    #[error("the window cap must be from 1 to {MAX_WINDOW_SIDE} cells a side")]
    WindowCap,
    /// Users would refuse to unpack this much.
    #[error("one {unit} would unpack to more than users' limit of {} MiB; {remedy}", limit >> 20)]
    TooHeavy {
        /// A place, a cell or a window.
        unit: &'static str,
        /// Its limit, in [weight](Place::weight).
        limit: usize,
        /// What to change.
        remedy: &'static str,
    },
    /// The result would break a limit of the formats.
    #[error(transparent)]
    Format(#[from] Error),
}

/// Everything Setup makes.
pub struct Publication {
    /// The manifest, with the signed header.
    pub manifest: Manifest,
    /// The name and bytes of each file, in the manifest's order.
    pub files: Vec<(String, Vec<u8>)>,
    /// Never leaves the provider and its replicas.
    pub secret: Secret,
}

impl Publication {
    /// Draws new secrets and encrypts `places` cell by cell, on all cores.
    ///
    /// `progress` hears how many of the occupied cells are done, and how many there are.
    ///
    /// # Errors
    /// If the plan is not valid, or users would refuse the result.
    pub fn new(
        plan: &Plan,
        places: &[Place],
        publisher: &ed25519::Keypair,
        rng: &mut dyn CryptoRng,
        progress: &mut dyn FnMut(u64, u64),
    ) -> Result<Self, SetupError> {
        plan.check()?;
        let grid = Grid::covering(places.iter().map(|place| place.position), plan.cell_m)?;
        let mut placed: Vec<Placed> =
            places.par_iter().map(|place| (grid.cell_of(place.position), place)).collect();
        placed.par_sort_by_key(|&(cell, _)| cell);
        let cells: Vec<&[Placed]> = placed.chunk_by(|a, b| a.0 == b.0).collect();
        check_weights(&cells, plan.window_cap)?;

        progress(0, cells.len() as u64);
        let construction = plan.scheme.construction();
        let (scalars, salt) = (draw(construction.secret_scalars(), rng), rng.random());
        let mut parameters = Parameters::head(plan.scheme, grid.size());
        parameters.extend(construction.tables(&scalars, grid.size())?);
        let elements = construction.cell_elements(&scalars, grid.size(), cells.len());
        let (catalog, index) = assemble(seal_cells(&cells, &elements, &salt, progress));

        let mut files = vec![
            (Manifest::PARAMETERS.to_owned(), parameters),
            (Manifest::INDEX.to_owned(), index),
            (Manifest::CATALOG.to_owned(), catalog),
        ];
        files.extend(plan.backdrop.clone().map(|bytes| (Manifest::BACKDROP.to_owned(), bytes)));
        let manifest = sign(plan, grid, salt, &files, publisher)?;
        let secret = Secret { manifest: manifest.header().manifest(), scalars };
        Ok(Self { manifest, files, secret })
    }

    /// The bytes of the file called `name`.
    pub fn file(&self, name: &str) -> Option<&[u8]> {
        self.files.iter().find(|file| file.0 == name).map(|file| &file.1[..])
    }
}

type Placed<'a> = (Cell, &'a Place);

fn seal_cells(
    cells: &[&[Placed]],
    elements: &CellElements,
    salt: &[u8; 32],
    progress: &mut dyn FnMut(u64, u64),
) -> Vec<Block> {
    let (mut blocks, mut done) = (Vec::new(), 0);
    for step in cells.chunks(CELLS_PER_STEP) {
        blocks.par_extend(step.par_iter().flat_map_iter(|placed| {
            let cell = placed[0].0;
            let places: Vec<&Place> = placed.iter().map(|&(_, place)| place).collect();
            seal_cell(&CellKey::derive(salt, cell, &encode_gt(&elements(cell))), &places)
        }));
        done += step.len() as u64;
        progress(done, cells.len() as u64);
    }
    blocks
}

pub(crate) fn sign(
    plan: &Plan,
    grid: Grid,
    salt: [u8; 32],
    files: &[(String, Vec<u8>)],
    publisher: &ed25519::Keypair,
) -> Result<Manifest, Error> {
    let manifest = Manifest::encode(salt, files);
    let file_bytes: usize = files.iter().map(|(_, bytes)| bytes.len()).sum();
    let fields = header::Fields {
        publisher: publisher.public().to_bytes(),
        name: plan.name.clone(),
        epoch: plan.epoch,
        scheme: plan.scheme.number(),
        grid,
        window_cap: plan.window_cap,
        credit: plan.credit.clone(),
        total_bytes: (manifest.len() + file_bytes) as u64,
        manifest: ManifestHash::of(&manifest),
        extensions: Vec::new(),
    };
    Manifest::decode(&Header::sign(&fields, publisher)?, manifest)
}

/// Refuses what a user's caps would refuse later, while the provider can still change it.
fn check_weights(cells: &[&[Placed]], window_cap: u32) -> Result<(), SetupError> {
    let at_most = |weight: usize, limit, unit, remedy| {
        if weight <= limit { Ok(()) } else { Err(SetupError::TooHeavy { unit, limit, remedy }) }
    };
    let mut weights = Vec::with_capacity(cells.len());
    for placed in cells {
        let places = placed.iter().map(|(_, place)| place.weight());
        at_most(
            places.clone().max().unwrap_or(0),
            MAX_PLACE_WEIGHT,
            "place",
            "drop its long text",
        )?;
        let weight = places.sum();
        at_most(weight, MAX_CELL_WEIGHT, "cell", "choose a smaller cell or drop columns")?;
        weights.push((placed[0].0, weight));
    }
    if weights.iter().map(|(_, weight)| weight).sum::<usize>() <= MAX_WINDOW_WEIGHT {
        return Ok(());
    }
    let heaviest = heaviest_window(&weights, window_cap);
    at_most(heaviest, MAX_WINDOW_WEIGHT, "window", "choose a smaller cell or window cap")
}

/// Slides a strip of `side` columns east, and within it a window north. `cells` are in order.
fn heaviest_window(cells: &[(Cell, usize)], side: u32) -> usize {
    let rows = cells.iter().map(|(cell, _)| cell.row + 1).max().unwrap_or(0);
    let (mut strip, mut behind, mut heaviest) =
        (vec![0; rows as usize], cells.iter().peekable(), 0);
    for column in cells.chunk_by(|a, b| a.0.column == b.0.column) {
        column.iter().for_each(|(cell, weight)| strip[cell.row as usize] += weight);
        while let Some((cell, weight)) =
            behind.next_if(|left| left.0.column + side <= column[0].0.column)
        {
            strip[cell.row as usize] -= weight;
        }
        let mut window = 0;
        for (row, weight) in strip.iter().enumerate() {
            window =
                window + weight - row.checked_sub(side as usize).map_or(0, |below| strip[below]);
            heaviest = heaviest.max(window);
        }
    }
    heaviest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_heaviest_window_is_found_wherever_it_lies() {
        let cells = [(0, 0, 5), (1, 2, 1), (2, 1, 2), (2, 2, 4), (3, 0, 1), (9, 9, 6)];
        let cells = cells.map(|(column, row, weight)| (Cell { column, row }, weight));
        assert_eq!([1, 2, 3, 4, 10].map(|side| heaviest_window(&cells, side)), [6, 7, 12, 13, 19]);
    }
}
