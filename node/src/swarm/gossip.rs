//! Adverts in and out: announcing this node's own, and checking others' before they go further.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::{StreamExt, stream};
use libp2p::gossipsub::{self, MessageAcceptance};
use libp2p::identity::ed25519;
use libp2p::{Multiaddr, PeerId};
use olbsq_client::clock::in_words;
use olbsq_client::directory::{Directory, News};
use olbsq_client::net::{Dialer, Origin};
use olbsq_client::store::peer_id_of;
use olbsq_protocol::limits::MAX_ADVERTS;
use olbsq_protocol::message::AdvertReply;
use olbsq_protocol::{Advert, Announcement, Header};

use super::advert_dates::AdvertDates;
use super::gossip_screen::topic;
use crate::clock::unix_ms;
use crate::net::Reply;
use crate::provider::ServedEpoch;
use crate::rate_limiter::RateLimiter;
use crate::telemetry::Telemetry;
use crate::{Event, Home, misbehaviour};

/// Signatures are checked on the swarm's task, so each origin may bring this many adverts at once…
const BURST: u64 = 2 * MAX_ADVERTS as u64;
/// …and as many again in this time.
const BURST_PERIOD: Duration = Duration::from_secs(10);

/// What became of an advert.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    New,
    /// Known, expired, or of a later version: nobody's fault.
    Useless,
    Invalid,
    /// Its origin has brought too many.
    Flood,
}

impl From<Verdict> for MessageAcceptance {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::New => Self::Accept,
            Verdict::Useless | Verdict::Flood => Self::Ignore,
            Verdict::Invalid => Self::Reject,
        }
    }
}

/// The neighbour that brought an advert.
#[derive(Clone, Copy)]
pub(super) struct Sender {
    pub(super) origin: Origin,
    /// Its id, if the operator named it.
    pub(super) named: Option<PeerId>,
}

pub(super) struct Gossip {
    identity: ed25519::Keypair,
    pub(super) dates: AdvertDates,
    pub(super) directory: Arc<Directory>,
    dialer: Dialer,
    telemetry: Arc<Telemetry>,
    allowance: RateLimiter<Origin>,
    /// Limits how many of an origin's adverts are forwarded. It is half the allowance, so that a flood from
    /// one origin cannot make the next node take this one for a flooder.
    passed_on: RateLimiter<Origin>,
    /// The home of a testnet's provider that signs two headers.
    second_header_home: Option<Home>,
    clock_warnings: RateLimiter<()>,
}

impl Gossip {
    pub(super) fn new(
        identity: ed25519::Keypair,
        lifetime: Duration,
        directory: Arc<Directory>,
        dialer: Dialer,
        telemetry: Arc<Telemetry>,
        second_header_home: Option<Home>,
    ) -> Self {
        let allowance = RateLimiter::new(BURST, BURST_PERIOD);
        Self {
            identity,
            dates: AdvertDates::new(lifetime, Instant::now()),
            directory,
            dialer,
            telemetry,
            allowance,
            passed_on: RateLimiter::new(BURST / 2, BURST_PERIOD),
            second_header_home,
            clock_warnings: RateLimiter::once_a_minute(),
        }
    }

    pub(super) fn announce(
        &mut self,
        held: &[ServedEpoch],
        addresses: &[Multiaddr],
        to: &mut gossipsub::Behaviour,
    ) {
        let (now, clock_ms) = (Instant::now(), unix_ms());
        if let Some(step) = self.dates.clock_step(now, clock_ms) {
            tracing::warn!(
                "this machine's clock has jumped by {}; adverts follow it",
                in_words(step)
            );
        }
        let issued_ms = self.dates.next(now, clock_ms);
        let addresses = Vec::from_iter(addresses.iter().map(Multiaddr::to_vec));
        if addresses.is_empty() {
            return;
        }
        for held in held.iter().filter(|held| held.is_current()) {
            let announcement = Announcement {
                addresses: addresses.clone(),
                issued_ms,
                expires_ms: issued_ms + self.dates.lifetime.as_millis() as u64,
                answers: held.answerer.is_some(),
            };
            let (header, answerer) = (held.folder.header(), held.answerer.as_ref());
            let credential = answerer.and_then(|answerer| answerer.credential.as_ref());
            for header in [header].into_iter().chain(&self.second_header(header)) {
                match Advert::sign_with(header, announcement.clone(), credential, &self.identity) {
                    Ok(advert) => {
                        self.publish(advert.as_bytes(), to);
                        self.record(&advert, None, to);
                    }
                    Err(error) => tracing::error!("cannot advertise: {error}"),
                }
            }
        }
    }

