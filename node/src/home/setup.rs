//! The one way from places to a publication, of either kind.

use std::borrow::Cow;

use libp2p::identity::ed25519::Keypair;
use olbsq_protocol::{
    CompactPlaces, Header, NearestReport, Place, Plan, Publication, SetupError, Workspace,
    system_rng,
};

use super::{Publisher, workspace};
use crate::{Error, Progress, UserConfig};

/// The paper's Setup: encrypts places as a [`Plan`] says, to publish them or to see what that would give.
///
/// ```no_run
/// # use olbsq_node::protocol::{NearestPlan, Place, Plan};
/// # use olbsq_node::{Error, Home, Setup};
/// # fn publish(places: &[Place]) -> Result<(), Error> {
/// let mut plan = Plan::new("pharmacies");
/// plan.nearest = Some(NearestPlan::new(20));
/// let published = Setup::new(plan, places).publish(Home::new("my-home").publisher()?)?;
/// println!("{} bytes", published.header.total_bytes());
/// # Ok(())
/// # }
/// ```
pub struct Setup<'a> {
    plan: Plan,
    places: Places<'a>,
    progress: &'a dyn Fn(Progress),
}

/// What [`Setup`] takes: a reference to [`Place`]s, or for millions of them to [`CompactPlaces`].
#[derive(Clone, Copy)]
pub struct Places<'a>(Form<'a>);

#[derive(Clone, Copy)]
enum Form<'a> {
    Plain(&'a [Place]),
    Compact(&'a CompactPlaces),
}

impl<'a> From<&'a [Place]> for Places<'a> {
    fn from(places: &'a [Place]) -> Self {
        Self(Form::Plain(places))
    }
}

impl<'a> From<&'a Vec<Place>> for Places<'a> {
    fn from(places: &'a Vec<Place>) -> Self {
        Self(Form::Plain(places))
    }
}

impl<'a> From<&'a CompactPlaces> for Places<'a> {
    fn from(places: &'a CompactPlaces) -> Self {
        Self(Form::Compact(places))
    }
}

/// What Setup made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Published {
    /// The signed header.
    pub header: Header,
    /// What a nearest publication came to; `None` for a grid.
    pub nearest: Option<NearestReport>,
}

impl<'a> Setup<'a> {
    /// The plan decides the kind of publication, whichever form the places have.
    pub fn new(plan: Plan, places: impl Into<Places<'a>>) -> Self {
        Self { plan, places: places.into(), progress: &|_| {} }
    }

    /// The same, telling `progress` how far it has come.
    pub fn with_progress(self, progress: &'a dyn Fn(Progress)) -> Self {
        Self { progress, ..self }
    }

    /// Publishes under the home's provider id, with new secrets and the next epoch. A node that runs in
    /// the home takes it up by itself. Meanwhile a nearest publication takes twice its size on the disk.
    ///
    /// # Errors
    /// If the plan or the places are refused, or the disk fails. The former publication is then untouched.
    pub fn publish(mut self, publisher: Publisher) -> Result<Published, Error> {
        self.plan.epoch = publisher.next_epoch();
        let mut nearest = None;
        let header = publisher.replace(|key, staging| {
            if self.plan.nearest.is_none() {
                return self.grid(key);
            }
            let (made, report) = workspace::on_disk(staging, |files| self.regions(files, key))?;
            nearest = Some(report);
            Ok(made)
        })?;
        Ok(Published { header, nearest })
    }

    /// Runs under a throwaway key and stores nothing, to show what publishing would give.
    ///
    /// # Errors
    /// If the plan or the places are refused.
    pub fn rehearse(self) -> Result<Published, Error> {
        let key = Keypair::generate();
        let (made, nearest) = if self.plan.nearest.is_none() {
            (self.grid(&key)?, None)
        } else {
            let (made, report) = self.regions(workspace::nowhere(), &key)?;
            (made, Some(report))
        };
        Ok(Published { header: made.manifest.header().clone(), nearest })
    }

    /// A grid is always downloaded whole, so it must be within what users accept.
    fn grid(&self, key: &Keypair) -> Result<Publication, Error> {
        let places: Cow<[Place]> = match self.places.0 {
            Form::Plain(places) => places.into(),
            Form::Compact(places) => (0..places.len()).map(|n| places.place(n)).collect(),
        };
        let sealed = &mut |done, total| (self.progress)(Progress::Encrypting { done, total });
        let made = Publication::new(&self.plan, &places, key, &mut system_rng(), sealed);
        (self.progress)(Progress::Finished);
        let made = made?;
        let (bytes, limit) =
            (made.manifest.header().total_bytes(), UserConfig::DEFAULT_MAX_DOWNLOAD);
        if bytes > limit {
            return Err(Error::TooLarge { bytes, cap: "users' default download cap", limit });
        }
        Ok(made)
    }

    fn regions(
        &self,
        workspace: Workspace,
        key: &Keypair,
    ) -> Result<(Publication, NearestReport), SetupError> {
        let places = match self.places.0 {
            Form::Plain(places) => &places.iter().collect(),
            Form::Compact(places) => places,
        };
        let built = &mut |done, total| (self.progress)(Progress::Building { done, total });
        let made =
            Publication::in_workspace(&self.plan, places, workspace, key, &mut system_rng(), built);
        (self.progress)(Progress::Finished);
        made
    }
}

#[cfg(test)]
mod tests {
    use olbsq_protocol::{NearestPlan, Position};

    use super::*;
    use crate::Home;

    #[test]
    fn either_form_of_places_gives_either_kind_of_publication() {
        let plain = [60.17, 60.18].map(|lat| Place::at(Position::new(lat, 24.94).unwrap()));
        let (compact, folder) = (CompactPlaces::from_iter(&plain), tempfile::tempdir().unwrap());
        let home = Home::new(folder.path());
        for nearest in [None, Some(NearestPlan::new(1))] {
            let mut plan = Plan::new("shops");
            plan.nearest = nearest;
            let rehearsed = Setup::new(plan.clone(), &plain[..]).rehearse().unwrap();
            let published = Setup::new(plan, &compact).publish(home.publisher().unwrap()).unwrap();
            assert_eq!(published.header.total_bytes(), rehearsed.header.total_bytes());
            assert_eq!(published.nearest.is_some(), nearest.is_some());
            assert_eq!(home.header().unwrap(), Some(published.header));
        }
        assert!(crate::rehearse_compact(&Plan::new("shops"), &compact, &|_| {}).is_err());
    }
}
