//! The local API and the map, on loopback only. `node/web/openapi.json` describes the routes.

mod guard;
mod http;
mod page;
mod routes;
mod server;
mod status;

pub(crate) use routes::Backend;
pub(crate) use server::{bind, serve};
