//! Works out where the node listens and whom it dials, and builds the actor.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use futures::future::{join_all, try_join_all};
use futures::stream::FuturesUnordered;
use libp2p::identity::ed25519;
use olbsq_client::directory::Directory;
use olbsq_client::net::{DialFilter, Dialer};
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::{Actor, Status};
use crate::net::Activities;
use crate::provider::{Service, Turns};
use crate::rate_limiter::RateLimiter;
use crate::swarm::addresses::OwnAddresses;
use crate::swarm::behaviour;
use crate::swarm::contact::Contact;
use crate::swarm::gossip::Gossip;
use crate::swarm::heartbeat::Heartbeat;
use crate::swarm::listen::listen;
use crate::swarm::lookup::Lookup;
use crate::swarm::neighbours::Neighbours;
use crate::{Address, Error, Home, Misbehaviour, NodeConfig};

async fn look_up(addresses: &[Address], dialer: &Dialer) -> Vec<Lookup> {
    join_all(addresses.iter().map(|typed| Lookup::start(typed.clone(), dialer.clone()))).await
}

impl Actor {
    /// Builds the swarm and opens its listeners.
    pub(crate) async fn new(
        home: &Home,
        identity: ed25519::Keypair,
        config: &NodeConfig,
        dialer: &Dialer,
        directory: Arc<Directory>,
        service: Arc<Service>,
    ) -> Result<Self, Error> {
        let (epochs, telemetry) = (service.epochs.clone(), service.telemetry.clone());
        let serves = epochs.has_any()
            || !config.mirrors.is_empty()
            || config.replica_of.is_some()
            || config.relay_server;
        let hidden = config.user.relay.is_some() && !serves;
        // The swarm of a node that serves may dial directly, even though its own user's connections keep to
        // the relay.
        let dial_filter = if config.user.relay.is_some() && !hidden {
            DialFilter::new(false)
        } else {
            dialer.filter.clone()
        };

        let relay = look_up(config.user.relay.as_slice(), dialer).await.pop().map(Contact::at);
        let (peers, listen_on, announcing) = if hidden {
            if !config.listen.is_empty() || !config.announce.is_empty() {
                tracing::warn!("not listening: a user behind a relay takes no direct connection");
            }
            let relay = config.user.relay.as_ref().and_then(Address::peer);
            let peers = config
                .user
                .peers
                .iter()
                .filter(|typed| typed.peer().is_some_and(|id| Some(id) != relay));
            (peers.cloned().map(Contact::through_relay).collect(), Vec::new(), Vec::new())
        } else {
            let given = try_join_all(config.listen.iter().map(|at| dialer.resolve(at))).await?;
            let given: Vec<_> = given.into_iter().map(|mut all| all.remove(0)).collect();
            let (peers, announcing) = tokio::join!(
                look_up(&config.user.peers, dialer),
                look_up(&config.announce, dialer)
            );
            let listen_on = if given.is_empty() { NodeConfig::default_listen() } else { given };
            (peers.into_iter().map(Contact::at).collect(), listen_on, announcing)
        };
        // A relayed member's swarm gets a throwaway identity. Her relay would otherwise learn the id that she
        // signs her queries with.
        let identity =
            if hidden && config.user.member { ed25519::Keypair::generate() } else { identity };
        let activities = Activities::new(dialer.platform.clone());
        let mut swarm = behaviour::swarm(
            &identity.clone().into(),
            config,
            &dial_filter,
            activities.clone(),
            hidden,
        )?;
        let backlog = listen(&mut swarm, &listen_on).await?;
        let second_header_home =
            (config.misbehaviour == Some(Misbehaviour::TwoHeaders)).then(|| home.clone());
        Ok(Self {
            swarm,
            dial_filter,
            activities,
            dialer: dialer.clone(),
            cut: dialer.cut.subscribe(),
            neighbours: Neighbours::new(relay, peers),
            heartbeat: Heartbeat::default(),
            refusal_warnings: RateLimiter::once_a_minute(),
            gossip: Gossip::new(
                identity,
                config.advert_lifetime,
                directory,
                dialer.clone(),
                telemetry.clone(),
                second_header_home,
            ),
            epochs,
            service,
            telemetry,
            jobs: FuturesUnordered::new(),
            transferring: HashSet::new(),
            page_connections: HashMap::new(),
            page_tasks: JoinSet::new(),
            turns: Turns::new(config.max_downloads),
            addresses: OwnAddresses::new(announcing, config.advert_lifetime),
            status: watch::Sender::default(),
            backlog,
        })
    }

    /// A dialer that may connect wherever the swarm itself may dial.
    pub(crate) fn direct_dialer(&self) -> Dialer {
        self.dialer.direct(self.dial_filter.clone())
    }

    /// Handles what arrived during start-up, so that the status has the listeners' addresses.
    pub(crate) fn catch_up(&mut self) -> watch::Receiver<Status> {
        std::mem::take(&mut self.backlog).into_iter().for_each(|event| self.on_swarm(event));
        self.status.subscribe()
    }
}
