//! Each node's lines and sockets in the shaped network, and the route from a caller to a node.

use std::net::SocketAddr;
use std::sync::Arc;

use futures::future::select_all;
use tokio::sync::watch;

use super::line::{Line, Path};
use super::owners::{Caller, Owners};
use crate::Link;

/// Where something listens.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sockets {
    pub(crate) tcp: Option<SocketAddr>,
    pub(crate) udp: Option<SocketAddr>,
}

pub(super) struct Site {
    pub(super) up: Arc<Line>,
    pub(super) down: Arc<Line>,
    /// The node's own sockets; `None` while it starts, when callers wait.
    pub(super) behind: watch::Sender<Option<Sockets>>,
    /// Ends every connection to or from the node.
    pub(super) disconnect: watch::Sender<()>,
}

pub(super) struct Routes {
    pub(super) sites: Vec<Site>,
    pub(super) owners: Owners,
}

/// One connection's way through the links of its two ends.
pub(super) struct Route {
    pub(super) to: Sockets,
    pub(super) there: Path,
    pub(super) back: Path,
    pub(super) disconnects: Disconnects,
}

pub(super) struct Disconnects(Vec<watch::Receiver<()>>);

impl Disconnects {
    pub(super) async fn signalled(&mut self) {
        _ = select_all(self.0.iter_mut().map(|end| Box::pin(end.changed()))).await;
    }
}

impl Routes {
    pub(super) fn new(links: impl Iterator<Item = Link>) -> Self {
        let site = |(link, number): (Link, u64)| Site {
            up: Line::new(link, 2 * number),
            down: Line::new(link, 2 * number + 1),
            behind: watch::Sender::new(Some(Sockets::default())),
            disconnect: watch::Sender::new(()),
        };
        Self { sites: links.zip(0..).map(site).collect(), owners: Owners::default() }
    }

    pub(super) async fn find(self: &Arc<Self>, caller: Caller, node: usize) -> Option<Route> {
        let (routes, callee) = (self.clone(), &self.sites[node]);
        let owner = tokio::task::spawn_blocking(move || routes.owners.find(caller, node));
        let caller = owner.await.ok()?.map(|owner| &self.sites[owner]);
        let to = (*callee.behind.subscribe().wait_for(Option::is_some).await.ok()?)?;
        let ends = caller.into_iter().chain([callee]);
        Some(Route {
            to,
            there: Path::over(caller.map(|site| &site.up).into_iter().chain([&callee.down])),
            back: Path::over([&callee.up].into_iter().chain(caller.map(|site| &site.down))),
            disconnects: Disconnects(ends.map(|site| site.disconnect.subscribe()).collect()),
        })
    }
}
