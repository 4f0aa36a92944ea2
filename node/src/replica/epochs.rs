//! Follows a provider's epochs with their secrets.
//!
//! It only fills `publications/`. The provider's watcher takes an epoch up from there, as it does a copy.

use std::sync::Arc;
use std::time::Duration;

use libp2p::identity::Keypair;
use olbsq_protocol::Header;
use olbsq_protocol::message::{Grant, Reason, SecretReply, SecretRequest};
use rand::seq::SliceRandom;
use tokio::time::{sleep, timeout};
use zeroize::Zeroizing;

use crate::directory::{Holder, Listing, is_called};
use crate::home::{Handover, peer_id_of};
use crate::net::wire::SECRET;
use crate::net::{Target, TrafficCounter};
use crate::provider::Service;
use crate::runtime::{Backoff, blocking, lock};
use crate::telemetry::Following;
use crate::user::Fetcher;
use crate::{Error, Home, NodeConfig};

/// How long a provider may go unheard of before that is a problem.
const QUIET_WAIT: Duration = Duration::from_secs(5);

pub(crate) struct Replica {
    /// A name stands for the first provider that it is found to mean.
    wanted: String,
    fetcher: Fetcher,
    service: Arc<Service>,
}

/// Whom the node follows, if anyone. A home that has a publication stays with its provider.
pub(crate) async fn provider_to_follow(
    home: &Home,
    config: &NodeConfig,
) -> Result<Option<Following>, Error> {
    let (home, Some(wanted)) = (home.clone(), config.replica_of.clone()) else { return Ok(None) };
    blocking(move || {
        // An unfinished copy says nothing yet.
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
        Ok(Some(Following {
            of: wanted,
            provider: held.map(|held| held.provider()),
            problem: None,
        }))
    })
    .await
}

impl Replica {
    pub(crate) fn new(following: Following, fetcher: Fetcher, service: Arc<Service>) -> Self {
        let wanted = following.provider.map_or(following.of.clone(), |id| id.to_string());
        *lock(&service.telemetry.following) = Some(following);
        Self { wanted, fetcher, service }
    }

    /// Runs until the node stops.
    pub(crate) async fn run(mut self) {
        let mut changes = self.fetcher.discovery.directory.subscribe();
        let mut backoff = Backoff::new(Duration::from_millis(500), Duration::from_secs(15));
        loop {
            match self.catch_up().await {
                Ok(()) => {
                    self.note(None);
                    backoff.reset();
                    // The directory outlives this task.
                    let _ = changes.changed().await;
                }
                Err(unknown @ Error::NoProvider { .. }) => {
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
        let discovery = &self.fetcher.discovery;
        let listing = discovery.find_known(&self.wanted).await?;
        let (home, header) = (discovery.home.clone(), listing.header.clone());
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
        let (home, download) =
            (discovery.home.clone(), self.fetcher.fetch_verified(&listing).await?);
        blocking(move || home.adopt(&download, &handover)).await
    }

    /// Asks each node whose advert shows that it has the secret, and no stranger.
    async fn obtain(&self, listing: &Listing) -> Result<Handover, Error> {
        let mut holders = Vec::from_iter(
            listing
                .holders
                .iter()
                .filter(|holder| holder.is_certified && holder.peer != self.service.id),
        );
        holders.shuffle(&mut rand::rng());
        let (home, mut failures) = (self.fetcher.discovery.home.clone(), Vec::new());
        let identity = blocking(move || home.identity()).await?.into();
        for holder in holders {
            match self.ask(holder, &listing.header, &identity).await {
                Ok(handover) => return Ok(handover),
                Err(error) => failures.push(error),
            }
        }
        // Other replicas refuse as a rule, so any other failure says more.
        Err(match failures.into_iter().min_by_key(is_unlisted) {
            Some(refused) if is_unlisted(&refused) => Error::Invalid(format!(
                "no node that has the secret lists this one; the provider needs --allow-replica {}",
                self.service.id
            )),
            Some(error) => error,
            None => Error::unreachable(&self.wanted, "no node is known to have its secret"),
        })
    }

    async fn ask(
        &self,
        holder: &Holder,
        header: &Header,
        identity: &Keypair,
    ) -> Result<Handover, Error> {
        let target = Target { peer: Some(holder.peer), addresses: holder.addresses.clone() };
        let (dialer, traffic) = (&self.fetcher.discovery.dialer, TrafficCounter::default());
        let link = dialer.link(identity, &target, &traffic).await?;
        let request = SecretRequest { manifest: header.manifest() }.encode();
        let reply = Zeroizing::new(link.call(SECRET, &request).await?);
        let bad = Error::bad_peer(holder.peer);
        match SecretReply::decode(&reply).map_err(&bad)? {
            SecretReply::Refused(refusal) => Err(Error::Refused(refusal)),
            SecretReply::Granted(grant) => {
                let handover = Handover::check(&grant, header, self.service.id).map_err(bad)?;
                self.compare(&grant).map(|()| handover)
            }
        }
    }

    /// A replica meters by its own flags, and one that is forgotten gives the provider's data away.
    fn compare(&self, theirs: &Grant) -> Result<(), Error> {
        let meter = &self.service.meter;
        if theirs.is_closed && !meter.is_closed() {
            return Err(Error::Invalid(
                "the provider answers only its members, and this replica would answer anyone; give it --members".into(),
            ));
        }
        if theirs.shares_ledger && !meter.is_shared() {
            tracing::warn!(
                "the provider counts in a shared ledger, but without --ledger this replica counts for itself"
            );
        }
        Ok(())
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

fn is_unlisted(error: &Error) -> bool {
    matches!(error, Error::Refused(refusal) if refusal.reason == Reason::NOT_REPLICA)
}