    fn second_header(&self, header: &Header) -> Option<Header> {
        let publisher = self.second_header_home.as_ref()?.publisher_key().ok()??;
        misbehaviour::second_header(header, &publisher).ok()
    }

    pub(super) fn hear(
        &mut self,
        bytes: &[u8],
        sender: Sender,
        to: &mut gossipsub::Behaviour,
    ) -> Verdict {
        if self.directory.knows(bytes) {
            return Verdict::Useless;
        }
        if !self.allowance.take(sender.origin, 1, Instant::now()) {
            return Verdict::Flood;
        }
        match Advert::decode(bytes) {
            Ok(advert) => {
                let is_its_own = sender.named == Some(advert.announcer());
                self.record(&advert, Some(sender.origin).filter(|_| !is_its_own), to)
            }
            Err(error) if error.is_from_later_version() => Verdict::Useless,
            Err(_) => Verdict::Invalid,
        }
    }

    /// Takes a new neighbour's list of adverts, and gossips those that were new here. That brings the two
    /// halves of a split network up to date when they meet.
    ///
    /// Returns whether the list was free of fault.
    pub(super) fn hear_list(
        &mut self,
        reply: &[u8],
        sender: Sender,
        to: &mut gossipsub::Behaviour,
    ) -> bool {
        let adverts = match AdvertReply::decode(reply) {
            Ok(AdvertReply(adverts)) => adverts,
            Err(error) => return error.is_from_later_version(),
        };
        for advert in adverts {
            match self.hear(advert, sender, to) {
                Verdict::New => self.publish(advert, to),
                Verdict::Useless => {}
                Verdict::Invalid => return false,
                Verdict::Flood => break,
            }
        }
        true
    }

    pub(super) fn list(&self) -> Reply {
        let pieces = AdvertReply::pieces(self.directory.adverts(unix_ms()).into_iter());
        // Each write is a packet, so a few adverts go together.
        Reply::Pieces(stream::iter(pieces).chunks(8).map(|some| Ok(some.concat())).boxed())
    }

    fn record(
        &mut self,
        advert: &Advert,
        source: Option<Origin>,
        to: &mut gossipsub::Behaviour,
    ) -> Verdict {
        let heard = self.directory.insert(advert, source, unix_ms());
        if heard.is_misdated
            && self.clock_warnings.take((), 1, Instant::now())
            && let Some(error) = self.directory.wrong_clock(None, unix_ms())
        {
            tracing::warn!("{error}");
        }
        let may_pass_on = |this: &mut Self, adverts| {
            source.is_none_or(|from| this.passed_on.take(from, adverts, Instant::now()))
        };
        let is_passed_on = heard.is_worth_passing_on && may_pass_on(self, 1);
        for news in heard.news {
            // Neighbours may have heard only one of the two headers.
            if let News::Conflict { provider, .. } = news
                && is_passed_on
                && may_pass_on(self, 2)
            {
                let evidence = self.directory.evidence(provider, unix_ms());
                evidence.iter().for_each(|advert| self.publish(advert.as_bytes(), to));
            }
            self.telemetry.emit(Event::from_news(news));
        }
        if is_passed_on { Verdict::New } else { Verdict::Useless }
    }

    fn publish(&self, advert: &[u8], to: &mut gossipsub::Behaviour) {
        match to.publish(topic(), advert) {
            // Gossipsub sends what a node publishes to every neighbour on the topic.
            Ok(_) => {
                let neighbours = to.all_peers().filter(|(_, topics)| !topics.is_empty());
                neighbours.for_each(|(peer, _)| self.trace(*peer, false, advert, true));
            }
            // With no neighbour yet there is nobody to tell; each one asks when it arrives.
            Err(error) => tracing::debug!("an advert was not sent: {error}"),
        }
    }

    pub(super) fn trace(&self, peer: PeerId, relayed: bool, advert: &[u8], sent: bool) {
        let tap = self.dialer.tap(|| peer_id_of(&self.identity), peer, relayed);
        tap.iter().for_each(|tap| tap.gossip(advert, sent));
    }
}
