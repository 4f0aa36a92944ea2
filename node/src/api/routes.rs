//! The handlers that pass a request on to the node's client.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::rejection::{BytesRejection, PathRejection};
use axum::extract::{Path, State};
use axum::response::Response;
use libp2p::PeerId;
use olbsq_client::Client;
use olbsq_client::api::{self, Failure};
use olbsq_client::directory::Directory;
use tokio::sync::watch;

use super::http::{fail, respond};
use crate::provider::Service;
use crate::swarm::Status;

/// What the handlers may use.
pub(crate) struct Backend {
    pub(crate) peer_id: PeerId,
    pub(crate) is_relayed: bool,
    pub(crate) is_member: bool,
    pub(crate) client: Client,
    pub(crate) directory: Arc<Directory>,
    pub(crate) service: Arc<Service>,
    pub(crate) status: watch::Receiver<Status>,
}

type Shared = State<Arc<Backend>>;
type Provider = Result<Path<String>, PathRejection>;

pub(super) async fn providers(State(node): Shared) -> Response {
    respond(api::providers(&node.client).await)
}

pub(super) async fn downloads(State(node): Shared) -> Response {
    respond(api::downloads(&node.client))
}

pub(super) async fn backdrop(State(node): Shared, provider: Provider) -> Response {
    match provider {
        Ok(provider) => respond(api::backdrop(&node.client, &provider).await),
        Err(rejection) => fail(Failure::bad_request(rejection)),
    }
}

pub(super) async fn atlas(State(node): Shared, provider: Provider) -> Response {
    match provider {
        Ok(provider) => respond(api::atlas(&node.client, &provider).await),
        Err(rejection) => fail(Failure::bad_request(rejection)),
    }
}

pub(super) async fn query(State(node): Shared, body: Result<Bytes, BytesRejection>) -> Response {
    match body {
        Ok(body) => respond(api::query(&node.client, &body).await),
        Err(rejection) => fail(Failure::new(rejection.status().as_u16(), "bad_request", rejection)),
    }
}

pub(super) async fn not_found() -> Response {
    fail(Failure::new(404, "not_found", "no such route; /v1/openapi.json lists them"))
}

pub(super) async fn method_not_allowed() -> Response {
    let message = "the route does not take this method; a query is a POST with a JSON body";
    fail(Failure::new(405, "method_not_allowed", message))
}
