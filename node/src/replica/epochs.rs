//! Follows a provider's epochs with their secrets.
//!
//! This task only writes to `publications/`. The watcher in `provider/` loads each epoch from there, as it
//! does one that the operator has copied in.

use std::sync::Arc;
use std::time::Duration;

use olbsq_client::Client;
use olbsq_client::backoff::Backoff;
use olbsq_client::directory::{Listing, is_called};
use olbsq_client::follower::Follower;
use olbsq_client::lock::lock;
use olbsq_client::net::Dialer;
use olbsq_client::store::peer_id_of;
use rand::seq::SliceRandom;
use tokio::time::{sleep, timeout};

use super::supplier::{MEMBERS_ONLY, Supplier, is_unlisted, suppliers};
use crate::home::Handover;
use crate::provider::Service;
use crate::runtime::blocking;
use crate::telemetry::Following;
use crate::{Error, Home, NodeConfig};

/// How long a provider may go unheard of before that is a problem.
const QUIET_WAIT: Duration = Duration::from_secs(5);

pub(crate) struct Replica {
    /// The provider's name or id. A name is replaced by the id of the first provider that is found under it.
    wanted: String,
    follower: Follower,
    home: Home,
    dialer: Dialer,
    service: Arc<Service>,
}

/// The provider that the node is a replica of, if any. A home that already has a publication may follow only
/// that publication's provider.
pub(crate) async fn provider_to_follow(
    home: &Home,
    config: &NodeConfig,
) -> Result<Option<Following>, Error> {
    let (home, Some(wanted)) = (home.clone(), config.replica_of.clone()) else { return Ok(None) };
    blocking(move || {
        // A header that cannot be read is taken for an unfinished copy, and ignored.
        let held = home.header().ok().flatten();
        if let Some(held) = &held {
            let is_own =
                home.publisher_key()?.is_some_and(|key| peer_id_of(&key) == held.provider());
            if is_own || !is_called(held, &wanted) {
                let verb = if is_own { "publishes" } else { "holds" };
                return Err(Error::Invalid(format!(
                    "this home {verb} {} ({}), so it cannot be a replica of {wanted}",
                    held.name(),
                    held.provider()
                )));
            }
        }
        Ok(Some(Following::new(wanted, held.map(|held| held.provider()))))
    })
    .await
}

impl Replica {
    pub(crate) fn new(
        following: Following,
        client: &Client,
        home: Home,
        dialer: Dialer,
        service: Arc<Service>,
    ) -> Self {
        let wanted = following.provider.map_or(following.of.clone(), |id| id.to_string());
        *lock(&service.telemetry.following) = Some(following);
        Self {
            wanted,
            follower: Follower::dialling_with(client, dialer.clone()),
            home,
            dialer,
            service,
        }
    }

    /// Runs until the node stops.
    pub(crate) async fn run(mut self) {
        let mut changes = self.follower.changes();
        let mut backoff = Backoff::new(Duration::from_millis(500), Duration::from_secs(15));
        loop {
            match self.catch_up().await {
                Ok(()) => {
                    self.note(None);
                    backoff.reset();
                    // The directory outlives this task.
                    let _ = changes.changed().await;
                }
                Err(unknown @ (Error::NoProvider { .. } | Error::Clock { .. })) => {
                    if timeout(QUIET_WAIT, changes.changed()).await.is_err() {
                        self.note(Some(unknown));
                    }
                }
                Err(error) => {
                    self.note(Some(error));
                    sleep(backoff.next_wait()).await;
                }
            }
        }
    }

    async fn catch_up(&mut self) -> Result<(), Error> {
        let listing = self.follower.find(&self.wanted).await?;
        let (home, header) = (self.home.clone(), listing.header.clone());
        self.wanted = header.provider().to_string();
        if let Some(following) = &mut *lock(&self.service.telemetry.following) {
            following.provider = Some(header.provider());
        }
        // Any advert wakes this task, so an epoch that is in service is not looked for on the disk.
        let served = self.service.epochs.find(header.manifest()).and_then(|held| held.answerer);
        if served.is_some_and(|it| it.handover.is_some())
            || blocking(move || home.is_up_to(&header)).await?
        {
            return Ok(());
        }
        // The secret comes first, so that a node that is not listed downloads nothing.
        let handover = self.obtain(&listing).await?;
        let (home, download) = (self.home.clone(), self.follower.download(&listing).await?);
        blocking(move || home.adopt(&download, &handover)).await
    }

    async fn obtain(&self, listing: &Listing) -> Result<Handover, Error> {
        let (mut holders, mut failures) = (suppliers(listing, &self.service), Vec::new());
        holders.shuffle(&mut rand::rng());
        for holder in holders {
            let asked = async {
                let supplier = Supplier::connect(&self.home, &self.dialer, holder).await?;
                supplier.handover(&listing.header, &self.service).await
            };
            match asked.await {
                Ok(handover) if handover.is_for_members && !self.service.meter.is_closed() => {
                    failures.push(Error::Invalid(MEMBERS_ONLY.into()));
                }
                Ok(handover) => return Ok(handover),
                Err(error) => failures.push(error),
            }
        }
        // Other replicas usually do not list this one, so report any other failure in preference to that.
        Err(match failures.into_iter().min_by_key(is_unlisted) {
            Some(refused) if is_unlisted(&refused) => Error::Invalid(format!(
                "no node that has the secret lists this one; the provider needs --allow-replica {}",
                self.service.id
            )),
            Some(error) => error,
            None => Error::unreachable(&self.wanted, "no node is known to have its secret"),
        })
    }

    /// A problem is logged when it is new, and shows in the status while it lasts.
    fn note(&self, problem: Option<Error>) {
        let problem = problem.map(|error| error.to_string());
        let Some(following) = &mut *lock(&self.service.telemetry.following) else { return };
        if let Some(new) = problem.as_ref().filter(|_| problem != following.problem) {
            tracing::warn!("cannot follow {} yet: {new}", following.of);
        }
        following.problem = problem;
    }
}
