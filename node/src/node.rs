//! A long-running node: starts its tasks, and stops them.

use std::sync::Arc;
use std::time::Duration;

use libp2p::{Multiaddr, PeerId};
use olbsq_client::Client;
use olbsq_client::directory::{Directory, MAX_ADVERT_LIFETIME};
use olbsq_client::follower::Follower;
use olbsq_client::net::{Dialer, is_circuit};
use olbsq_client::store::peer_id_of;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::api::{self, Backend};
use crate::conflicts::keep_conflicts;
use crate::home::FileLock;
use crate::mirror::mirror;
use crate::platform::Native;
use crate::provider::{Service, Watcher};
use crate::replica::{PolicyWatcher, Replica, provider_to_follow};
use crate::runtime::blocking;
use crate::swarm::{Actor, Status};
use crate::telemetry::Telemetry;
use crate::{Error, Event, Home, NodeConfig, User};

/// How long a provider waits for its circuit before it is ready without one.
const RESERVATION_WAIT: Duration = Duration::from_secs(5);
const MAX_GRACE: Duration = Duration::from_secs(7 * 86_400);

/// A node that gossips, serves what its home holds, and asks for its own user.
///
/// Dropping it stops it at once; [`Node::stop`] lets answers in flight finish.
pub struct Node {
    peer_id: PeerId,
    api: Option<String>,
    user: User,
    dialer: Dialer,
    status: watch::Receiver<Status>,
    stop: CancellationToken,
    /// Tasks that finish their work when the node is told to stop.
    draining: JoinSet<()>,
    /// Tasks that are aborted when the node stops.
    background: JoinSet<()>,
    _only_node: FileLock,
}

/// The events of a node. If they are not read, the newest are dropped and the node carries on.
#[derive(Debug)]
pub struct Events {
    ready: Option<Event>,
    rest: mpsc::Receiver<Event>,
}

impl Events {
    /// The next event, or `None` once the node has stopped. It is safe to cancel.
    pub async fn next(&mut self) -> Option<Event> {
        match self.ready.take() {
            None => self.rest.recv().await,
            ready => ready,
        }
    }
}

