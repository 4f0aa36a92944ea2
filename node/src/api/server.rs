//! Binds the API and routes its requests.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::DefaultBodyLimit;
use axum::routing::{get, post};
use axum::{Router, middleware};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::{Backend, guard, page, routes, status};
use crate::{Error, WebOrigin};

const MAX_BODY_BYTES: usize = 16 << 10;
/// How long requests in flight may take once the node is told to stop.
const DRAIN: Duration = Duration::from_secs(5);

/// The listener and its base URL.
pub(crate) async fn bind(address: SocketAddr) -> Result<(TcpListener, String), Error> {
    let failed = |cause: std::io::Error| Error::Listen {
        address: address.to_string(),
        cause: cause.to_string(),
    };
    let listener = TcpListener::bind(address).await.map_err(failed)?;
    let url = format!("http://{}", listener.local_addr().map_err(failed)?);
    Ok((listener, url))
}

pub(crate) async fn serve(
    backend: Backend,
    listener: TcpListener,
    origins: Arc<[WebOrigin]>,
    stop: CancellationToken,
) {
    let router = Router::new()
        .route("/v1/status", get(status::status))
        .route("/v1/providers", get(routes::providers))
        .route("/v1/providers/{provider}/backdrop", get(routes::backdrop))
        .route("/v1/providers/{provider}/atlas", get(routes::atlas))
        .route("/v1/downloads", get(routes::downloads))
        .route("/v1/query", post(routes::query))
        .route("/metrics", get(status::metrics))
        .merge(page::routes())
        .fallback(routes::not_found)
        .method_not_allowed_fallback(routes::method_not_allowed)
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(middleware::from_fn_with_state(origins, guard::guard))
        .with_state(Arc::new(backend));
    let server =
        axum::serve(listener, router).with_graceful_shutdown(stop.clone().cancelled_owned());
    let overdue = async {
        stop.cancelled().await;
        tokio::time::sleep(DRAIN).await;
    };
    tokio::select! {
        _ = server.into_future() => {}
        () = overdue => {}
    }
}
