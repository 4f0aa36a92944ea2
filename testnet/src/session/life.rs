//! [`Session`], from its first step to its report.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Instant, SystemTime};

use futures::future::try_join_all;
use olbsq_node::Address;
use tempfile::TempDir;

use super::control::ControlSocket;
use super::recording::Moment;
use crate::net::{Deadline, NodeId, Settings, Testnet};
use crate::scenario::{DryRun, History, OFFENCES, Runner, Step};
use crate::{Error, NodeReport, Report, Scenario, StepFailure, StepReport};

/// How a [`Session`] is set up.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SessionOptions {
    /// The homes and logs stay, in a new folder under this one.
    pub keep: Option<PathBuf>,
    /// Whether nodes trace their messages, for [`Session::recording`].
    pub is_recorded: bool,
    /// Whether every node gets a link, so that any can be shaped by hand.
    pub links_all: bool,
    /// Nodes of another network. They are dialled by those that dial no node of this one.
    pub peers: Vec<Address>,
}

/// A scenario's network. Dropping it ends the nodes, and removes their folder unless that is kept.
pub struct Session<'a> {
    pub(super) scenario: &'a Scenario,
    /// Before the testnet, so that it goes before its folder.
    pub(super) control: ControlSocket,
    pub(super) net: Testnet,
    pub(super) options: SessionOptions,
    pub(super) history: History,
    pub(super) began_ms: u64,
    /// What a step by hand is checked against.
    pub(super) dry_run: RefCell<DryRun>,
    /// How many of the scenario's own steps have passed.
    pub(super) passed: Cell<usize>,
    pub(super) by_hand: RefCell<Vec<toml::Table>>,
    pub(super) moments: RefCell<Vec<Moment>>,
    pub(super) failure: RefCell<Option<StepFailure>>,
    steps: RefCell<Vec<StepReport>>,
}

impl Scenario {
    /// Runs it with nodes started from `binary`, telling `on_step` of each step that passes.
    ///
    /// With `keep`, the homes and logs stay in a new folder under it.
    ///
    /// # Errors
    /// If no folder can be made. A step that fails is in the report.
    pub async fn run(
        &self,
        binary: &Path,
        keep: Option<&Path>,
        on_step: &dyn Fn(&StepReport),
    ) -> Result<Report, Error> {
        let options = SessionOptions { keep: keep.map(PathBuf::from), ..SessionOptions::default() };
        let session = Session::new(self, binary, options)?;
        session.play(on_step).await;
        Ok(session.finish().await)
    }
}

impl<'a> Session<'a> {
    /// Makes the folder. No node runs yet. It needs a Tokio runtime.
    ///
    /// # Errors
    /// If the folder or a socket cannot be made.
    pub fn new(
        scenario: &'a Scenario,
        binary: &Path,
        options: SessionOptions,
    ) -> Result<Self, Error> {
        let folder = match &options.keep {
            Some(parent) => kept_folder(scenario, parent)?,
            None => Testnet::temporary_folder()?,
        };
        let settings = Settings {
            links_all: options.links_all,
            is_traced: options.is_recorded,
            outside_peers: options.peers.iter().map(Address::to_string).collect(),
        };
        let net = Testnet::in_folder(binary, scenario.dry_run.specs(), settings, folder)?;
        let (samples, programs, passed, by_hand, moments, failure, steps) = Default::default();
        Ok(Self {
            scenario,
            control: ControlSocket::open(net.folder())?,
            net,
            options,
            history: History { began: Instant::now(), samples, programs },
            began_ms: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64),
            dry_run: RefCell::new(scenario.dry_run.clone()),
            passed,
            by_hand,
            moments,
            failure,
            steps,
        })
    }

    /// The folder with the homes, and a log for each node.
    pub fn folder(&self) -> &Path {
        self.net.folder()
    }

    /// Takes the scenario's steps, telling `on_step` of each that passes, and gives the one that failed.
    pub async fn play(&self, on_step: &dyn Fn(&StepReport)) -> Option<StepFailure> {
        let note = |step: &Step, report: StepReport, has_passed| {
            self.note_moment(step, &report, has_passed);
            if has_passed {
                on_step(&report);
                self.steps.borrow_mut().push(report);
            }
        };
        let runner = Runner::new(&self.net, &self.history, &note);
        let steps = async {
            for step in &self.scenario.steps {
                self.net
                    .watch(runner.step(step))
                    .await
                    .map_err(|error| runner.failure(step, error))?;
                self.passed.set(self.passed.get() + 1);
            }
            Ok(())
        };
        // A program that a step runs may steer the network.
        let failure = tokio::select! {
            outcome = steps => outcome.err(),
            never = self.serve_control(&|_| {}) => match never {},
        };
        self.failure.replace(failure.clone());
        failure
    }

    /// Stops the nodes, unless a step has failed, and reports.
    pub async fn finish(&self) -> Report {
        let (net, offences) = (&self.net, RefCell::new(HashMap::new()));
        if self.failure.borrow().is_none()
            && let Err(error) = self.stop_all(&offences).await
        {
            self.failure.replace(Some(StepFailure::new(net, None, "stop every node", error)));
        }
        let node_report = |node: NodeId| {
            net.measure(node);
            net.read(|journal| NodeReport {
                name: net.name(node).into(),
                peak_memory_bytes: journal.nodes[node].peak_memory_bytes,
                transfers: journal.nodes[node].transfers.len(),
                refusals: journal.nodes[node].refusals.values().sum(),
                offences: offences.borrow().get(&node).copied(),
            })
        };
        let (steps, failure) = (self.steps.borrow().clone(), self.failure.borrow().clone());
        let first_start = self.scenario.steps.iter().find(|step| step.action.is_start());
        let ready = first_start.and_then(|start| steps.iter().find(|done| done.text == start.text));
        Report {
            name: self.scenario.name(),
            file: self.scenario.file.display().to_string(),
            passed: failure.is_none(),
            seconds: self.history.began.elapsed().as_secs_f64(),
            ready_seconds: ready.map(|step| step.seconds),
            failure,
            steps,
            nodes: net.ids().map(node_report).collect(),
            notes: self.scenario.notes().into(),
            seed: self.scenario.seed,
            chaos: self.scenario.chaos.clone(),
            samples: self.history.sorted_samples(),
            kept: self.options.keep.as_ref().map(|_| net.folder().display().to_string()),
        }
    }

    /// A node that died during the last step, or cannot end cleanly, is found out here.
    async fn stop_all(&self, offences: &RefCell<HashMap<NodeId, u64>>) -> Result<(), Error> {
        let (net, deadline) = (&self.net, Deadline::after(Deadline::USUAL));
        let count_offences = async |node| {
            net.set_paused(node, false)?;
            // If it has died, stopping it says more.
            let count = net.metric(node, OFFENCES).await.ok();
            offences.borrow_mut().extend(count.map(|count| (node, count as u64)));
            Ok::<_, Error>(())
        };
        let running = || net.ids().filter(|node| net.process_id(*node).is_some());
        try_join_all(running().map(count_offences)).await?;
        try_join_all(running().map(|node| net.stop(node, deadline))).await.map(drop)
    }
}

fn kept_folder(scenario: &Scenario, parent: &Path) -> Result<TempDir, Error> {
    let mut folder = std::fs::create_dir_all(parent)
        .and_then(|()| TempDir::with_prefix_in(scenario.name() + "-", parent))
        .map_err(Error::system(format!("make a folder in {}", parent.display())))?;
    folder.disable_cleanup(true);
    Ok(folder)
}
