//! Whether the ledger works, for the log, the status and the metrics.

use std::sync::{Arc, Mutex};

use olbsq_client::lock::lock;
use serde::Serialize;

use crate::telemetry::Telemetry;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    /// Nothing is counted.
    None,
    Memory,
    Disk,
    Redis,
}

#[derive(Clone, Serialize)]
pub(crate) struct Report {
    kind: Kind,
    up: bool,
    /// Whether a charge is known to outlast a crash.
    durable: bool,
    problem: Option<String>,
}

pub(crate) struct Health {
    report: Mutex<Report>,
    pub(super) telemetry: Arc<Telemetry>,
}

impl Health {
    pub(super) fn new(kind: Kind, telemetry: Arc<Telemetry>) -> Self {
        let report = Mutex::new(Report { kind, up: true, durable: false, problem: None });
        let health = Self { report, telemetry };
        health.telemetry.ledger_up.set(1);
        health.set_durable(kind == Kind::Disk);
        health
    }

    pub(crate) fn report(&self) -> Report {
        lock(&self.report).clone()
    }

    pub(in crate::provider) fn is_up(&self) -> bool {
        lock(&self.report).up
    }

    /// A problem is logged once, however many queries meet it.
    pub(super) fn fail(&self, problem: impl ToString) {
        let (problem, mut report) = (problem.to_string(), lock(&self.report));
        if std::mem::replace(&mut report.up, false) {
            self.telemetry.ledger_failures.inc();
            self.telemetry.ledger_up.set(0);
        }
        if report.problem.replace(problem.clone()).as_ref() != Some(&problem) {
            drop(report);
            tracing::error!("{problem}; no query is answered until the ledger works again");
        }
    }

    pub(super) fn recover(&self) {
        let mut report = lock(&self.report);
        report.up = true;
        self.telemetry.ledger_up.set(1);
        if report.problem.take().is_some() {
            drop(report);
            tracing::warn!("the ledger works again");
        }
    }

    pub(super) fn set_durable(&self, is_durable: bool) {
        lock(&self.report).durable = is_durable;
        self.telemetry.ledger_durable.set(is_durable.into());
    }
}
