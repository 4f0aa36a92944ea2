//! A node that speaks the wire protocols, and fails or cheats as its script says.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use libp2p::identity::ed25519::{Keypair, SecretKey};
use libp2p::multiaddr::Protocol;
use libp2p::{Multiaddr, PeerId};
use olbsq_client::store::peer_id_of;
use olbsq_protocol::message::{
    FileReply, FileReplyHead, FileRequest, MemberQuery, PageNotice, Refusal, TransferReply,
    TransferRequest,
};
use olbsq_protocol::{
    Advert, Announcement, Credential, PageServer, Peers, Provider, Retrieval, Secret, system_rng,
};

use crate::support::forgery::Forgery;

const MEMBER: &str = "/olbsq/member/1";
/// Format 1 has the first three.
const PROTOCOLS: [&str; 8] = [
    "/olbsq/adverts/1",
    "/olbsq/files/1",
    "/olbsq/transfer/1",
    "/olbsq/files/2",
    "/olbsq/transfer/2",
    MEMBER,
    "/olbsq/page-hello/1",
    "/olbsq/page/1",
];

/// What a user can ask of a holder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ask {
    Dial,
    Adverts,
    Manifest,
    Chunks,
    Hello,
    Query,
    Page,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Reply {
    Honest,
    /// Honest, but this late.
    After(Duration),
    Silence,
    HangUp,
    /// One bit differs, where it makes a hash or a proof fail.
    Spoilt,
    CutShort,
    TooLong,
    /// To a request for files, it is only the time to wait.
    Refusal(Refusal),
}

/// Gives the reply to the nth ask of its kind, counted from zero, or leaves it to the next rule.
type Rule = Box<dyn Fn(Ask, usize) -> Option<Reply> + Send + Sync>;

pub(crate) struct Holder {
    pub(super) number: usize,
    publication: Option<Forgery>,
    answers: bool,
    has_credential: bool,
    names_a_relay: bool,
    protocols: usize,
    /// Without one, a page is noise of the right length.
    pages: Option<Arc<PageServer>>,
    script: Vec<Rule>,
    asked: Mutex<HashMap<Ask, usize>>,
}

impl Ask {
    pub(super) fn of(protocol: &str, request: &[u8]) -> Self {
        match protocol.split('/').nth(2).unwrap() {
            "adverts" => Self::Adverts,
            "page" => Self::Page,
            "member" => Self::Query,
            "files" => match FileRequest::decode(request).unwrap() {
                FileRequest::Chunks { .. } => Self::Chunks,
                _ => Self::Manifest,
            },
            _ => match TransferRequest::decode(request).unwrap() {
                TransferRequest::Hello(_) => Self::Hello,
                TransferRequest::Query(_) => Self::Query,
            },
        }
    }
}

impl Reply {
    pub(super) fn bytes(self, ask: Ask, honest: impl FnOnce() -> Vec<u8>) -> Vec<u8> {
        if let Self::Refusal(refusal) = self {
            return match ask {
                Ask::Page => PageNotice::Refused(refusal).frame(),
                Ask::Manifest | Ask::Chunks => FileReplyHead::Wait(refusal.retry_after_ms).encode(),
                _ => TransferReply::Refused(refusal).encode(),
            };
        }
        let mut bytes = honest();
        match self {
            // Within the last scalar of a proof.
            Self::Spoilt => *bytes.iter_mut().nth_back(9).unwrap() ^= 1,
            Self::CutShort => bytes.truncate(bytes.len() * 2 / 3),
            Self::TooLong => bytes.push(0),
            _ => {}
        }
        bytes
    }
}

impl Holder {
    /// It holds nothing, and only tells of the others.
    pub(crate) fn bootstrap() -> Self {
        Self {
            number: 0,
            publication: None,
            answers: false,
            has_credential: false,
            names_a_relay: false,
            protocols: PROTOCOLS.len(),
            pages: None,
            script: Vec::new(),
            asked: Mutex::default(),
        }
    }

    pub(crate) fn mirror(publication: &Forgery) -> Self {
        Self { publication: Some(publication.clone()), ..Self::bootstrap() }
    }

    /// It says that it answers, and has no credential to show for that.
    pub(crate) fn claimant(publication: &Forgery) -> Self {
        Self { answers: true, ..Self::mirror(publication) }
    }

    pub(crate) fn replica(publication: &Forgery) -> Self {
        Self { has_credential: true, ..Self::claimant(publication) }
    }

    pub(crate) fn of_format_1(self) -> Self {
        Self { protocols: 3, ..self }
    }

