//! Proof that a provider signed two headers for one epoch.
//!
//! Adverts expire and the proof must not, so whoever has it announces both headers afresh, in adverts
//! that name no address and claim to hold nothing.

use std::sync::LazyLock;

use libp2p::identity::ed25519::Keypair;
use olbsq_protocol::{Advert, Announcement, Header};

use super::arrival::Arrival;

const LIFETIME_MS: u64 = 20 * 60_000;

/// The publisher's signatures are the proof, so any key will do around them.
static WITNESS: LazyLock<Keypair> = LazyLock::new(Keypair::generate);

#[derive(Clone)]
pub(super) struct Evidence {
    pub(super) rival: Header,
    pub(super) arrival: Arrival,
    adverts: Vec<Advert>,
}

impl Evidence {
    pub(super) fn new(rival: Header, arrival: Arrival) -> Self {
        Self { rival, arrival, adverts: Vec::new() }
    }

    /// They are signed again only when half their time is up, so asking for them costs little.
    pub(super) fn adverts(&mut self, header: &Header, now_ms: u64) -> &[Advert] {
        let is_fresh =
            |advert: &Advert| now_ms.abs_diff(advert.announcement().issued_ms) < LIFETIME_MS / 2;
        if !self.adverts.first().is_some_and(is_fresh) {
            let (addresses, expires_ms) = (Vec::new(), now_ms + LIFETIME_MS);
            let times = Announcement { addresses, issued_ms: now_ms, expires_ms, answers: false };
            let sign = |header| Advert::sign(header, times.clone(), &WITNESS);
            self.adverts = [header, &self.rival].into_iter().flat_map(sign).collect();
        }
        &self.adverts
    }
}

pub(super) fn is_only_evidence(advert: &Advert) -> bool {
    let announced = advert.announcement();
    announced.addresses.is_empty() && !announced.answers
}
