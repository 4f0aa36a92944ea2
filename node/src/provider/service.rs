//! Service-Transfer at the provider: cheap checks at once, group arithmetic on the workers.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use futures::FutureExt;
use futures::future::BoxFuture;
use libp2p::PeerId;
use libp2p::swarm::ConnectionId;
use olbsq_client::lock::lock;
use olbsq_client::net::Origin;
use olbsq_client::net::wire::{MEMBER_QUERY, METERED_QUERY, PAGE_HELLO, Wire};
use olbsq_protocol::message::{Hello, MemberQuery, Reason, Refusal, TransferRequest};
use olbsq_protocol::{Admitted, Peers, system_rng};
use zeroize::Zeroizing;

use super::ServedEpochs;
use super::caller::{Caller, Declined, busy};
use super::meter::{Meter, Quotas, unavailable};
use super::outcome::{Handled, Served, report};
use super::pages::Pages;
use super::policy::{Access, Policy};
use super::round_two::RoundTwo;
use super::secrets::Secrets;
use super::waiting_list::WaitingList;
use super::workers::{Pool, Workers};
use crate::clock::unix_s;
use crate::telemetry::Telemetry;
use crate::{Error, Home, Misbehaviour, NodeConfig};

/// Resolves to the outcome and whom it concerns: the caller, or the member who signed her query.
type Job = BoxFuture<'static, (PeerId, Result<Served, Declined>)>;

pub(crate) struct Service {
    pub(crate) epochs: ServedEpochs,
    pub(crate) telemetry: Arc<Telemetry>,
    pub(crate) misbehaviour: Option<Misbehaviour>,
    pub(crate) pages: Pages,
    pub(crate) meter: Meter,
    pub(crate) id: PeerId,
    pub(crate) quotas: Quotas,
    secrets: Secrets,
    /// Whether the operator has said that many peers share an address.
    are_addresses_shared: bool,
    workers: Arc<Workers>,
    waiting_list: Arc<Mutex<WaitingList>>,
    /// With a quota for relayed users, the fingerprint of the one query that each circuit may carry.
    /// The relay cannot count queries, and this lets it count circuits instead.
    circuits: Option<Mutex<HashMap<ConnectionId, [u8; 32]>>>,
    is_stopping: AtomicBool,
    is_suspended: AtomicBool,
}

impl Service {
    pub(crate) fn new(
        home: &Home,
        config: &NodeConfig,
        telemetry: Arc<Telemetry>,
    ) -> Result<Self, Error> {
        let epochs = ServedEpochs::new(config.grace, telemetry.clone());
        let workers = Workers::new(Pool::Transfers, config.workers, telemetry.queue_depth.clone());
        workers.start()?;
        let meter = Meter::new(home, config, telemetry.clone())?;
        Ok(Self {
            pages: Pages::new(config.workers, epochs.clone(), telemetry.clone()),
            secrets: Secrets::new(&config.replicas, epochs.clone(), telemetry.clone()),
            quotas: Quotas::new(config),
            epochs,
            misbehaviour: config.misbehaviour,
            id: home.peer_id()?,
            are_addresses_shared: config.max_connections_per_ip.is_none(),
            meter,
            workers: Arc::new(workers),
            waiting_list: Arc::default(),
            circuits: config.relay_quota.map(|_| Mutex::default()),
            is_stopping: AtomicBool::new(false),
            is_suspended: AtomicBool::new(false),
            telemetry,
        })
    }

    /// From now on round 1 is refused, while transfers already begun are finished.
    pub(crate) fn stop_offering(&self) {
        self.is_stopping.store(true, Ordering::Relaxed);
    }

    /// While it is suspended, it refuses both rounds.
    pub(crate) fn set_suspended(&self, is_suspended: bool) {
        self.is_suspended.store(is_suspended, Ordering::Relaxed);
    }

    pub(crate) fn policy(&self) -> Policy {
        let access = match self.meter.members_hash() {
            Some(hash) => Access::Members(hash),
            None if self.is_suspended.load(Ordering::Relaxed) => Access::Suspended,
            None => Access::Anyone(self.quotas),
        };
        Policy { access, shares_ledger: self.meter.is_shared() }
    }

    /// The reply to a request for the secret or the policy, and whether that was an offence.
    pub(crate) fn serve_replica(
        &self,
        caller: &Caller,
        wire: Wire,
        request: &[u8],
    ) -> (Zeroizing<Vec<u8>>, bool) {
        self.secrets.serve(caller, wire, request, || self.policy())
    }

    pub(crate) fn connection_closed(&self, connection: ConnectionId) {
        lock(&self.waiting_list).leave(connection);
        self.circuits.iter().for_each(|circuits| _ = lock(circuits).remove(&connection));
    }

