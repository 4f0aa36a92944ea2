//! A bootstrap node, providers and users, left running for a person or a script to try.

use std::path::{Path, PathBuf};

use olbsq_node::protocol::Position;
use olbsq_node::{Multiaddr, PeerId, Summary};
use serde::Serialize;

use crate::net::{Deadline, NodeId, NodeSpec, Published, Testnet};
use crate::{Dataset, Error, Link, MAX_NODES};

const BOOTSTRAP: NodeId = 0;

/// What to start.
#[derive(Clone, Debug)]
pub struct Layout {
    /// Providers, each with a key of its own. If there are several, their names end in a number.
    pub providers: usize,
    /// User nodes.
    pub users: usize,
    /// What every provider publishes.
    pub dataset: Dataset,
}

/// The links of a [`Playground`]'s nodes. Each node has its own.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Links {
    /// Each provider's. It shapes all who call the provider, also from outside the testnet.
    pub providers: Option<Link>,
    /// Each user node's.
    pub users: Option<Link>,
}

/// What a node is there for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// The one node that all others dial.
    Bootstrap,
    /// It serves a publication.
    Provider,
    /// It is there to ask.
    User,
}

/// One node of a [`Playground`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RunningNode {
    /// Such as `user-2`.
    pub name: String,
    /// What it is there for.
    pub role: Role,
    /// Its process id.
    pub pid: Option<u32>,
    /// Its lasting identity.
    pub peer_id: PeerId,
    /// Its TCP address as `HOST:PORT`, for `--peer`. It is empty for a user behind a relay.
    pub address: String,
    /// All its addresses, each ending in its peer id.
    pub addresses: Vec<Multiaddr>,
    /// The URL of its map and local API.
    pub api: String,
    /// Its home.
    pub home: PathBuf,
}

impl RunningNode {
    /// `None` if it has never been ready.
    pub(crate) fn new(net: &Testnet, node: NodeId, role: Role) -> Option<Self> {
        let ready = net.read(|journal| journal.nodes[node].ready.clone())?;
        Some(Self {
            name: net.name(node).into(),
            role,
            pid: net.process_id(node),
            peer_id: ready.peer_id,
            address: net.short_address(node).unwrap_or_default(),
            addresses: net.public_addresses(node, &ready),
            api: ready.api,
            home: net.home(node).path().into(),
        })
    }
}

/// A running network. Dropping it ends the nodes and removes their folder.
pub struct Playground {
    pub(crate) net: Testnet,
    nodes: Vec<RunningNode>,
    published: Vec<Published>,
    spot: Position,
}

impl Playground {
    /// Returns once every node is ready and has heard of every provider.
    ///
    /// # Errors
    /// If the layout has no provider or more than [`MAX_NODES`] nodes, the data cannot be published,
    /// or a node does not come up.
    pub async fn start(binary: &Path, layout: &Layout) -> Result<Self, Error> {
        Self::start_with_links(binary, layout, Links::default()).await
    }

    /// The same, with links.
    ///
    /// # Errors
    /// As for [`Playground::start`], and if a link is out of range.
    pub async fn start_with_links(
        binary: &Path,
        layout: &Layout,
        links: Links,
    ) -> Result<Self, Error> {
        let Layout { providers, users, dataset } = layout;
        if *providers == 0 || providers.saturating_add(*users) >= MAX_NODES {
            let most = MAX_NODES - 1;
            let rule = format!("at least one provider, and at most {most} providers and users");
            return Err(Error::Input(format!("a testnet takes {rule} together")));
        }
        let mut nodes_by_role = vec![(Role::Bootstrap, NodeSpec::new("bootstrap", &[]))];
        for (role, stem, count, link) in [
            (Role::Provider, "provider", *providers, links.providers),
            (Role::User, "user", *users, links.users),
        ] {
            let link = link.map(Link::checked).transpose()?;
            let spec = |number| NodeSpec {
                link,
                ..NodeSpec::new(format!("{stem}-{number}"), &[BOOTSTRAP])
            };
            nodes_by_role.extend((1..=count).map(|number| (role, spec(number))));
        }
        let (roles, specs): (Vec<Role>, _) = nodes_by_role.into_iter().unzip();
        let net = Testnet::new(binary, specs)?;

        let mut published = Vec::new();
        for node in 1..=*providers {
            let mut dataset = dataset.clone();
            if *providers > 1 {
                dataset.plan.name += &format!("-{node}");
            }
            published.push(net.publish(node, &dataset, Deadline::after(Deadline::USUAL)).await?);
        }
        let nodes = net.watch(bring_up(&net, &roles, &published)).await?;
        Ok(Self { net, nodes, published, spot: dataset.spot(1) })
    }

    /// The bootstrap node, then the providers, then the users.
    pub fn nodes(&self) -> &[RunningNode] {
        &self.nodes
    }

    /// What each provider has published, in the order of the nodes.
    pub fn publications(&self) -> Vec<Summary> {
        self.published.iter().map(|published| Summary::from(&published.header)).collect()
    }

    /// A position at which a query finds something.
    pub fn spot(&self) -> Position {
        self.spot
    }

    /// The temporary folder with the homes, and a log for each node.
    pub fn folder(&self) -> &Path {
        self.net.folder()
    }

    /// Waits for the next node to die, and says how it did; `None` if none is left.
    pub async fn next_death(&self) -> Option<Error> {
        self.net.ids().find_map(|node| self.net.process_id(node))?;
        Some(self.net.next_death().await)
    }
}

async fn bring_up(
    net: &Testnet,
    roles: &[Role],
    published: &[Published],
) -> Result<Vec<RunningNode>, Error> {
    let deadline = Deadline::after(2 * Deadline::USUAL);
    net.start(&Vec::from_iter(net.ids()), deadline).await?;
    let mut nodes = Vec::new();
    for (node, &role) in roles.iter().enumerate() {
        let deadline = Deadline::after(Deadline::TO_PREPARE);
        for publication in published {
            net.wait(node, deadline, |journal| journal.knows(node, publication)).await?;
        }
        nodes.extend(RunningNode::new(net, node, role));
    }
    Ok(nodes)
}
