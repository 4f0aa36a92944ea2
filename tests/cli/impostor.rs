//! A node that speaks the wire protocols and misbehaves to order.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use futures::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, StreamExt};
use libp2p::StreamProtocol;
use libp2p::identity::ed25519;
use libp2p::request_response::{self, Event, Message, ProtocolSupport};
use libp2p::swarm::SwarmEvent;
use olbsq_protocol::message::*;
use olbsq_protocol::*;

use crate::forgery::Forgery;
use crate::support::{ADVERTS, FILES, PAGE, PAGE_HELLO, TRANSFER, listening_swarm};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    None,
    BadChunks,
    BadKeyProof,
    BadAnswer,
    BusyAtFirst,
    AlwaysBusy,
    /// With a credential, it keeps her in line for this many requests in each round.
    Crowded(usize),
    HangsUpAtFirst,
    LosesFirstAnswer,
    ClaimsNotMember,
    RandomPage {
        extra_bytes: isize,
    },
}

/// What was asked, by whom, in which bytes.
pub(crate) type Request = (&'static str, identity::PeerId, Vec<u8>);

pub(crate) struct Impostor {
    pub(crate) address: String,
    requests: Arc<Mutex<Vec<Request>>>,
    _runtime: tokio::runtime::Runtime,
}

struct Server {
    forgery: Forgery,
    provider: Provider,
    advert: Advert,
    fault: Fault,
    requests: Arc<Mutex<Vec<Request>>>,
}

impl Impostor {
    pub(crate) fn start(forgery: Forgery, fault: Fault) -> Self {
        let (runtime, identity) =
            (tokio::runtime::Runtime::new().unwrap(), ed25519::Keypair::generate());
        let protocols = [ADVERTS, FILES, TRANSFER, PAGE_HELLO, PAGE]
            .map(|protocol| (protocol, ProtocolSupport::Inbound));
        let behaviour = request_response::Behaviour::<Bytes>::new(protocols, Default::default());
        let (mut swarm, address) =
            runtime.block_on(listening_swarm(identity.clone().into(), behaviour));
        let (header, now_ms) = (
            forgery.manifest.header(),
            SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as u64,
        );
        let announcement = Announcement {
            addresses: vec![address.to_vec()],
            issued_ms: now_ms,
            expires_ms: now_ms + 600_000,
            answers: true,
        };
        let secret = Secret::decode(header, &forgery.secret).unwrap();
        let credential = matches!(fault, Fault::Crowded(_)).then(|| {
            let certificate = Credential::certify(&secret, &forgery.publisher);
            let id = identity::PublicKey::from(identity.public()).to_peer_id();
            Credential::new(header, &secret, &certificate, id).unwrap()
        });
        let advert =
            Advert::sign_with(header, announcement, credential.as_ref(), &identity).unwrap();
        let provider =
            Provider::new(&forgery.manifest, forgery.files[0].clone(), secret, &[0; 32]).unwrap();
        let server = Server { forgery, provider, advert, fault, requests: Arc::default() };
        let requests = server.requests.clone();

        runtime.spawn(async move {
            loop {
                if let SwarmEvent::Behaviour(Event::Message { peer, message, .. }) =
                    swarm.select_next_some().await
                    && let Message::Request { request: (protocol, bytes), channel, .. } = message
                {
                    let _ = swarm
                        .behaviour_mut()
                        .send_response(channel, server.reply(&protocol, peer, &bytes));
                }
            }
        });
        Self { address: address.to_string(), requests, _runtime: runtime }
    }

    /// The requests since the last call.
    pub(crate) fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }

    pub(crate) fn take_kinds(&self) -> Vec<&'static str> {
        self.take_requests().into_iter().map(|request| request.0).collect()
    }
}

