//! What a run leaves for its trace and its report.

use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};

use serde::Serialize;

use super::Session;
use super::trace::{self, Traced};
use crate::net::NodeId;
use crate::scenario::{Action, Step};
use crate::{NodeStatus, Sample, StepFailure, StepReport};

const MAX_MOMENTS: usize = 5000;
const LOG_LINES: usize = 200;
const LOG_LINE_LETTERS: usize = 1000;

/// A step that has ended, and the network at that moment.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Moment {
    #[serde(flatten)]
    step: StepReport,
    passed: bool,
    is_fault: bool,
    nodes: Vec<NodeStatus>,
}

/// One run's steps, messages, queries and logs.
#[derive(Clone, Debug)]
pub struct Recording {
    pub(super) run: Run,
    pub(super) messages: Vec<Traced>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Run {
    name: String,
    about: String,
    seed: u64,
    seconds: f64,
    failure: Option<StepFailure>,
    nodes: Vec<String>,
    steps: Vec<Moment>,
    queries: Vec<Sample>,
    logs: BTreeMap<String, VecDeque<String>>,
}

impl Session<'_> {
    pub(super) fn note_moment(&self, step: &Step, report: &StepReport, passed: bool) {
        let moments = &mut *self.moments.borrow_mut();
        // The waits that chaos draws would double its steps, and show nothing.
        let is_dull = matches!(step.action, Action::Wait(time) if time.as_secs() < 2);
        if self.options.is_recorded && !is_dull && (moments.len() < MAX_MOMENTS || !passed) {
            let is_fault = step.action.is_fault();
            moments.push(Moment { step: report.clone(), passed, is_fault, nodes: self.status() });
        }
    }

    /// All that has happened so far. It has messages only with [`is_recorded`](crate::SessionOptions::is_recorded).
    pub fn recording(&self) -> Recording {
        let name = |node: NodeId| self.net.name(node).to_owned();
        let run = Run {
            name: self.scenario.name(),
            about: self.scenario.about().into(),
            seed: self.scenario.seed,
            seconds: self.history.began.elapsed().as_secs_f64(),
            failure: self.failure.borrow().clone(),
            nodes: self.net.ids().map(name).collect(),
            steps: self.moments.borrow().clone(),
            queries: self.history.sorted_samples(),
            logs: self.net.ids().map(|node| (name(node), self.end_of_log(node))).collect(),
        };
        Recording { run, messages: trace::joined(&self.net, self.began_ms) }
    }

    fn end_of_log(&self, node: NodeId) -> VecDeque<String> {
        let lines = File::open(self.net.log_file(node))
            .into_iter()
            .flat_map(|file| BufReader::new(file).lines());
        let mut last = VecDeque::new();
        for line in lines.map_while(Result::ok) {
            last.push_back(line.chars().take(LOG_LINE_LETTERS).collect());
            last.drain(..last.len().saturating_sub(LOG_LINES));
        }
        last
    }
}

impl Recording {
    /// Writes one line of JSON for each message.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_trace(&self, mut out: impl Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Line<'a> {
            #[serde(flatten)]
            message: &'a Traced,
            scenario: &'a str,
        }
        self.messages.iter().try_for_each(|message| {
            serde_json::to_writer(&mut out, &Line { message, scenario: &self.run.name })?;
            writeln!(out)
        })
    }
}