impl Node {
    /// Loads the home's publication, listens, and starts dialling. It needs a Tokio runtime.
    ///
    /// # Errors
    /// If another node runs in the home, a stored file is damaged, an address cannot be used, or a
    /// shared ledger refuses the login or is set up to lose charges.
    pub async fn start(home: Home, config: NodeConfig) -> Result<(Self, Events), Error> {
        check(&config)?;
        let (telemetry, events) = Telemetry::new();
        let (own_home, own_config) = (home.clone(), config.clone());
        let (only_node, identity, service, watcher, conflicts) = blocking(move || {
            let only_node = own_home.claim("node")?;
            if own_config.members.is_none() {
                own_home.check_open_to_all()?;
            }
            let service = Arc::new(Service::new(&own_home, &own_config, Arc::new(telemetry))?);
            let watcher = Watcher::start(own_home.clone(), &service)?;
            Ok((only_node, own_home.identity()?, service, watcher, own_home.conflicts()?))
        })
        .await?;
        let peer_id = peer_id_of(&identity);
        let following = provider_to_follow(&home, &config).await?;
        let maintenance = service.meter.open(&service.epochs).await?;
        let listener = match config.api {
            Some(address) => Some(api::bind(address).await?),
            None => None,
        };
        let directory = Arc::new(Directory::default());
        directory
            .restore(&conflicts)
            .into_iter()
            .for_each(|news| service.telemetry.emit(Event::from_news(news)));
        let dialer = config.user.dialer(Native::new(config.user.hosts.clone()));
        let client =
            Client::in_node(home.store(), dialer.clone(), directory.clone(), config.user.clone())
                .await;
        let mut actor =
            Actor::new(&home, identity, &config, &dialer, directory.clone(), service.clone())
                .await?;
        let mut status = actor.catch_up();

        let (stop, mut draining, mut background) =
            (CancellationToken::new(), JoinSet::new(), JoinSet::new());
        if let Some(following) = following {
            // A replica need not hide its address, so it dials directly even if the node's user keeps to a
            // relay.
            let (dialer, service) = (actor.direct_dialer(), service.clone());
            let replica =
                Replica::new(following, &client, home.clone(), dialer.clone(), service.clone());
            background.spawn(replica.run());
            background
                .spawn(PolicyWatcher::new(home.clone(), dialer, directory.clone(), service).run());
        }
        draining.spawn(maintenance.during(actor.run(stop.clone())));
        background.spawn(watcher.run());
        draining.spawn(keep_conflicts(home, directory.clone(), conflicts, stop.clone()));
        for wanted in &config.mirrors {
            background.spawn(mirror(
                wanted.clone(),
                Follower::new(&client),
                service.epochs.clone(),
            ));
        }
        let api = listener.map(|(listener, url)| {
            let backend = Backend {
                peer_id,
                is_relayed: config.user.relay.is_some(),
                is_member: config.user.member,
                client: client.clone(),
                directory,
                service: service.clone(),
                status: status.clone(),
            };
            draining.spawn(api::serve(
                backend,
                listener,
                config.api_origins[..].into(),
                stop.clone(),
            ));
            url
        });
        if config.user.relay.is_some() && service.epochs.has_any() {
            let reserved = status.wait_for(|status| status.addresses.iter().any(is_circuit));
            if tokio::time::timeout(RESERVATION_WAIT, reserved).await.is_err() {
                tracing::warn!("the relay has granted no circuit yet; will keep asking");
            }
        }
        let node = Self {
            peer_id,
            api,
            user: User(client),
            dialer,
            status,
            stop,
            draining,
            background,
            _only_node: only_node,
        };
        let ready = Event::Ready { peer_id, addresses: node.addresses(), api: node.api.clone() };
        Ok((node, Events { ready: Some(ready), rest: events }))
    }

    /// Its lasting identity.
    pub fn peer_id(&self) -> PeerId {
        self.peer_id
    }

    /// Where it can be dialled, each ending in its peer id. A relayed user has none.
    pub fn addresses(&self) -> Vec<Multiaddr> {
        self.status.borrow().addresses.clone()
    }

    /// The base URL of its local API.
    pub fn api(&self) -> Option<&str> {
        self.api.as_deref()
    }

    /// Its user, who knows the providers it has heard of by gossip.
    pub fn user(&self) -> User {
        self.user.clone()
    }

    /// For network tests: closes and refuses every connection with `peer`, or allows them again.
    pub fn set_cut(&self, peer: PeerId, is_cut: bool) {
        self.dialer
            .cut
            .send_if_modified(|cut| if is_cut { cut.insert(peer) } else { cut.remove(&peer) });
    }

    /// Returns only if a task of the node has ended by itself, which is a bug.
    pub async fn crashed(&mut self) -> Error {
        tokio::select! {
            _ = self.draining.join_next() => Error::Stopped,
            _ = self.background.join_next() => Error::Stopped,
        }
    }

    /// Takes no new transfers, gives those in flight a few seconds to finish, and stops.
    pub async fn stop(mut self) {
        self.stop.cancel();
        while self.draining.join_next().await.is_some() {}
        self.background.shutdown().await;
    }
}

fn check(config: &NodeConfig) -> Result<(), Error> {
    let problem = if !(Duration::from_secs(1)..=MAX_ADVERT_LIFETIME)
        .contains(&config.advert_lifetime)
    {
        "an advert's lifetime must be from 1 s to 1 h"
    } else if config.grace > MAX_GRACE {
        "the grace period must be at most 7 days"
    } else if config.api.is_some_and(|address| !address.ip().is_loopback()) {
        "the local API receives positions, so it listens only on loopback, such as 127.0.0.1:8080"
    } else {
        return Ok(());
    };
    Err(Error::Invalid(problem.into()))
}
