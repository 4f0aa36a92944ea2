//! Carries out steps on a testnet.

use std::cell::{Cell, RefCell};
use std::time::Instant;

use futures::future::try_join_all;

use super::script::{Action, Control, Epoch, Step};
use super::{Reply, StepFailure, StepReport};
use crate::net::{Deadline, NodeId, Published, Testnet};
use crate::{Error, Sample, Unmet};

/// All that has been done on one testnet, by its scenario or by hand.
pub(crate) struct History {
    pub(crate) began: Instant,
    pub(crate) samples: RefCell<Vec<Sample>>,
    /// How many `run` steps are under way.
    pub(crate) programs: Cell<usize>,
}

impl History {
    /// In the order in which the queries began.
    pub(crate) fn sorted_samples(&self) -> Vec<Sample> {
        let mut samples = self.samples.borrow().clone();
        samples.sort_by(|one, other| one.began_ms.total_cmp(&other.began_ms));
        samples
    }
}

/// Takes one list of steps, or one step that is given by hand. Several can be at work on one testnet.
pub(crate) struct Runner<'a> {
    pub(super) net: &'a Testnet,
    pub(super) history: &'a History,
    /// Whether queries go on around the present step.
    pub(super) is_under_load: Cell<bool>,
    /// Told of each step that ends, and whether it passed.
    on_step: &'a dyn Fn(&Step, StepReport, bool),
    /// The innermost step that failed.
    failed: Cell<Option<&'a Step>>,
    /// The first queries' replies, and the last program's output.
    pub(crate) replies: RefCell<Vec<Reply>>,
    pub(crate) output: RefCell<Vec<String>>,
    /// How all of its queries ended.
    pub(crate) answers: Cell<usize>,
    pub(crate) errors: Cell<usize>,
}

impl<'a> Runner<'a> {
    pub(crate) fn new(
        net: &'a Testnet,
        history: &'a History,
        on_step: &'a dyn Fn(&Step, StepReport, bool),
    ) -> Self {
        let (is_under_load, failed, replies, output, answers, errors) = Default::default();
        Self { net, history, is_under_load, on_step, failed, replies, output, answers, errors }
    }

    /// What to report of `error`, which ended `step` or a step within it.
    pub(crate) fn failure(&self, step: &'a Step, error: Error) -> StepFailure {
        let step = self.failed.take().unwrap_or(step);
        StepFailure::new(self.net, Some(step.line), &step.text, error)
    }

    pub(crate) async fn step(&self, step: &'a Step) -> Result<(), Error> {
        let began = Instant::now();
        let outcome = self.act(step).await;
        let report = StepReport {
            line: step.line,
            text: step.text.clone(),
            began_seconds: (began - self.history.began).as_secs_f64(),
            seconds: began.elapsed().as_secs_f64(),
            queries: *outcome.as_ref().unwrap_or(&0),
        };
        (self.on_step)(step, report, outcome.is_ok());
        outcome.map(drop).inspect_err(|_| self.failed.set(self.failed.get().or(Some(step))))
    }

    /// Returns how many queries it made.
    async fn act(&self, step: &'a Step) -> Result<usize, Error> {
        let (net, deadline) = (self.net, Deadline::after(step.within));
        match &step.action {
            Action::Query(queries) => return Box::pin(self.query(queries, step)).await,
            Action::Publish(node, dataset) => _ = net.publish(*node, dataset, deadline).await?,
            Action::Copy(epoch, replicas) => {
                let published = self.published(*epoch)?;
                try_join_all(replicas.iter().map(|to| net.copy(&published, *to, deadline))).await?;
            }
            Action::Control(control, nodes) => self.control(*control, nodes, deadline).await?,
            Action::Link(nodes, link) => {
                nodes.iter().try_for_each(|node| net.set_link(*node, *link))?
            }
            Action::Move(nodes) => nodes.iter().try_for_each(|node| net.move_host(*node))?,
            Action::Cut { ends, is_cut } => net.set_cuts(ends, *is_cut, deadline).await?,
            Action::Switch(control, nodes, build) => {
                nodes.iter().for_each(|node| net.set_build(*node, build.clone()));
                self.control(*control, nodes, deadline).await?;
            }
            Action::Expect { nodes, checks, holds } => {
                self.expect_all(nodes, checks, *holds, deadline).await?
            }
            Action::Wait(time) => tokio::time::sleep(*time).await,
            Action::Run(program) => self.run(program, deadline).await?,
            Action::Chaos(steps) => {
                for step in steps {
                    Box::pin(self.step(step)).await?;
                }
            }
        }
        Ok(0)
    }

    async fn control(
        &self,
        control: Control,
        nodes: &[NodeId],
        deadline: Deadline,
    ) -> Result<(), Error> {
        let (net, each) = (self.net, nodes.iter().copied());
        match control {
            Control::Start => net.start(nodes, deadline).await,
            Control::Stop => {
                try_join_all(each.map(|node| net.stop(node, deadline))).await.map(drop)
            }
            Control::Kill => {
                try_join_all(each.map(|node| net.kill(node, deadline))).await.map(drop)
            }
            Control::Restart => {
                try_join_all(each.map(|node| net.stop(node, deadline))).await?;
                net.start(nodes, deadline).await
            }
            Control::Pause | Control::Resume => {
                nodes.iter().try_for_each(|node| net.set_paused(*node, control == Control::Pause))
            }
        }
    }

    pub(super) fn published(&self, Epoch { by, number }: Epoch) -> Result<Published, Error> {
        let found = self.net.read(|journal| {
            journal.published.iter().find(|one| (one.by, one.number) == (by, number)).cloned()
        });
        found.ok_or_else(|| Error::Input(format!("{} has no epoch {number}", self.net.name(by))))
    }
}

impl StepFailure {
    pub(crate) fn new(net: &Testnet, line: Option<usize>, step: &str, error: Error) -> Self {
        let unmet = match error {
            Error::Unmet(unmet) => *unmet,
            error => Unmet {
                node: None,
                expected: "the step to be carried out".into(),
                found: error.to_string(),
                log: Vec::new(),
            },
        };
        let warnings = net.read(|journal| {
            let all = journal.nodes.iter().map(|record| &record.last_warnings).enumerate();
            let logged = all.filter(|(_, lines)| !lines.is_empty());
            logged.map(|(node, lines)| (net.name(node).into(), lines.clone().into())).collect()
        });
        Self { line, step: step.into(), unmet, warnings }
    }
}
