//! Keeps a replica from answering everyone once its provider answers only members, and tells its
//! operator where else the two meter differently.
//!
//! A supplier's policy changes when it is restarted with other flags, and a node advertises as soon as it
//! starts. So a supplier is asked again whenever it sends a new advert.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use libp2p::PeerId;
use olbsq_client::directory::{Directory, Holder, Listing};
use olbsq_client::lock::lock;
use olbsq_client::net::Dialer;
use olbsq_protocol::Header;
use tokio::time::{sleep, timeout};

use super::members_only::{MembersOnly, Statement, most_authoritative};
use super::supplier::{MEMBERS_ONLY, Supplier, is_unlisted, suppliers};
use crate::clock::unix_ms;
use crate::provider::{Access, Policy, Service};
use crate::runtime::blocking;
use crate::{Error, Home};

/// However often adverts come, suppliers are asked no more often than this.
const BETWEEN_POLLS: Duration = Duration::from_secs(5);
/// A supplier that takes longer is asked again in the next poll.
const LONGEST_REPLY: Duration = Duration::from_secs(20);

/// What a supplier said when it was last asked.
struct LastReply {
    /// The date of the advert that led to the question.
    advertised_ms: u64,
    epoch: u64,
    /// `None` if it does not list this replica.
    policy: Option<Policy>,
}

pub(crate) struct PolicyWatcher {
    home: Home,
    dialer: Dialer,
    directory: Arc<Directory>,
    service: Arc<Service>,
    /// Only of suppliers that still have an advert.
    replies: HashMap<PeerId, LastReply>,
    members_only: Option<MembersOnly>,
}

impl PolicyWatcher {
    pub(crate) fn new(
        home: Home,
        dialer: Dialer,
        directory: Arc<Directory>,
        service: Arc<Service>,
    ) -> Self {
        Self { home, dialer, directory, service, replies: HashMap::new(), members_only: None }
    }

    /// Runs until the node stops.
    pub(crate) async fn run(mut self) {
        let (mut adverts, mut epochs) =
            (self.directory.subscribe(), self.service.epochs.subscribe());
        loop {
            if let Some(listing) = self.listing()
                && self.ask_suppliers(&listing).await
            {
                sleep(BETWEEN_POLLS).await;
                continue;
            }
            // Both outlive this task.
            tokio::select! {
                _ = adverts.changed() => {}
                _ = epochs.changed() => {}
            }
        }
    }

    /// The provider's listing, once the replica has an epoch. Until then there is nothing to watch: it
    /// answers nobody, and whether it may answer is checked when it gets the secret.
    fn listing(&self) -> Option<Listing> {
        self.service.epochs.has_any().then_some(())?;
        let provider = lock(&self.service.telemetry.following).as_ref()?.provider?;
        let listings = self.directory.listings(unix_ms());
        listings.into_iter().find(|listing| listing.header.provider() == provider)
    }

    /// Asks each supplier that has advertised since its last reply, and says whether there were any.
    async fn ask_suppliers(&mut self, listing: &Listing) -> bool {
        // Ignore epochs older than the one in service. A replica that is no longer listed still has
        // credentials for those, and its policy must not count.
        let served = self.service.epochs.own().map(|own| own.folder.header().epoch());
        let epochs = [Some(listing), listing.former.as_deref()].into_iter().flatten();
        let epochs = epochs.filter(|listing| Some(listing.header.epoch()) >= served);
        let advertised: Vec<(&Holder, &Header)> = epochs
            .flat_map(|epoch| {
                suppliers(epoch, &self.service).into_iter().map(|it| (it, &epoch.header))
            })
            .collect();
        self.replies.retain(|peer, _| advertised.iter().any(|(holder, _)| holder.peer == *peer));
        // Other replicas usually do not list this one, and log every refusal. So one that has refused is
        // asked again only while no supplier lists this replica.
        let is_listed = self.replies.values().any(|reply| reply.policy.is_some());
        let is_due = |(holder, _): &(&Holder, _)| {
            self.replies.get(&holder.peer).is_none_or(|reply| {
                reply.advertised_ms != holder.advertised_ms
                    && (reply.policy.is_some() || !is_listed)
            })
        };
        let (home, dialer, service) =
            (self.home.clone(), self.dialer.clone(), self.service.clone());
        let mut asking = FuturesUnordered::new();
        for (holder, header) in advertised.into_iter().filter(is_due) {
            let asked = timeout(LONGEST_REPLY, policy_of(holder, header, &home, &dialer, &service));
            asking.push(async move { (holder, header.epoch(), asked.await) });
        }
        let has_asked = !asking.is_empty();
        while let Some((holder, epoch, outcome)) = asking.next().await {
            let policy = match outcome {
                Ok(Ok(policy)) => Some(policy),
                Ok(Err(refused)) if is_unlisted(&refused) => None,
                _ => continue,
            };
            self.replies.insert(
                holder.peer,
                LastReply { advertised_ms: holder.advertised_ms, epoch, policy },
            );
            self.follow(listing.header.nearest().is_some(), asking.is_empty()).await;
        }
        has_asked
    }

    async fn follow(&mut self, is_nearest: bool, has_heard_all: bool) {
        let listed = self.replies.iter().filter_map(|(&peer, reply)| {
            Some(Statement { peer, epoch: reply.epoch, policy: reply.policy? })
        });
        let heeded = most_authoritative(listed.collect());
        let members_only = MembersOnly::after(self.members_only, &heeded);
        if std::mem::replace(&mut self.members_only, members_only).is_some()
            != members_only.is_some()
        {
            self.set_closed(members_only.is_some()).await;
        }

        let own = self.service.policy();
        let mut differences = Vec::from_iter(
            heeded.iter().flat_map(|theirs| own.differences(&theirs.policy, is_nearest)),
        );
        if heeded.is_empty() && has_heard_all {
            differences.push(
                "no node that is up lists this replica, so it cannot tell whom its provider answers".into(),
            );
        }
        differences.sort();
        differences.dedup();
        if let Some(following) = &mut *lock(&self.service.telemetry.following) {
            let new = differences.iter().filter(|one| !following.differences.contains(one));
            new.for_each(|difference| tracing::warn!("{difference}"));
            following.differences = differences;
        }
    }

    async fn set_closed(&self, is_closed: bool) {
        if !self.service.meter.is_closed() {
            self.service.set_suspended(is_closed);
            // A new advert makes the replicas that this one supplies ask for its policy again.
            self.service.epochs.advertise();
            match is_closed {
                true => tracing::error!("no longer answering: {MEMBERS_ONLY}"),
                false => tracing::warn!("answering again, since the provider answers anyone"),
            }
        }
        // Record it in the home, so that the node refuses to restart without `--members`.
        let home = self.home.clone();
        if let Err(error) = blocking(move || home.set_members_only(is_closed)).await {
            tracing::error!("{error}");
        }
    }
}

async fn policy_of(
    holder: &Holder,
    header: &Header,
    home: &Home,
    dialer: &Dialer,
    own: &Service,
) -> Result<Policy, Error> {
    let supplier = Supplier::connect(home, dialer, holder).await?;
    if let Some(policy) = supplier.policy().await? {
        return Ok(policy);
    }
    // A node of format 2 has no policy protocol. It says only whether it has members, not which, and only
    // when it hands over the secret.
    let handover = supplier.handover(header, own).await?;
    let access = match (handover.is_for_members, own.policy().access) {
        (true, same @ Access::Members(_)) => same,
        (true, _) => Access::Members([0; 32]),
        (false, _) => Access::Anyone(own.quotas),
    };
    Ok(Policy { access, shares_ledger: handover.shares_ledger })
}
