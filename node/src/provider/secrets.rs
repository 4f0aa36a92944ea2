//! Hands an epoch's secret, and the node's policy, to the replicas that the operator has listed, and to
//! nobody else.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use libp2p::PeerId;
use olbsq_client::lock::lock;
use olbsq_client::net::Origin;
use olbsq_client::net::wire::{POLICY, Wire};
use olbsq_protocol::message::{Grant, Reason, Refusal, SecretReply, SecretRequest};
use zeroize::Zeroizing;

use super::ServedEpochs;
use super::caller::{Caller, Declined, busy};
use super::policy::{POLICY_REPLY, POLICY_REQUEST, Policy, PolicyReply};
use crate::Event;
use crate::home::Handover;
use crate::rate_limiter::RateLimiter;
use crate::telemetry::Telemetry;

/// Several times as often as an honest replica asks while it is being refused.
const ASKS_A_MINUTE: u64 = 60;

/// Whom a request counts against. Listed replicas are counted by id, so that an unlisted peer at a replica's
/// address, or behind its relay, cannot use up that replica's requests.
#[derive(PartialEq, Eq, Hash)]
enum Asker {
    Listed(PeerId),
    Unlisted(Origin),
}

pub(crate) struct Secrets {
    replicas: HashSet<PeerId>,
    asks: Mutex<RateLimiter<Asker>>,
    epochs: ServedEpochs,
    telemetry: Arc<Telemetry>,
}

impl Secrets {
    pub(super) fn new(
        replicas: &[PeerId],
        epochs: ServedEpochs,
        telemetry: Arc<Telemetry>,
    ) -> Self {
        let asks = Mutex::new(RateLimiter::new(ASKS_A_MINUTE, Duration::from_secs(60)));
        Self { replicas: replicas.iter().copied().collect(), asks, epochs, telemetry }
    }

    /// The reply, and whether the request was an offence. The handshake has proved `caller.peer`.
    pub(super) fn serve(
        &self,
        caller: &Caller,
        wire: Wire,
        request: &[u8],
        policy: impl FnOnce() -> Policy,
    ) -> (Zeroizing<Vec<u8>>, bool) {
        let served = match wire {
            POLICY => self.tell(caller, request, policy),
            _ => self.grant(caller, request, policy),
        };
        served.map(|reply| (reply, false)).unwrap_or_else(|declined| {
            declined.report(caller.peer, &self.telemetry);
            let reply = match wire {
                POLICY => POLICY_REPLY.encode(&PolicyReply::Err(declined.refusal)).into(),
                _ => SecretReply::Refused(declined.refusal).encode(),
            };
            (reply, declined.is_offence)
        })
    }

    /// Call this before looking anything up, so that an unlisted peer gets the same refusal from every node,
    /// whatever the node holds.
    fn admit(&self, caller: &Caller) -> Result<(), Declined> {
        let is_due = |asker| lock(&self.asks).take(asker, 1, Instant::now());
        if !self.replicas.contains(&caller.peer) {
            let is_offence = !is_due(Asker::Unlisted(caller.origin));
            return Err(Declined { refusal: Refusal::new(Reason::NOT_REPLICA), is_offence });
        }
        if is_due(Asker::Listed(caller.peer)) { Ok(()) } else { Err(busy()) }
    }

    fn tell(
        &self,
        caller: &Caller,
        request: &[u8],
        policy: impl FnOnce() -> Policy,
    ) -> Result<Zeroizing<Vec<u8>>, Declined> {
        POLICY_REQUEST.decode::<()>(request)?;
        self.admit(caller)?;
        Ok(POLICY_REPLY.encode(&PolicyReply::Ok(policy())).into())
    }

    fn grant(
        &self,
        caller: &Caller,
        request: &[u8],
        policy: impl FnOnce() -> Policy,
    ) -> Result<Zeroizing<Vec<u8>>, Declined> {
        let (SecretRequest { manifest }, peer) = (SecretRequest::decode(request)?, caller.peer);
        self.admit(caller)?;
        let answerer = self.epochs.answerer(manifest)?;
        let Handover { secret, certificate, ledger_key, .. } =
            answerer.handover.as_ref().ok_or(Refusal::new(Reason::UNAVAILABLE))?;
        let header = answerer.provider.header();
        self.telemetry.secrets_sent.inc();
        self.telemetry.emit(Event::SecretSent {
            provider: header.provider(),
            epoch: header.epoch(),
            peer,
            relayed: caller.origin.is_relay(),
        });
        let policy = policy();
        let (is_closed, shares_ledger) = (policy.is_closed(), policy.shares_ledger);
        let grant = Grant { secret, certificate, ledger_key, is_closed, shares_ledger };
        Ok(SecretReply::Granted(grant).encode())
    }
}
