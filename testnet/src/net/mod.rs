//! A set of named nodes, each with a home in one folder, and the means to act on them.
//!
//! One task drives it. Each process's output is folded into the [`Journal`], and every wait is for a
//! state of the journal, with a deadline.

mod ask;
mod build;
mod control;
mod fronts;
mod journal;
mod metrics;
mod other_build;
mod process;
mod publish;
mod spec;
mod status;
mod usage;

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeSet;
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::rc::{Rc, Weak};
use std::time::Duration;

use olbsq_node::{Home, PeerId};
use tempfile::TempDir;
use tokio::sync::watch;
use tokio::time::{Instant, timeout_at};

pub(crate) use self::ask::{Answer, Declined, Question, fetch_word};
pub(crate) use self::build::Build;
pub(crate) use self::journal::{Journal, ProcessState, Published, Ready};
use self::process::Process;
pub(crate) use self::spec::{NodeSpec, Transport};
pub use self::status::NodeStatus;
pub(crate) use self::usage::Usage;
use crate::error::Mismatch;
use crate::shaper::Shaper;
use crate::{Error, Link, MAX_NODES, Unmet};

/// A node's index in its testnet.
pub(crate) type NodeId = usize;

/// When a wait gives up.
#[derive(Clone, Copy)]
pub(crate) struct Deadline {
    at: Instant,
    allowed: Duration,
}

impl Deadline {
    /// Ample for any step on a busy machine.
    pub(crate) const USUAL: Duration = Duration::from_secs(60);
    /// Ample for a provider to prepare the largest publication for private fetch.
    pub(crate) const TO_PREPARE: Duration = Duration::from_secs(600);

    pub(crate) fn after(allowed: Duration) -> Self {
        Self { at: Instant::now() + allowed, allowed }
    }

    /// `None` if the deadline comes first.
    pub(crate) async fn limit<T>(self, work: impl Future<Output = T>) -> Option<T> {
        timeout_at(self.at, work).await.ok()
    }

    pub(crate) fn has_passed(self) -> bool {
        Instant::now() >= self.at
    }

    pub(crate) fn missed(self, Mismatch { expected, found, .. }: Mismatch) -> Mismatch {
        let waited = format!(", after waiting {:?}", self.allowed);
        Mismatch::new(expected, found + if self.allowed.is_zero() { "" } else { &waited })
    }
}

struct Node {
    spec: NodeSpec,
    home: Home,
    /// Read from the home once: a partition needs each id many times.
    peer_id: OnceCell<PeerId>,
    /// `Rc` keeps the testnet on one thread, for a node dies with the thread that started it.
    process: RefCell<Option<Rc<Process>>>,
    /// A process that has left that slot, for as long as a step waits for its end.
    ending: RefCell<Weak<Process>>,
    /// A process forgets its cuts, so they are repeated to the next.
    cut_from: RefCell<BTreeSet<NodeId>>,
    was_started: Cell<bool>,
    is_paused: Cell<bool>,
    link: Cell<Option<Link>>,
    /// What its next process is started from, unless that is this build.
    build: RefCell<Option<Build>>,
}

/// What holds for all the nodes of a testnet.
#[derive(Default)]
pub(crate) struct Settings {
    /// Whether every node gets a link, so that any can be shaped later.
    pub(crate) links_all: bool,
    pub(crate) is_traced: bool,
    /// Nodes of another network, which are dialled by those that dial no node of this one.
    pub(crate) outside_peers: Vec<String>,
}

/// Dropping it kills its nodes, and then removes its folder.
pub(crate) struct Testnet {
    /// Filled from the start, so that a node can be added while others are borrowed.
    nodes: Box<[OnceCell<Node>]>,
    settings: Settings,
    journal: watch::Sender<Journal>,
    /// Only where some node has a link or a name.
    shaper: Option<Shaper>,
    binary: PathBuf,
    folder: TempDir,
}

impl Testnet {
    /// A testnet in a temporary folder. No node runs yet.
    pub(crate) fn new(binary: &Path, specs: Vec<NodeSpec>) -> Result<Self, Error> {
        Self::in_folder(binary, specs, Settings::default(), Self::temporary_folder()?)
    }

    pub(crate) fn temporary_folder() -> Result<TempDir, Error> {
        TempDir::with_prefix("olbsq-testnet-").map_err(Error::system("make a temporary folder"))
    }

    pub(crate) fn in_folder(
        binary: &Path,
        specs: Vec<NodeSpec>,
        settings: Settings,
        folder: TempDir,
    ) -> Result<Self, Error> {
        // Whoever can reach the control socket in it can run programs.
        std::fs::set_permissions(folder.path(), Permissions::from_mode(0o700))
            .map_err(Error::system("make the testnet's folder private"))?;
        let has_links = settings.links_all || specs.iter().any(NodeSpec::needs_front);
        let shaper = has_links.then(Shaper::start).transpose();
        let net = Self {
            nodes: (0..MAX_NODES).map(|_| OnceCell::new()).collect(),
            settings,
            journal: watch::Sender::new(Journal::new()),
            shaper: shaper.map_err(Error::system("start the links' thread"))?,
            binary: binary.into(),
            folder,
        };
        specs.into_iter().try_for_each(|spec| net.add(spec)).map(|()| net)
    }

