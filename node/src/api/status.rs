//! The handlers of `/v1/status` and `/metrics`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use olbsq_client::lock::lock;
use olbsq_client::net::is_circuit;
use serde_json::{Value, json};

use super::routes::Backend;
use crate::provider::{Access, ServedEpoch, Service};
use crate::replica::MEMBERS_ONLY;

/// The epoch that the node answers for, beside the newest epoch of its provider that it has heard of.
struct Freshness {
    answers_for: Option<u64>,
    newest: Option<u64>,
}

impl Freshness {
    fn of(api: &Backend) -> Self {
        let own = api.service.epochs.own();
        let followed = lock(&api.service.telemetry.following).as_ref().and_then(|it| it.provider);
        let header = own.as_ref().map(|own| own.folder.header());
        let provider = header.map(|header| header.provider()).or(followed);
        let heard = provider.and_then(|id| api.directory.newest_epoch(id));
        let epoch = header.map(|header| header.epoch());
        let answers_for = epoch.filter(|_| own.as_ref().is_some_and(|own| own.answerer.is_some()));
        Self { answers_for, newest: heard.max(epoch) }
    }

    fn is_behind(&self) -> bool {
        self.answers_for < self.newest
    }
}

fn has_reservation(api: &Backend) -> bool {
    api.status.borrow().addresses.iter().any(is_circuit)
}

fn replica(service: &Service) -> Option<Value> {
    let mut status = json!(lock(&service.telemetry.following).as_ref()?);
    let is_stopped = service.policy().access == Access::Suspended;
    status["stopped"] = is_stopped.into();
    if is_stopped {
        status["problem"] = MEMBERS_ONLY.into();
    }
    Some(status)
}

pub(super) async fn status(State(api): State<Arc<Backend>>) -> Json<Value> {
    let describe = |held: &ServedEpoch| {
        let header = held.folder.header();
        json!({ "provider": header.provider(), "name": header.name(), "epoch": header.epoch() })
    };
    let (service, freshness) = (&api.service, Freshness::of(&api));
    let held = service.epochs.held();
    let mirrors = held.iter().filter(|held| held.is_current() && held.is_mirrored);
    let addresses = api.status.borrow().addresses.clone();
    Json(json!({
        "version": env!("CARGO_PKG_VERSION"),
        "peer_id": api.peer_id,
        "addresses": addresses,
        "peers": service.telemetry.peers.get(),
        "relayed": api.is_relayed,
        "member": api.is_member,
        "publication": service.epochs.own().as_ref().map(describe),
        "mirrors": mirrors.map(describe).collect::<Value>(),
        "newest_epoch": freshness.newest,
        "behind": freshness.is_behind(),
        "replica": replica(service),
        "relay": {
            "circuits": service.telemetry.relay_circuits.get(),
            "reserved": has_reservation(&api),
        },
        "ledger": service.meter.health().report(),
    }))
}

pub(super) async fn metrics(State(api): State<Arc<Backend>>) -> impl IntoResponse {
    let (telemetry, freshness) = (&api.service.telemetry, Freshness::of(&api));
    let gauge = |epoch: Option<u64>| epoch.unwrap_or(0).try_into().unwrap_or(i64::MAX);
    telemetry.epoch.set(gauge(freshness.answers_for));
    telemetry.newest_epoch.set(gauge(freshness.newest));
    telemetry.behind.set(freshness.is_behind().into());
    telemetry.relay_reserved.set(has_reservation(&api).into());
    let format = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    ([(header::CONTENT_TYPE, format)], telemetry.render())
}
