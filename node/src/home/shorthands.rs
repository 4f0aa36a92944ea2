//! The released functions that publish. Each is [`Setup`] with some of its choices made.

use olbsq_protocol::{CompactPlaces, Header, Place, Plan, SetupError};

use super::{Published, Publisher, Setup};
use crate::{Error, Progress};

impl Publisher {
    /// [`Setup::publish`], giving only the header.
    pub fn publish(
        self,
        plan: Plan,
        places: &[Place],
        progress: &dyn Fn(Progress),
    ) -> Result<Header, Error> {
        self.publish_with_report(plan, places, progress).map(|published| published.header)
    }

    /// [`Setup::publish`].
    pub fn publish_with_report(
        self,
        plan: Plan,
        places: &[Place],
        progress: &dyn Fn(Progress),
    ) -> Result<Published, Error> {
        Setup::new(plan, places).with_progress(progress).publish(self)
    }

    /// [`Setup::publish`], refusing the plan of a grid.
    pub fn publish_compact(
        self,
        plan: Plan,
        places: &CompactPlaces,
        progress: &dyn Fn(Progress),
    ) -> Result<Published, Error> {
        Setup::new(only_nearest(plan)?, places).with_progress(progress).publish(self)
    }
}

/// [`Setup::rehearse`], giving only the header.
pub fn rehearse(
    plan: &Plan,
    places: &[Place],
    progress: &dyn Fn(Progress),
) -> Result<Header, Error> {
    rehearse_with_report(plan, places, progress).map(|published| published.header)
}

/// [`Setup::rehearse`].
pub fn rehearse_with_report(
    plan: &Plan,
    places: &[Place],
    progress: &dyn Fn(Progress),
) -> Result<Published, Error> {
    Setup::new(plan.clone(), places).with_progress(progress).rehearse()
}

/// [`Setup::rehearse`], refusing the plan of a grid.
pub fn rehearse_compact(
    plan: &Plan,
    places: &CompactPlaces,
    progress: &dyn Fn(Progress),
) -> Result<Published, Error> {
    Setup::new(only_nearest(plan.clone())?, places).with_progress(progress).rehearse()
}

fn only_nearest(plan: Plan) -> Result<Plan, SetupError> {
    plan.check()?;
    if plan.nearest.is_some() { Ok(plan) } else { Err(SetupError::NotNearest) }
}