    /// Declares one more node. There must be fewer than [`MAX_NODES`].
    pub(crate) fn add(&self, mut spec: NodeSpec) -> Result<(), Error> {
        spec.link = spec.link.or(self.settings.links_all.then(Link::default));
        if let Some(shaper) = &self.shaper {
            shaper
                .add(spec.link.unwrap_or_default())
                .map_err(Error::system("open a link's sockets"))?;
        }
        self.journal.send_modify(|journal| journal.nodes.push(Default::default()));
        self.nodes[self.ids().end].get_or_init(|| Node {
            home: Home::new(self.folder().join(&spec.name)),
            peer_id: OnceCell::new(),
            process: RefCell::default(),
            ending: RefCell::default(),
            cut_from: RefCell::default(),
            was_started: Cell::new(false),
            is_paused: Cell::new(false),
            link: Cell::new(spec.link),
            build: RefCell::new(spec.binary.clone()),
            spec,
        });
        self.write_hosts()
    }

    fn node(&self, node: NodeId) -> &Node {
        self.nodes[node].get().expect("ids are made only for nodes that have been declared")
    }

    pub(crate) fn peer_id(&self, node: NodeId) -> Result<PeerId, Error> {
        let Node { home, peer_id, .. } = self.node(node);
        let id = peer_id.get().map_or_else(|| home.peer_id(), |id| Ok(*id))?;
        Ok(*peer_id.get_or_init(|| id))
    }

    pub(crate) fn has_links(&self) -> bool {
        self.shaper.is_some()
    }

    pub(crate) fn is_paused(&self, node: NodeId) -> bool {
        self.process_id(node).is_some() && self.node(node).is_paused.get()
    }

    pub(crate) fn link(&self, node: NodeId) -> Option<Link> {
        self.node(node).link.get()
    }

    /// How to name the provider in a query. On a joined network, another may have its name.
    pub(crate) fn provider_word(&self, provider: NodeId) -> String {
        let id = self.read(|journal| journal.latest_by(provider).map(|it| it.header.provider()));
        let id = id.filter(|_| self.is_joined()).map(|id| id.to_string());
        id.unwrap_or_else(|| self.spec(provider).publishes_as().into())
    }

    pub(crate) fn is_joined(&self) -> bool {
        !self.settings.outside_peers.is_empty()
    }

    /// Wakes at the next change of the journal.
    pub(crate) fn changes(&self) -> watch::Receiver<Journal> {
        self.journal.subscribe()
    }

    /// Notes which node a one-time id belongs to, where no trace of its own can tell.
    pub(crate) fn note_alias(&self, node: NodeId, id: PeerId) {
        if self.settings.is_traced && !self.has_flag(node, "--trace") {
            self.journal.send_modify(|journal| journal.nodes[node].aliases.push(id));
        }
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn ids(&self) -> std::ops::Range<NodeId> {
        0..self.nodes.partition_point(|slot| slot.get().is_some())
    }

    pub(crate) fn name(&self, node: NodeId) -> &str {
        &self.node(node).spec.name
    }

    pub(crate) fn home(&self, node: NodeId) -> &Home {
        &self.node(node).home
    }

    pub(crate) fn spec(&self, node: NodeId) -> &NodeSpec {
        &self.node(node).spec
    }

    pub(crate) fn was_started(&self, node: NodeId) -> bool {
        self.node(node).was_started.get()
    }

    pub(crate) fn is_cut(&self, node: NodeId, other: NodeId) -> bool {
        self.node(node).cut_from.borrow().contains(&other)
    }

    /// Looks at the journal as it is now. `look` must not call this again: a node's event that came between the
    /// two would leave both waiting for ever.
    pub(crate) fn read<T>(&self, look: impl FnOnce(&Journal) -> T) -> T {
        look(&self.journal.borrow())
    }

    /// Waits until `check` passes. Its last mismatch, or one that is final, is blamed on `node`.
    pub(crate) async fn wait<T>(
        &self,
        node: NodeId,
        deadline: Deadline,
        check: impl Fn(&Journal) -> Result<T, Mismatch>,
    ) -> Result<T, Error> {
        let mut changes = self.journal.subscribe();
        loop {
            let mismatch = match self.read(&check) {
                Ok(outcome) => return Ok(outcome),
                Err(mismatch) if mismatch.is_final => return Err(self.blame(node, mismatch)),
                Err(mismatch) => mismatch,
            };
            if timeout_at(deadline.at, changes.changed()).await.is_err() {
                return Err(self.blame(node, deadline.missed(mismatch)));
            }
        }
    }

    pub(crate) fn blame(&self, node: NodeId, Mismatch { expected, found, .. }: Mismatch) -> Error {
        let log = self.read(|journal| journal.nodes[node].last_lines.iter().cloned().collect());
        Error::Unmet(Box::new(Unmet { node: Some(self.name(node).into()), expected, found, log }))
    }

    /// Does `work`, but fails at once if a node dies that was not told to.
    pub(crate) async fn watch<T>(
        &self,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        tokio::select! {
            biased;
            death = self.next_death() => Err(death),
            outcome = work => outcome,
        }
    }

    /// Waits for a node to end that was not told to. Each is reported once.
    pub(crate) async fn next_death(&self) -> Error {
        let mut changes = self.journal.subscribe();
        loop {
            let has_ended =
                |node: &NodeId| self.read(|journal| journal.nodes[*node].current.has_ended);
            let taken = |node: NodeId| Some((node, self.node(node).process.take()?));
            if let Some((node, process)) = self.ids().filter(has_ended).find_map(taken) {
                self.close_front(node);
                let found = format!("it died ({})", process.ending());
                return self.blame(node, Mismatch::new("the node to keep running", found));
            }
            // It cannot fail while `self` holds the sender.
            let _ = changes.changed().await;
        }
    }
}

impl Drop for Testnet {
    fn drop(&mut self) {
        // All are signalled before any is waited for, which is much quicker when there are many.
        self.ids()
            .filter_map(|node| self.node(node).process.borrow().clone())
            .for_each(|p| p.kill());
    }
}
