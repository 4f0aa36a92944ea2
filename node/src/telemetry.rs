//! Where events and metrics go. Nothing here knows about this node's own queries.

use std::sync::Mutex;

use libp2p::PeerId;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};
use tokio::sync::mpsc;

use crate::Event;

/// Events that may wait for a slow reader; later ones are counted and dropped.
const EVENT_QUEUE: usize = 8192;

/// How a replica is getting on with its provider.
#[derive(Clone, serde::Serialize)]
pub(crate) struct Following {
    /// The name or id that the operator gave.
    pub(crate) of: String,
    pub(crate) provider: Option<PeerId>,
    /// Why its last try to catch up failed.
    pub(crate) problem: Option<String>,
    /// How its policy differs from its provider's.
    pub(crate) differences: Vec<String>,
}

impl Following {
    pub(crate) fn new(of: String, provider: Option<PeerId>) -> Self {
        Self { of, provider, problem: None, differences: Vec::new() }
    }
}

pub(crate) struct Telemetry {
    events: mpsc::Sender<Event>,
    registry: Registry,
    pub(crate) answers: Counter,
    pub(crate) cells: Counter,
    pub(crate) refusals: Family<[(&'static str, &'static str); 1], Counter>,
    pub(crate) latency: Histogram,
    pub(crate) queue_depth: Gauge,
    pub(crate) pages: Counter,
    pub(crate) page_latency: Histogram,
    pub(crate) page_time: Histogram,
    pub(crate) page_queue_depth: Gauge,
    pub(crate) page_memory: Gauge,
    pub(crate) peers: Gauge,
    pub(crate) connections: Gauge,
    pub(crate) refused_connections: Counter,
    pub(crate) served_bytes: Counter,
    pub(crate) told_to_wait: Counter,
    pub(crate) offences: Counter,
    pub(crate) epoch: Gauge,
    pub(crate) newest_epoch: Gauge,
    pub(crate) behind: Gauge,
    pub(crate) following: Mutex<Option<Following>>,
    pub(crate) secrets_sent: Counter,
    pub(crate) relay_circuits: Gauge,
    pub(crate) relay_circuits_opened: Counter,
    pub(crate) relay_reserved: Gauge,
    pub(crate) ledger_up: Gauge,
    pub(crate) ledger_durable: Gauge,
    pub(crate) ledger_failures: Counter,
    pub(crate) ledger_latency: Histogram,
    dropped_events: Counter,
}

fn registered<M: Metric + Clone + Default>(registry: &mut Registry, name: &str, help: &str) -> M {
    let metric = M::default();
    registry.register(name, help, metric.clone());
    metric
}

fn timer(registry: &mut Registry, name: &str, help: &str) -> Histogram {
    let seconds = Histogram::new(exponential_buckets(0.001, 2.0, 13));
    registry.register(name, help, seconds.clone());
    seconds
}

impl Telemetry {
    pub(crate) fn new() -> (Self, mpsc::Receiver<Event>) {
        let (events, receiver) = mpsc::channel(EVENT_QUEUE);
        let mut registry = Registry::with_prefix("olbsq");
        let all = &mut registry;
        let telemetry = Self {
            events,
            latency: timer(all, "answer_latency_seconds", "From a query's arrival to its answer"),
            answers: registered(all, "answers", "Queries answered"),
            cells: registered(all, "cells", "Cells in the windows answered"),
            refusals: registered(all, "refusals", "Transfer requests refused"),
            queue_depth: registered(all, "queue_depth", "Requests waiting for a worker"),
            pages: registered(all, "pages", "Page requests answered"),
            page_latency: timer(
                all,
                "page_latency_seconds",
                "From a page request's last byte to its answer",
            ),
            page_time: timer(all, "page_work_seconds", "A worker's time on a page request"),
            page_queue_depth: registered(
                all,
                "page_queue_depth",
                "Page requests waiting for a worker",
            ),
            page_memory: registered(
                all,
                "page_memory_bytes",
                "Set aside for page requests and replies under way",
            ),
            peers: registered(all, "peers", "Gossip neighbours"),
            connections: registered(all, "connections", "Open connections"),
            refused_connections: registered(all, "refused_connections", "Connections turned away"),
            served_bytes: registered(all, "served_bytes", "Bytes of manifests and chunks sent"),
            told_to_wait: registered(
                all,
                "told_to_wait",
                "Requests for files that had to wait their turn",
            ),
            offences: registered(all, "offences", "Bad messages, proofs and adverts received"),
            epoch: registered(all, "epoch", "The epoch that it answers for, or 0"),
            newest_epoch: registered(all, "newest_epoch", "Its provider's newest epoch, or 0"),
            behind: registered(all, "behind", "1 while it does not answer for the newest epoch"),
            following: Mutex::default(),
            secrets_sent: registered(all, "secrets_sent", "Secrets handed to replicas"),
            relay_circuits: registered(all, "relay_circuits", "Circuits that it carries"),
            relay_circuits_opened: registered(all, "relay_circuits_opened", "Circuits set up"),
            relay_reserved: registered(all, "relay_reserved", "1 while a relay can reach it"),
            ledger_up: registered(all, "ledger_up", "1 while queries can be charged"),
            ledger_durable: registered(all, "ledger_durable", "1 if a charge outlasts a crash"),
            ledger_failures: registered(all, "ledger_failures", "Times the ledger went down"),
            ledger_latency: timer(all, "ledger_latency_seconds", "A charge, on disk or in Redis"),
            dropped_events: registered(all, "dropped_events", "Events that nobody read in time"),
            registry,
        };
        (telemetry, receiver)
    }

    pub(crate) fn emit(&self, event: Event) {
        if self.events.try_send(event).is_err() {
            self.dropped_events.inc();
        }
    }

    /// The metrics in the OpenMetrics text format.
    pub(crate) fn render(&self) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = prometheus_client::encoding::text::encode(&mut text, &self.registry);
        text
    }
}
