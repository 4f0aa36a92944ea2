//! Works out where the node listens and whom it dials, and builds the actor.

use std::collections::HashSet;
use std::sync::Arc;

use futures::stream::FuturesUnordered;
use libp2p::Multiaddr;
use libp2p::identity::ed25519;
use tokio::sync::watch;

use super::{Actor, Status};
use crate::directory::Directory;
use crate::net::address::without_peer;
use crate::net::gossip::Gossip;
use crate::net::listen::listen;
use crate::net::neighbours::{Contact, Neighbours};
use crate::net::{Address, Dialer, Fence, behaviour};
use crate::provider::Service;
use crate::{Error, NodeConfig};

async fn resolve_all(addresses: &[Address]) -> Result<Vec<Vec<Multiaddr>>, Error> {
    futures::future::try_join_all(addresses.iter().map(Address::resolve)).await
}

impl Actor {
    /// Builds the swarm and opens its listeners.
    pub(crate) async fn new(
        identity: ed25519::Keypair,
        config: &NodeConfig,
        dialer: &Dialer,
        directory: Arc<Directory>,
        service: Arc<Service>,
    ) -> Result<Self, Error> {
        let (shelf, telemetry) = (service.shelf.clone(), service.telemetry.clone());
        let serves = !shelf.is_empty() || !config.mirrors.is_empty() || config.relay_server;
        let hidden = config.user.relay.is_some() && !serves;
        // A provider's swarm dials freely even though its own user's links keep to the relay.
        let fence = if config.user.relay.is_some() && !hidden {
            Fence::new(false)
        } else {
            dialer.fence.clone()
        };

        let contact = |addresses: Vec<Multiaddr>| {
            fence.allow_typed(&addresses);
            Contact::at(addresses)
        };
        let relay = resolve_all(config.user.relay.as_slice()).await?.pop().map(contact);
        let (peers, listen_on, announced) = if hidden {
            if !config.listen.is_empty() || !config.announce.is_empty() {
                tracing::warn!("not listening: a user behind a relay takes no direct connection");
            }
            let relay = config.user.relay.as_ref().and_then(Address::peer);
            let peers = config
                .user
                .peers
                .iter()
                .filter_map(Address::peer)
                .filter(|peer| Some(*peer) != relay);
            (peers.map(Contact::through_relay).collect(), Vec::new(), Vec::new())
        } else {
            let given = resolve_all(&config.listen).await?.into_iter().map(|mut all| all.remove(0));
            let given: Vec<Multiaddr> = given.collect();
            (
                resolve_all(&config.user.peers).await?.into_iter().map(contact).collect(),
                if given.is_empty() { NodeConfig::default_listen() } else { given },
                resolve_all(&config.announce).await?.iter().flatten().map(without_peer).collect(),
            )
        };
        let mut swarm = behaviour::swarm(&identity.clone().into(), config, &fence, hidden)?;
        announced
            .iter()
            .for_each(|address: &Multiaddr| swarm.add_external_address(address.clone()));
        let backlog = listen(&mut swarm, &listen_on).await?;
        // So that a provider's own user can reach it.
        swarm.listeners().for_each(|own| fence.allow(own));
        Ok(Self {
            swarm,
            fence,
            cut: dialer.cut.subscribe(),
            neighbours: Neighbours::new(relay, peers),
            gossip: Gossip::new(identity, config.advert_lifetime, directory, telemetry.clone()),
            shelf,
            service,
            telemetry,
            jobs: FuturesUnordered::new(),
            transferring: HashSet::new(),
            listening: Vec::new(),
            announced,
            status: watch::Sender::default(),
            backlog,
        })
    }

    /// Handles what arrived during start-up, so that the status has the listeners' addresses.
    pub(crate) fn catch_up(&mut self) -> watch::Receiver<Status> {
        std::mem::take(&mut self.backlog).into_iter().for_each(|event| self.on_swarm(event));
        self.status.subscribe()
    }
}
