//! A step that is given by hand: checked against the network as it is, taken, and noted for a replay.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::Session;
use crate::scenario::{Action, DryRun, ErrorCode, Outcome, Runner, Step, read_step};
use crate::{Reply, StepFailure};

/// How a step that was given by hand went.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StepOutcome {
    /// Its keys and values, shortened to one line.
    pub text: String,
    /// How long it took.
    pub seconds: f64,
    /// How many of its queries were answered.
    pub answers: usize,
    /// How many ended in an error.
    pub errors: usize,
    /// What the first of them came to.
    pub replies: Vec<Reply>,
    /// The end of what its program printed.
    pub output: Vec<String>,
    /// Why it failed, if it did.
    pub failure: Option<StepFailure>,
}

impl Session<'_> {
    /// The error is a mistake in the step, which has then changed nothing.
    pub(super) async fn step_by_hand(
        &self,
        text: &str,
        tell: &dyn Fn(&str),
    ) -> Result<StepOutcome, String> {
        let step = self.plan(text)?;
        // A replay runs the program again, and that repeats the program's own steps.
        let is_by_program = self.history.programs.get() > 0;
        let note = |step: &Step, report, has_passed| {
            self.note_moment(step, &report, has_passed);
            tell(&format!("step {}{}", report.text, if has_passed { "" } else { ": FAILED" }));
        };
        let (runner, began) = (Runner::new(&self.net, &self.history, &note), Instant::now());
        let failure = runner.step(&step).await.err().map(|error| runner.failure(&step, error));
        let outcome = StepOutcome {
            text: step.text.clone(),
            seconds: began.elapsed().as_secs_f64(),
            answers: runner.answers.get(),
            errors: runner.errors.get(),
            replies: runner.replies.take(),
            output: runner.output.take(),
            failure: failure.map(|failure| StepFailure { line: None, ..failure }),
        };
        let keys = text.parse().ok().filter(|_| !is_by_program);
        self.by_hand.borrow_mut().extend(keys.and_then(|keys| as_it_went(keys, &step, &outcome)));
        Ok(outcome)
    }

    fn plan(&self, text: &str) -> Result<Step, String> {
        let mut dry_run = self.dry_run.borrow().clone();
        dry_run.follow(&self.net);
        let mut step = read_step(text, &mut dry_run)?;
        forget_lines(&mut step);
        self.add_nodes(&dry_run)?;
        self.dry_run.replace(dry_run);
        Ok(step)
    }

    /// A node's connections cross a link only if it had one when it started.
    fn add_nodes(&self, dry_run: &DryRun) -> Result<(), String> {
        let (net, specs) = (&self.net, dry_run.specs());
        for (node, spec) in specs.iter().enumerate().filter(|(_, spec)| spec.needs_front()) {
            let is_shaped = if net.ids().contains(&node) {
                net.spec(node).needs_front()
            } else {
                net.has_links()
            };
            if !is_shaped {
                return Err(format!(
                    "{} has no link to shape; under `testnet up` every node has one",
                    spec.name
                ));
            }
        }
        specs
            .into_iter()
            .skip(net.ids().end)
            .try_for_each(|spec| net.add(spec))
            .map_err(|why| why.to_string())
    }
}

/// It is in no file. Zero stands for that.
fn forget_lines(step: &mut Step) {
    step.line = 0;
    match &mut step.action {
        Action::Chaos(steps) => steps.iter_mut().for_each(forget_lines),
        Action::Query(queries) => queries.meanwhile.iter_mut().for_each(forget_lines),
        _ => {}
    }
}

/// The step that replays it. A plain query that ended in an error comes to expect that error. Any other step
/// that failed is left out.
fn as_it_went(mut keys: toml::Table, step: &Step, outcome: &StepOutcome) -> Option<toml::Table> {
    if outcome.failure.is_none() {
        return Some(keys);
    }
    let Action::Query(queries) = &step.action else { return None };
    let expects_nothing = matches!(
        queries.outcome,
        Outcome::Answer {
            finds: None,
            count: None,
            complete: None,
            epoch: None,
            max_bytes_up: None,
            max_bytes_down: None
        }
    );
    let last = outcome
        .replies
        .last()
        .filter(|_| expects_nothing && !queries.may_fail && queries.meanwhile.is_empty())?;
    let error = ErrorCode::name_for(last.error.as_ref()?)?;
    // The first error ends the step, so what became of the other users' queries is not known.
    match queries.users.len() == 1 && outcome.replies.len() == 1 {
        true => keys.insert("error".into(), error.into()),
        false => keys.insert("may_fail".into(), true.into()),
    };
    Some(keys)
}
