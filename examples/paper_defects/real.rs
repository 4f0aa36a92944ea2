//! A real publication with a place in every cell, and real transfers against it.

use blstrs::{Compress, Gt, Scalar};
use olbsq_protocol::identity::{PeerId, ed25519};
use olbsq_protocol::{
    Catalog, Cell, CellKey, CheckedParameters, Manifest, Peers, Place, Plan, Position, Provider,
    Publication, Query, Scheme, Window, system_rng,
};

pub(crate) const SIDE: u32 = 8;

pub(crate) struct Real {
    manifest: Manifest,
    provider: Provider,
    checked: CheckedParameters,
    catalog: (Catalog, Vec<u8>),
}

/// The payloads that crossed the wire, and what the user got from them.
pub(crate) struct Transfer {
    pub(crate) key_proof: Vec<u8>,
    pub(crate) query: Vec<u8>,
    pub(crate) answer: Vec<u8>,
    pub(crate) elements: Vec<Gt>,
}

impl Real {
    pub(crate) fn new(scheme: Scheme) -> Self {
        let (mut plan, rng) = (Plan::new("example"), &mut system_rng());
        plan.scheme = scheme;
        let degrees = |cells: u32| f64::from(cells) * 0.0023;
        let place = |n| Place::at(Position::new(degrees(n / SIDE), degrees(n % SIDE)).unwrap());
        let places: Vec<Place> = (0..SIDE * SIDE).map(place).collect();
        let made =
            Publication::new(&plan, &places, &ed25519::Keypair::generate(), rng, &mut |_, _| {})
                .unwrap();
        let [parameters, index, catalog] =
            [Manifest::PARAMETERS, Manifest::INDEX, Manifest::CATALOG]
                .map(|name| made.file(name).unwrap().to_vec());
        Self {
            provider: Provider::new(
                &made.manifest,
                parameters.clone(),
                made.secret,
                &rand::random(),
            )
            .unwrap(),
            checked: CheckedParameters::check(&made.manifest, parameters, rng).unwrap(),
            catalog: (Catalog::new(&made.manifest, &index).unwrap(), catalog),
            manifest: made.manifest,
        }
    }

    pub(crate) fn transfer(&self, window: Window) -> Transfer {
        let (peers, rng) =
            (Peers { user: PeerId::random(), provider: PeerId::random() }, &mut system_rng());
        let (user, hello) = Query::new(&self.checked, window, rng).unwrap().begin(peers);
        let offer = self.provider.offer(&hello, peers, 0, rng).unwrap();
        let (user, query) = user.ask(&offer).unwrap();
        let answer = self
            .provider
            .answer(&self.provider.admit(query.clone(), peers, 0).unwrap(), rng)
            .unwrap();
        let elements = user.accept(&answer, rng).unwrap().elements();
        let elements: Vec<Gt> =
            elements.iter().map(|bytes| Gt::read_compressed(&bytes[..]).unwrap()).collect();
        assert!(self.opens(window.first, elements[0]), "an honest key opens its cell");
        Transfer { key_proof: offer.proof, query: query.payload, answer: answer.payload, elements }
    }

    /// Whether `element` is the one that encrypted `cell`.
    pub(crate) fn opens(&self, cell: Cell, element: Gt) -> bool {
        let mut bytes = [0; 288];
        element.write_compressed(&mut bytes[..]).unwrap();
        let key = CellKey::derive(self.manifest.salt(), cell, &bytes);
        !self.catalog.0.open_in_memory(&[key], &self.catalog.1).unwrap().is_empty()
    }
}

/// The `count` scalars that end a payload.
pub(crate) fn last_scalars(payload: &[u8], count: usize) -> Vec<Scalar> {
    let (scalars, _) = payload[payload.len() - 32 * count..].as_chunks();
    scalars.iter().map(|bytes| Scalar::from_bytes_be(bytes).unwrap()).collect()
}