    /// The future is ready at once unless the request waits for a worker or the ledger.
    pub(crate) fn handle(
        &self,
        caller: Caller,
        wire: Wire,
        request: &[u8],
    ) -> impl Future<Output = Handled> + use<> {
        let (arrived, bytes_in, telemetry) =
            (Instant::now(), request.len() as u64, self.telemetry.clone());
        let (queued, tells_balance) =
            (self.enqueue(&caller, wire, request), self.tells_balance(caller.origin, wire));
        // A node that is stopping puts nobody on its waiting list, since it will not serve her later.
        let list = (!self.is_stopping.load(Ordering::Relaxed)).then(|| self.waiting_list.clone());
        async move {
            let (peer, mut outcome) = match queued {
                Ok(job) => job.await,
                Err(declined) => (caller.peer, Err(declined)),
            };
            if let Ok(Served::Answered(answered)) = &mut outcome {
                answered.balance.take_if(|_| !tells_balance);
            }
            match (list, &mut outcome) {
                (Some(list), Err(Declined { refusal, .. })) if refusal.reason == Reason::BUSY => {
                    *refusal = lock(&list).join(caller.connection, caller.origin, Instant::now());
                }
                (Some(list), _) => lock(&list).leave(caller.connection),
                (None, _) => {}
            }
            report(outcome, &Caller { peer, ..caller }, bytes_in, arrived, &telemetry)
        }
    }

    /// Whether the answer includes her balance. It does not if unrelated users share the origin, because the
    /// balance would show each of them when the others ask, and for how much.
    fn tells_balance(&self, origin: Origin, wire: Wire) -> bool {
        let is_her_own =
            self.meter.is_closed() || !(origin.is_relay() || self.are_addresses_shared);
        is_her_own && [METERED_QUERY, MEMBER_QUERY].contains(&wire)
    }

    fn enqueue(&self, caller: &Caller, wire: Wire, request: &[u8]) -> Result<Job, Declined> {
        let (request, membership) = match wire {
            MEMBER_QUERY => MemberQuery::decode(request)
                .map(|signed| (TransferRequest::Query(signed.query), Some(signed.membership)))?,
            _ => (TransferRequest::decode(request)?, None),
        };
        if let Some(wait) = caller.slowed_for {
            return Err(Refusal::new(Reason::SLOW_DOWN).retry_after(wait).into());
        }
        if self.is_suspended.load(Ordering::Relaxed) {
            return Err(Refusal::new(Reason::UNAVAILABLE).into());
        }
        let (peers, origin) = (Peers { user: caller.peer, provider: self.id }, caller.origin);
        match request {
            TransferRequest::Hello(hello) => self.offer(hello, peers, caller, wire),
            TransferRequest::Query(query) => {
                let answerer = self.epochs.answerer(query.hello.manifest)?;
                let admitted = answerer.provider.admit(query, peers, unix_s())?;
                self.spend_circuit(caller, &admitted)?;
                let spoils = self.misbehaviour == Some(Misbehaviour::BadAnswer);
                let round_two =
                    RoundTwo { answerer, admitted, membership, user: peers.user, origin, spoils };
                let outcome = round_two.run(&self.meter, &self.workers);
                Ok(outcome.map(|(peer, answered)| (peer, answered.map(Served::Answered))).boxed())
            }
        }
    }

    fn spend_circuit(&self, caller: &Caller, query: &Admitted) -> Result<(), Refusal> {
        let Some(circuits) = self.circuits.as_ref().filter(|_| caller.origin.is_relay()) else {
            return Ok(());
        };
        let first = *lock(circuits).entry(caller.connection).or_insert(query.fingerprint());
        if first == query.fingerprint() { Ok(()) } else { Err(Refusal::new(Reason::CIRCUIT_SPENT)) }
    }

    fn offer(
        &self,
        hello: Hello,
        peers: Peers,
        &Caller { connection, origin, .. }: &Caller,
        wire: Wire,
    ) -> Result<Job, Declined> {
        if self.is_stopping.load(Ordering::Relaxed) {
            return Err(busy());
        }
        let answerer = self.epochs.answerer(hello.manifest)?;
        if !self.meter.health().is_up() {
            return Err(unavailable().into());
        }
        if !lock(&self.waiting_list).may_begin(connection, origin, Instant::now())
            || (wire == PAGE_HELLO && !self.pages.has_room_for(origin, &answerer))
        {
            return Err(busy());
        }
        let offered = self.workers.run(origin, move || {
            let offer = answerer.provider.offer(&hello, peers, unix_s(), &mut system_rng());
            offer.map(Served::Offer).map_err(Declined::from)
        });
        Ok(offered
            .map(move |done| (peers.user, done.unwrap_or_else(|_dropped| Err(busy()))))
            .boxed())
    }
}
