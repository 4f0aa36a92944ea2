//! A made-up town, and publications of it.

use std::sync::LazyLock;

use libp2p::identity::ed25519::{Keypair, SecretKey};
use olbsq_protocol::{NearestPlan, Place, Plan, Position, Publication};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::forgery::Forgery;

pub(crate) const CATEGORIES: [&str; 4] = ["bar", "cafe", "clinic", "pharmacy"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Grid,
    /// It offers private fetch.
    Nearest,
}

/// The town is about a kilometre across, and lies from 0 to 1 both ways.
pub(crate) fn place_in_town(north: f64, east: f64) -> Position {
    Position::new(60.0 + 0.01 * north, 25.0 + 0.02 * east).unwrap()
}

/// Crowded in the south-west and all but empty in the north-east.
pub(crate) fn town() -> Vec<Place> {
    let rng = &mut StdRng::seed_from_u64(0);
    let place = |number: usize| Place {
        name: Some(format!("Place {number}")),
        category: Some(CATEGORIES[number % CATEGORIES.len()].into()),
        ..Place::at(place_in_town(rng.random::<f64>().powi(2), rng.random::<f64>().powi(2)))
    };
    (0..160).map(place).collect()
}

/// The same `provider` number gives the same provider id.
pub(crate) fn publish(kind: Kind, provider: u8, name: &str, epoch: u64) -> Forgery {
    let (mut plan, places) = (Plan::new(name), town());
    plan.epoch = epoch;
    let rng = &mut StdRng::seed_from_u64(epoch ^ u64::from(provider) << 32);
    match kind {
        Kind::Grid => {
            plan.cell_m = Some(300.0);
            // So that the download takes several chunks.
            plan.backdrop = Some(vec![b' '; 160_000]);
        }
        // Small regions give the smallest pages, which are the quickest to prepare.
        Kind::Nearest => {
            let mut nearest = NearestPlan::new(5);
            (nearest.region, nearest.private_fetch) = (Some(24), Some(true));
            plan.nearest = Some(nearest);
        }
    }
    let publisher = Keypair::from(SecretKey::try_from_bytes([!provider; 32]).unwrap());
    let made = Publication::new(&plan, &places, &publisher, rng, &mut |_, _| {}).unwrap();
    let files = made.files.into_iter().map(|(_, bytes)| bytes).collect();
    Forgery { manifest: made.manifest, files, secret: made.secret.encode().to_vec(), publisher }
}

/// The publication that most tests need.
pub(crate) fn grid() -> Forgery {
    static GRID: LazyLock<Forgery> = LazyLock::new(|| publish(Kind::Grid, 0, "town", 1));
    GRID.clone()
}

/// U+037E folds to a semicolon, so whoever picked this category from the atlas would make two transfers.
pub(crate) fn with_a_name_that_splits(nearest: Forgery) -> Forgery {
    nearest.republished(|files| {
        let at = files[1].windows(8).position(|name| name == b"pharmacy").unwrap();
        files[1][at..at + 8].copy_from_slice("phar\u{37e}cy".as_bytes());
    })
}