    /// Its advert also has a circuit, which she never needs to dial.
    pub(crate) fn with_a_relay(self) -> Self {
        Self { names_a_relay: true, ..self }
    }

    pub(crate) fn with_pages(self, server: Arc<PageServer>) -> Self {
        Self { pages: Some(server), ..self }
    }

    /// Earlier rules go first.
    pub(crate) fn with_rule(
        mut self,
        rule: impl Fn(Ask, usize) -> Option<Reply> + Send + Sync + 'static,
    ) -> Self {
        self.script.push(Box::new(rule));
        self
    }

    pub(crate) fn first(self, count: usize, ask: Ask, reply: Reply) -> Self {
        self.with_rule(move |asked, nth| (asked == ask && nth < count).then_some(reply))
    }

    pub(crate) fn always(self, ask: Ask, reply: Reply) -> Self {
        self.first(usize::MAX, ask, reply)
    }

    pub(super) fn numbered(self, number: usize) -> Self {
        Self { number, ..self }
    }

    fn identity(&self) -> Keypair {
        SecretKey::try_from_bytes([self.number as u8; 32]).unwrap().into()
    }

    pub(super) fn peer_id(&self) -> PeerId {
        peer_id_of(&self.identity())
    }

    pub(super) fn protocols(&self) -> impl Iterator<Item = &'static str> + use<> {
        PROTOCOLS.into_iter().take(self.protocols)
    }

    pub(super) fn next_reply(&self, ask: Ask) -> Reply {
        let mut asked = self.asked.lock().unwrap();
        let nth = *asked.entry(ask).and_modify(|count| *count += 1).or_default();
        self.script.iter().find_map(|rule| rule(ask, nth)).unwrap_or(Reply::Honest)
    }

    pub(super) fn advert(&self, address: Multiaddr, now_ms: u64) -> Option<Advert> {
        let Forgery { manifest, secret, publisher, .. } = self.publication.as_ref()?;
        let circuit =
            address.clone().with(Protocol::P2p(PeerId::random())).with(Protocol::P2pCircuit);
        let addresses = [address].into_iter().chain(self.names_a_relay.then_some(circuit));
        let announcement = Announcement {
            addresses: addresses.map(|address| address.to_vec()).collect(),
            issued_ms: now_ms,
            expires_ms: now_ms + 300_000,
            answers: self.answers,
        };
        let credential = self.has_credential.then(|| {
            let secret = Secret::decode(manifest.header(), secret).unwrap();
            let certificate = Credential::certify(&secret, publisher);
            Credential::new(manifest.header(), &secret, &certificate, self.peer_id()).unwrap()
        });
        Advert::sign_with(manifest.header(), announcement, credential.as_ref(), &self.identity())
            .ok()
    }

    pub(super) fn honest_reply(&self, protocol: &str, user: PeerId, request: &[u8]) -> Vec<u8> {
        let Forgery { manifest, files, secret, .. } = self.publication.as_ref().unwrap();
        match Ask::of(protocol, request) {
            Ask::Manifest | Ask::Chunks => {
                let FileRequest::Chunks { file, first, count, .. } =
                    FileRequest::decode(request).unwrap()
                else {
                    return FileReply::Bytes(manifest.as_bytes()).encode();
                };
                let span = manifest.files()[file as usize].span(first..first + count);
                FileReply::Bytes(&files[file as usize][span.start as usize..span.end as usize])
                    .encode()
            }
            Ask::Page => {
                let noise = || vec![1; Retrieval::new(manifest).unwrap().reply_bytes()];
                let page = self
                    .pages
                    .as_ref()
                    .map_or_else(noise, |server| server.answer(request).unwrap());
                [PageNotice::Page.frame(), page].concat()
            }
            _ => {
                let secret = Secret::decode(manifest.header(), secret).unwrap();
                let provider = Provider::new(manifest, files[0].clone(), secret, &[0; 32]).unwrap();
                let (peers, rng) = (Peers { user, provider: self.peer_id() }, &mut system_rng());
                let request = match protocol {
                    MEMBER => TransferRequest::Query(MemberQuery::decode(request).unwrap().query),
                    _ => TransferRequest::decode(request).unwrap(),
                };
                let reply = match request {
                    TransferRequest::Hello(hello) => {
                        TransferReply::Offer(provider.offer(&hello, peers, 0, rng).unwrap())
                    }
                    TransferRequest::Query(query) => TransferReply::Answer(
                        provider.answer(&provider.admit(query, peers, 0).unwrap(), rng).unwrap(),
                    ),
                };
                reply.encode()
            }
        }
    }
}
