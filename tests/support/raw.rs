use std::path::Path;

use futures::{AsyncReadExt, AsyncWriteExt, StreamExt};
use libp2p::identity::{Keypair, ed25519};
use libp2p::swarm::{NetworkBehaviour, SwarmEvent};
use libp2p::{
    Multiaddr, PeerId, Stream, StreamProtocol, Swarm, SwarmBuilder, noise, relay, tcp, yamux,
};
use libp2p_stream::{Behaviour, Control, IncomingStreams};
use olbsq_protocol::message::{Reason, TransferReply, TransferRequest};
use olbsq_protocol::{
    AwaitingAnswer, CheckedParameters, Header, Manifest, Peers, Query, Window, system_rng,
};
use tokio::sync::watch;
use tokio::task::JoinSet;

/// Service-Transfer.
pub const TRANSFER: StreamProtocol = StreamProtocol::new("/olbsq/transfer/1");
/// Its round 2, with a proof of membership.
pub const MEMBER_QUERY: StreamProtocol = StreamProtocol::new("/olbsq/member/1");
/// Manifests and chunks.
pub const FILES: StreamProtocol = StreamProtocol::new("/olbsq/files/1");
/// Gossipsub.
pub const GOSSIP: StreamProtocol = StreamProtocol::new("/meshsub/1.1.0");
/// Lists of adverts.
pub const ADVERTS: StreamProtocol = StreamProtocol::new("/olbsq/adverts/1");

/// Raw streams, and what it takes to dial a circuit.
#[derive(NetworkBehaviour)]
struct Dialling {
    streams: Behaviour,
    circuits: relay::client::Behaviour,
}

fn dialling_swarm(identity: Keypair) -> Swarm<Dialling> {
    SwarmBuilder::with_existing_identity(identity)
        .with_tokio()
        .with_tcp(tcp::Config::default(), noise::Config::new, yamux::Config::default)
        .unwrap()
        .with_relay_client(noise::Config::new, yamux::Config::default)
        .unwrap()
        .with_behaviour(|_, circuits| Dialling { streams: Behaviour::new(), circuits })
        .unwrap()
        .with_swarm_config(|config| config.with_idle_connection_timeout(super::DEADLINE))
        .build()
}

/// A swarm on a free loopback port, and its address without the peer id.
pub async fn listening_swarm<B: NetworkBehaviour>(
    identity: Keypair,
    behaviour: B,
) -> (Swarm<B>, Multiaddr) {
    let mut swarm = SwarmBuilder::with_existing_identity(identity)
        .with_tokio()
        .with_tcp(tcp::Config::default(), noise::Config::new, yamux::Config::default)
        .unwrap()
        .with_behaviour(|_| behaviour)
        .unwrap()
        .with_swarm_config(|config| config.with_idle_connection_timeout(super::DEADLINE))
        .build();
    swarm.listen_on("/ip4/127.0.0.1/tcp/0".parse().unwrap()).unwrap();
    loop {
        if let SwarmEvent::NewListenAddr { address, .. } = swarm.select_next_some().await {
            return (swarm, address);
        }
    }
}

/// The manifest of an epoch's folder, and the bytes of its files.
pub fn files_of(folder: &Path) -> (Manifest, Vec<Vec<u8>>) {
    let read = |name: &str| std::fs::read(folder.join(name)).unwrap();
    let manifest =
        Manifest::decode(&Header::decode(&read("header")).unwrap(), read("manifest")).unwrap();
    let files =
        manifest.files().iter().map(|file| read(&format!("files/{}", file.name()))).collect();
    (manifest, files)
}

/// An epoch's folder in a provider's home, with the key that it takes to forge it.
pub fn forgery_of(folder: &Path) -> super::Forgery {
    let (manifest, files) = files_of(folder);
    let mut key = std::fs::read(folder.join("../../publisher.key")).unwrap();
    let publisher = ed25519::SecretKey::try_from_bytes(&mut key[10..42]).unwrap().into();
    super::Forgery {
        manifest,
        files,
        secret: std::fs::read(folder.join("secret")).unwrap(),
        publisher,
    }
}

/// The checked parameters of an epoch's folder.
pub fn checked_parameters(folder: &Path) -> CheckedParameters {
    let (manifest, mut files) = files_of(folder);
    CheckedParameters::check(&manifest, files.remove(0), &mut system_rng()).unwrap()
}

