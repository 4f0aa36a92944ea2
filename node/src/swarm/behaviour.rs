//! The protocols of the long-lived swarm, and their settings.

use std::time::Duration;

use libp2p::gossipsub::{self, MessageAuthenticity, MessageId, ValidationMode};
use libp2p::identity::Keypair;
use libp2p::kad::store::MemoryStore;
use libp2p::request_response::ProtocolSupport;
use libp2p::swarm::behaviour::toggle::Toggle;
use libp2p::swarm::{self, NetworkBehaviour};
use libp2p::{PeerId, StreamProtocol, Swarm, identify, kad, relay};
use olbsq_client::net::DialFilter;
use olbsq_client::net::wire::{
    ADVERTS, FILES, FILES_IN_TURN, MEMBER_QUERY, METERED_QUERY, PAGE_HELLO, PING, POLICY, SECRET,
    TRANSFER,
};

use super::codec::{Exchange, exchange};
use super::connection_limits::ConnectionLimits;
use super::gossip_screen::{GossipScreen, topic};
use super::page_streams::PageStreams;
use super::passive::Passive;
use super::relay_limits::relay_server;
use super::relay_pacing::PacedRelay;
use crate::net::{Activities, transport};
use crate::{Error, NodeConfig};

pub(super) const KADEMLIA: StreamProtocol = StreamProtocol::new("/olbsq/kad/1");
/// libp2p counts a reply as sent once it is buffered, so this must be long enough for one to cross a slow
/// link.
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(NetworkBehaviour)]
pub(super) struct Behaviour {
    // This comes first, so that no other behaviour records a connection that the limits then deny.
    pub(super) limits: ConnectionLimits,
    pub(super) relay_client: relay::client::Behaviour,
    pub(super) relay_server: Toggle<PacedRelay>,
    pub(super) identify: Passive<identify::Behaviour>,
    pub(super) kademlia: Toggle<kad::Behaviour<MemoryStore>>,
    pub(super) gossip: Passive<GossipScreen>,
    pub(super) adverts: Exchange,
    pub(super) files: Exchange,
    pub(super) transfer: Exchange,
    pub(super) secrets: Exchange,
    pub(super) ping: Exchange,
    pub(super) pages: PageStreams,
}

/// A `hidden` node is a relayed user's, and takes no part in Kademlia.
pub(super) fn swarm(
    identity: &Keypair,
    config: &NodeConfig,
    dial_filter: &DialFilter,
    activities: Activities,
    hidden: bool,
) -> Result<Swarm<Behaviour>, Error> {
    let id = identity.public().to_peer_id();
    let (stack, relay_client) = transport::for_swarm(identity, dial_filter, activities)
        .map_err(|cause| Error::Invalid(format!("the transport cannot start: {cause}")))?;
    let identify = identify::Config::new("/olbsq/1".into(), identity.public())
        .with_agent_version("olbsq".into())
        .with_cache_size(0)
        .with_hide_listen_addrs(hidden || !config.announce.is_empty())
        // The periodic identify request also tests that a neighbour is still there.
        .with_interval(Duration::from_secs(30));
    let behaviour = Behaviour {
        limits: ConnectionLimits::new(config.max_connections, config.max_connections_per_ip),
        relay_client,
        relay_server: config.relay_server.then(|| relay_server(id, config)).into(),
        identify: Passive(identify::Behaviour::new(identify)),
        kademlia: (!hidden).then(|| kademlia(id)).into(),
        gossip: gossip()
            .map(|gossip| Passive(GossipScreen::new(gossip)))
            .map_err(|cause| Error::Invalid(format!("gossip cannot start: {cause}")))?,
        adverts: exchange(&[ADVERTS], ProtocolSupport::Full, 4, 120),
        files: exchange(&[FILES_IN_TURN, FILES], ProtocolSupport::Inbound, 8, 300),
        transfer: exchange(
            &[TRANSFER, METERED_QUERY, MEMBER_QUERY, PAGE_HELLO],
            ProtocolSupport::Inbound,
            8,
            60,
        ),
        secrets: exchange(&[SECRET, POLICY], ProtocolSupport::Inbound, 2, 60),
        ping: exchange(&[PING], ProtocolSupport::Outbound, 2, 120),
        pages: PageStreams::default(),
    };
    let settings = swarm::Config::with_tokio_executor()
        .with_max_negotiating_inbound_streams(32)
        .with_idle_connection_timeout(IDLE_TIMEOUT);
    Ok(Swarm::new(stack, behaviour, id, settings))
}

fn kademlia(id: PeerId) -> kad::Behaviour<MemoryStore> {
    let mut config = kad::Config::new(KADEMLIA);
    // Kademlia is used only to find peers, so it stores nobody's records.
    config.set_record_filtering(kad::StoreInserts::FilterBoth);
    config.set_query_timeout(Duration::from_secs(20));
    let mut kademlia = kad::Behaviour::with_config(id, MemoryStore::new(id), config);
    kademlia.set_mode(Some(kad::Mode::Server));
    kademlia
}

fn gossip() -> Result<gossipsub::Behaviour, Box<dyn std::error::Error>> {
    // An advert carries its own signatures, so the message around it needs no author.
    let config = gossipsub::ConfigBuilder::default()
        .protocol_id("/meshsub/1.1.0", gossipsub::Version::V1_1)
        .validation_mode(ValidationMode::Anonymous)
        .message_id_fn(|message| MessageId::new(blake3::hash(&message.data).as_bytes()))
        .validate_messages()
        .heartbeat_initial_delay(Duration::from_millis(500))
        .duplicate_cache_time(Duration::from_secs(20))
        .connection_handler_queue_len(1024)
        .build()?;
    let mut gossip = gossipsub::Behaviour::new(MessageAuthenticity::Anonymous, config)?;
    gossip.subscribe(&topic())?;
    Ok(gossip)
}
