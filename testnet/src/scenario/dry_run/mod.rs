//! Plays the steps through on paper: who runs, who holds what, and who is cut off from whom.

mod chaos;
mod expect;
mod live;
mod publish;
mod query;

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::time::Duration;

use olbsq_node::Misbehaviour;
use toml::Spanned;

use super::nodes::Nodes;
use super::script::{Action, Control, Epoch};
use super::syntax::{self, Mistake, Name, Names, OneOrMany, Pair};
use crate::net::{NodeId, NodeSpec};
use crate::{Dataset, Link};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Status {
    #[default]
    Down,
    Running,
    Paused,
}

#[derive(Clone, Debug, Default)]
struct NodeState {
    status: Status,
    /// Whether it has listened, so that others know where to dial it.
    has_address: bool,
    /// Whether a step needs it to have a link.
    needs_link: bool,
    link: Link,
    /// Whose publication its home holds.
    holds: Option<NodeId>,
    epochs: usize,
    latest: Option<Dataset>,
}

#[derive(Clone, Debug)]
pub(crate) struct DryRun {
    pub(super) declared: Nodes,
    sample: Dataset,
    /// Files and programs are named relative to it.
    pub(crate) folder: PathBuf,
    /// The deadline of a step that gives none.
    pub(super) within: Duration,
    data_files: HashMap<String, Dataset>,
    states: Vec<NodeState>,
    cut: BTreeSet<[NodeId; 2]>,
    /// The users whose queries go on around the present step.
    pub(super) asking: Vec<NodeId>,
    seed: u64,
    /// The `chaos` steps so far. Each draws from a stream of its own.
    chaos_steps: u64,
}

impl DryRun {
    pub(super) fn new(
        declared: Nodes,
        sample: &Dataset,
        folder: PathBuf,
        within: Duration,
        seed: u64,
    ) -> Self {
        let (data_files, states, cut, asking) = Default::default();
        let sample = sample.clone();
        let mut dry_run = Self {
            declared,
            sample,
            folder,
            within,
            data_files,
            states,
            cut,
            asking,
            seed,
            chaos_steps: 0,
        };
        dry_run.add_states();
        dry_run
    }

    /// For the nodes that have been declared since the last call.
    fn add_states(&mut self) {
        let specs = &self.declared.specs;
        let state = |spec: &NodeSpec| {
            let is_followed =
                |other: &NodeSpec| Some(other.publishes_as()) == spec.replica_of.as_deref();
            let (holds, link) = (specs.iter().position(is_followed), spec.link.unwrap_or_default());
            NodeState { holds, link, ..NodeState::default() }
        };
        self.states.extend(specs[self.states.len()..].iter().map(state));
    }

    /// The checks that only the whole of a file can pass.
    pub(super) fn finish(&self) -> Result<(), Mistake> {
        for by in &self.declared.followed {
            self.epoch(*by.get_ref(), None, by)?;
        }
        self.declared.dishonest.iter().try_for_each(|node| self.require_means(node))
    }

    /// The nodes as they are to be started.
    pub(crate) fn specs(&self) -> Vec<NodeSpec> {
        let with_link = |(spec, state): (&NodeSpec, &NodeState)| NodeSpec {
            link: spec.link.or(state.needs_link.then(Link::default)),
            ..spec.clone()
        };
        self.declared.specs.iter().zip(&self.states).map(with_link).collect()
    }

    fn about<T>(&self, node: NodeId, place: &Spanned<T>, fact: impl AsRef<str>) -> Mistake {
        Mistake::at(place, format!("{} {}", self.declared.name(node), fact.as_ref()))
    }

    fn require<T>(&self, node: NodeId, fits: &[Status], place: &Spanned<T>) -> Result<(), Mistake> {
        match self.states[node].status {
            status if fits.contains(&status) => Ok(()),
            Status::Down => Err(self.about(node, place, "is not running at this point")),
            Status::Running => Err(self.about(node, place, "is already running at this point")),
            Status::Paused => Err(self.about(node, place, "is paused at this point")),
        }
    }

    /// A dishonest node must have something to cheat with, or the scenario would pass without having tested
    /// the defence.
    fn require_means(&self, dishonest: &Spanned<NodeId>) -> Result<(), Mistake> {
        let node = *dishonest.get_ref();
        let (spec, state) = (&self.declared.specs[node], &self.states[node]);
        let (is_able, roles) = match spec.misbehaves {
            Some(Misbehaviour::BadTable | Misbehaviour::TwoHeaders) => {
                (state.epochs > 0, "provider")
            }
            Some(Misbehaviour::BadAnswer | Misbehaviour::BadPage) => {
                (state.holds.is_some(), "provider or replica")
            }
            _ => (state.holds.is_some() || !spec.mirrors.is_empty(), "provider, replica or mirror"),
        };
        let fact = format!("is no {roles}, so it cannot misbehave in this way");
        if is_able { Ok(()) } else { Err(self.about(node, dishonest, fact)) }
    }

