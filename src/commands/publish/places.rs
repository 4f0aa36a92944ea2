//! The places that were read, held as the kind of publication needs them.

use olbsq_import::{Account, Importer, Source};
use olbsq_node::Setup;
use olbsq_node::protocol::{CompactPlaces, Place, Plan};

pub(super) enum Places {
    OfGrid(Vec<Place>),
    OfRegions(CompactPlaces),
}

impl Places {
    pub(super) fn read(
        plan: &Plan,
        importer: &Importer,
        sources: &[Source],
        progress: &mut dyn FnMut(u64),
    ) -> Result<(Self, Account), olbsq_import::Error> {
        if plan.nearest.is_some() {
            let (places, account) = importer.read_compact(sources, progress)?;
            Ok((Self::OfRegions(places), account))
        } else {
            let (places, account) = importer.read(sources, progress)?;
            Ok((Self::OfGrid(places), account))
        }
    }

    pub(super) fn count(&self) -> usize {
        match self {
            Self::OfGrid(places) => places.len(),
            Self::OfRegions(places) => places.len(),
        }
    }

    pub(super) fn first(&self, count: usize) -> Vec<Place> {
        match self {
            Self::OfGrid(places) => places.iter().take(count).cloned().collect(),
            Self::OfRegions(places) => {
                (0..count.min(places.len())).map(|n| places.place(n)).collect()
            }
        }
    }

    pub(super) fn setup(&self, plan: Plan) -> Setup<'_> {
        match self {
            Self::OfGrid(places) => Setup::new(plan, places),
            Self::OfRegions(places) => Setup::new(plan, places),
        }
    }
}