impl Server {
    fn reply(&self, protocol: &StreamProtocol, user: identity::PeerId, request: &[u8]) -> Vec<u8> {
        // Gives how many of its kind have come.
        let log = |kind| {
            let mut requests = self.requests.lock().unwrap();
            requests.push((kind, user, request.to_vec()));
            requests.iter().filter(|request| request.0 == kind).count()
        };
        let spoiled = |mut bytes: Vec<u8>, fault| {
            bytes[31] ^= u8::from(self.fault == fault);
            bytes
        };
        if *protocol == ADVERTS {
            return AdvertReply::pieces([&self.advert].into_iter()).flatten().collect();
        }
        if let Fault::RandomPage { extra_bytes } = self.fault
            && *protocol == PAGE
        {
            log("page");
            let length = Retrieval::new(&self.forgery.manifest).unwrap().reply_bytes();
            let mut reply = vec![0; length.saturating_add_signed(extra_bytes)];
            blake3::Hasher::new().finalize_xof().fill(&mut reply);
            return [PageNotice::Ready.frame(), PageNotice::Page.frame(), reply].concat();
        }
        if *protocol == FILES {
            let FileRequest::Chunks { file, first, count, .. } =
                FileRequest::decode(request).unwrap()
            else {
                if log("manifest") == 1 && self.fault == Fault::HangsUpAtFirst {
                    return Vec::new();
                }
                return FileReply::Bytes(self.forgery.manifest.as_bytes()).encode();
            };
            log("chunks");
            let span = self.forgery.manifest.files()[file as usize].span(first..first + count);
            let reply = FileReply::Bytes(
                &self.forgery.files[file as usize][span.start as usize..span.end as usize],
            );
            return spoiled(reply.encode(), Fault::BadChunks);
        }
        let (peers, rng) = (Peers { user, provider: self.advert.announcer() }, &mut system_rng());
        let in_line = TransferReply::Refused(Refusal { limit: 1, ..Refusal::new(Reason::BUSY) });
        let reply = match TransferRequest::decode(request).unwrap() {
            TransferRequest::Hello(hello) => match (log("hello"), self.fault) {
                (1, Fault::HangsUpAtFirst) => return Vec::new(),
                (asked, Fault::Crowded(turns)) if asked <= turns => in_line,
                (_, Fault::AlwaysBusy) => TransferReply::Refused(Refusal::new(Reason::BUSY)),
                (_, Fault::ClaimsNotMember) => {
                    TransferReply::Refused(Refusal::new(Reason::NOT_MEMBER))
                }
                _ => {
                    let offer = self.provider.offer(&hello, peers, 0, rng).unwrap();
                    TransferReply::Offer(Offer {
                        proof: spoiled(offer.proof, Fault::BadKeyProof),
                        ..offer
                    })
                }
            },
            TransferRequest::Query(query) => match (log("query"), self.fault) {
                (asked, Fault::Crowded(turns)) if asked <= turns => in_line,
                (1, Fault::LosesFirstAnswer) => return Vec::new(),
                (1 | 2, Fault::BusyAtFirst) => TransferReply::Refused(
                    Refusal::new(Reason::BUSY).retry_after(Default::default()),
                ),
                _ => {
                    let mut answer = self
                        .provider
                        .answer(&self.provider.admit(query, peers, 0).unwrap(), rng)
                        .unwrap();
                    *answer.payload.last_mut().unwrap() ^= u8::from(self.fault == Fault::BadAnswer);
                    TransferReply::Answer(answer)
                }
            },
        };
        reply.encode()
    }
}

/// Serves any bytes, and sends no request.
#[derive(Clone, Default)]
struct Bytes;

impl request_response::Codec for Bytes {
    type Protocol = StreamProtocol;
    type Request = (StreamProtocol, Vec<u8>);
    type Response = Vec<u8>;

    async fn read_request<T: AsyncRead + Unpin + Send>(
        &mut self,
        protocol: &StreamProtocol,
        io: &mut T,
    ) -> io::Result<Self::Request> {
        let mut bytes = Vec::new();
        // Here the provider speaks first.
        if *protocol == PAGE {
            return Ok((PAGE, bytes));
        }
        match io.read_to_end(&mut bytes).await? {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok((protocol.clone(), bytes)),
        }
    }

    async fn write_response<T: AsyncWrite + Unpin + Send>(
        &mut self,
        _: &StreamProtocol,
        io: &mut T,
        bytes: Vec<u8>,
    ) -> io::Result<()> {
        io.write_all(&bytes).await
    }

    async fn write_request<T: Send>(
        &mut self,
        _: &StreamProtocol,
        _: &mut T,
        _: Self::Request,
    ) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    async fn read_response<T: Send>(
        &mut self,
        _: &StreamProtocol,
        _: &mut T,
    ) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