    fn require_contacts(&self, node: NodeId, place: &Names) -> Result<(), Mistake> {
        let spec = &self.declared.specs[node];
        if let Some(relay) = spec.relay.filter(|relay| !self.declared.specs[*relay].relay_server) {
            return Err(self.about(
                relay,
                place,
                "is used as a relay but lacks relay_server = true",
            ));
        }
        // A name can be dialled before it resolves.
        let is_known = |other: NodeId| {
            self.states[other].has_address || self.declared.specs[other].host.is_some()
        };
        spec.contacts().find(|other| !is_known(*other)).map_or(Ok(()), |other| {
            let why = "which has no address yet: it must start first, and not hide behind a relay";
            Err(self.about(node, place, format!("dials {}, {why}", self.declared.name(other))))
        })
    }

    /// The epoch of this number, or else the latest so far.
    fn epoch<T>(
        &self,
        by: NodeId,
        number: Option<&Spanned<usize>>,
        place: &Spanned<T>,
    ) -> Result<Epoch, Mistake> {
        match (self.states[by].epochs, number) {
            (0, _) => Err(self.about(by, place, "has published nothing")),
            (latest, Some(number)) if !(1..=latest).contains(number.get_ref()) => {
                Err(self.about(by, number, format!("has epochs 1 to {latest} at this point")))
            }
            (latest, _) => Ok(Epoch { by, number: number.map_or(latest, |n| *n.get_ref()) }),
        }
    }

    pub(super) fn check_epoch(
        &self,
        provider: Option<NodeId>,
        number: Option<&Spanned<usize>>,
    ) -> Result<(), Mistake> {
        let Some(number) = number else { return Ok(()) };
        let busiest = (0..self.states.len()).max_by_key(|node| self.states[*node].epochs);
        provider.or(busiest).map_or(Ok(()), |by| self.epoch(by, Some(number), number).map(drop))
    }

    pub(super) fn add(&mut self, name: Name, table: syntax::Node) -> Result<Action, Mistake> {
        let names = Spanned::new(name.span(), OneOrMany::One(name.get_ref().clone()));
        self.declared.declare(&[(name, table)], &self.folder)?;
        self.add_states();
        self.control(Control::Start, &names, None)
    }

    pub(super) fn control(
        &mut self,
        control: Control,
        names: &Names,
        binary: Option<&Spanned<String>>,
    ) -> Result<Action, Mistake> {
        let (fits, next): (&[Status], _) = match control {
            Control::Start => (&[Status::Down], Status::Running),
            Control::Stop => (&[Status::Running], Status::Down),
            Control::Kill => (&[Status::Running, Status::Paused], Status::Down),
            Control::Restart => (&[Status::Running], Status::Running),
            Control::Pause => (&[Status::Running], Status::Paused),
            Control::Resume => (&[Status::Paused], Status::Running),
        };
        let nodes = self.declared.all(names)?;
        for &node in &nodes {
            self.require(node, fits, names)?;
            if self.asking.contains(&node) {
                return Err(self.about(node, names, "is busy with the queries of this step"));
            }
            if control == Control::Start {
                self.require_contacts(node, names)?;
                let (spec, state) = (&self.declared.specs[node], &mut self.states[node]);
                state.has_address = spec.listens(state.holds.is_some());
            }
            self.states[node].status = next;
        }
        let Some(binary) = binary else { return Ok(Action::Control(control, nodes)) };
        let (Nodes { specs, binaries, .. }, mut build) = (&mut self.declared, None);
        for node in &nodes {
            build = binaries.build_for(&specs[*node], binary, &self.folder)?;
        }
        Ok(Action::Switch(control, nodes, build))
    }

    pub(super) fn link(&mut self, names: &Names, link: Link) -> Result<Action, Mistake> {
        let nodes = self.declared.all(names)?;
        for &node in &nodes {
            (self.states[node].needs_link, self.states[node].link) = (true, link);
        }
        Ok(Action::Link(nodes, link))
    }

    pub(super) fn move_hosts(&self, names: &Names) -> Result<Action, Mistake> {
        let nodes = self.declared.all(names)?;
        match nodes.iter().find(|node| self.declared.specs[**node].host.is_none()) {
            Some(node) => Err(self.about(*node, names, "has no host name that could follow it")),
            None => Ok(Action::Move(nodes)),
        }
    }

    pub(super) fn cut(&mut self, sides: &Pair<Names>, is_cut: bool) -> Result<Action, Mistake> {
        let ([left, right], mut ends) = (&sides.0, Vec::new());
        for one in self.declared.all(left)? {
            for other in self.declared.all(right)? {
                if one == other {
                    return Err(self.about(one, right, "is on both sides"));
                }
                let pair = [one.min(other), one.max(other)];
                if !(if is_cut { self.cut.insert(pair) } else { self.cut.remove(&pair) }) {
                    let fact = if is_cut { "is already cut" } else { "is not cut" };
                    let fact = format!("{fact} from {} at this point", self.declared.name(other));
                    return Err(self.about(one, right, fact));
                }
                ends.push(pair);
            }
        }
        Ok(Action::Cut { ends, is_cut })
    }
}