/// One connection to a node, on which any bytes can be sent.
pub struct RawPeer {
    /// Its own id and the node's.
    pub peers: Peers,
    control: Control,
    /// Its sender is dropped when the connection ends.
    ended: watch::Receiver<()>,
    _connection: JoinSet<()>,
}

impl RawPeer {
    /// Connects under a new identity; `None` if the node does not let it in.
    pub async fn connect(address: &str) -> Option<Self> {
        Self::connect_as(Keypair::generate_ed25519(), address).await
    }

    /// Connects under `identity`.
    pub async fn connect_as(identity: Keypair, address: &str) -> Option<Self> {
        Self::dial(dialling_swarm(identity), address).await
    }

    /// Connects as a peer that speaks gossipsub, for as long as the second value is kept.
    pub async fn connect_gossiping(address: &str) -> (Self, IncomingStreams) {
        let swarm = dialling_swarm(Keypair::generate_ed25519());
        let incoming = swarm.behaviour().streams.new_control().accept(GOSSIP).unwrap();
        (Self::dial(swarm, address).await.unwrap(), incoming)
    }

    async fn dial(mut swarm: Swarm<Dialling>, address: &str) -> Option<Self> {
        let (user, control) = (*swarm.local_peer_id(), swarm.behaviour().streams.new_control());
        swarm.dial(address.parse::<Multiaddr>().unwrap()).ok()?;
        let provider: PeerId = loop {
            match swarm.select_next_some().await {
                SwarmEvent::ConnectionEstablished { peer_id, endpoint, .. }
                    if endpoint.is_relayed() == address.contains("p2p-circuit") =>
                {
                    break peer_id;
                }
                SwarmEvent::OutgoingConnectionError { .. } => return None,
                _ => {}
            }
        };
        let (mut connection, (lasts, ended)) = (JoinSet::new(), watch::channel(()));
        connection.spawn(async move {
            let _lasts = lasts;
            while !matches!(swarm.select_next_some().await, SwarmEvent::ConnectionClosed { .. }) {}
        });
        Some(Self { peers: Peers { user, provider }, control, ended, _connection: connection })
    }

    /// Opens a stream, writes, and leaves it open.
    pub async fn send(&self, protocol: StreamProtocol, bytes: &[u8]) -> Option<Stream> {
        let (mut control, mut ended) = (self.control.clone(), self.ended.clone());
        let mut stream = tokio::select! {
            opened = control.open_stream(self.peers.provider, protocol) => opened.ok()?,
            _ = ended.changed() => return None,
        };
        stream.write_all(bytes).await.ok()?;
        stream.flush().await.ok().map(|()| stream)
    }

    /// One request and its reply; `None` if none came.
    pub async fn call(&self, protocol: StreamProtocol, request: &[u8]) -> Option<Vec<u8>> {
        let (mut stream, mut reply) = (self.send(protocol, request).await?, Vec::new());
        stream.close().await.ok()?;
        stream.read_to_end(&mut reply).await.ok().filter(|length| *length > 0).map(|_| reply)
    }

    /// One request of Service-Transfer.
    pub async fn transfer(&self, request: &[u8]) -> Option<TransferReply> {
        self.call(TRANSFER, request).await.map(|reply| TransferReply::decode(&reply).unwrap())
    }

    /// Why a request of Service-Transfer is refused; `None` if it is served.
    pub async fn refusal(&self, request: &[u8]) -> Option<Reason> {
        match self.transfer(request).await.expect("the node hung up") {
            TransferReply::Refused(refusal) => Some(refusal.reason),
            _ => None,
        }
    }

    /// Runs round 1, and gives the bytes of round 2.
    pub async fn prepare(
        &self,
        parameters: &CheckedParameters,
        window: Window,
    ) -> Option<(AwaitingAnswer, Vec<u8>)> {
        let (user, hello) =
            Query::new(parameters, window, &mut system_rng()).unwrap().begin(self.peers);
        let TransferReply::Offer(offer) =
            self.transfer(&TransferRequest::Hello(hello).encode()).await?
        else {
            return None;
        };
        let (user, query) = user.ask(&offer).unwrap();
        Some((user, TransferRequest::Query(query).encode()))
    }

    /// Waits until the node closes the connection.
    pub async fn dropped(mut self) {
        let ended = tokio::time::timeout(super::DEADLINE, self.ended.changed()).await;
        assert!(ended.is_ok(), "the node kept the connection");
    }
}
