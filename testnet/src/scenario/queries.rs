//! The `query` step: users ask side by side, perhaps while other steps go on.

use std::cell::RefCell;
use std::collections::HashMap;
use std::time::{Duration, Instant};

use olbsq_node::{Traffic, Transfer};

use super::Reply;
use super::judge::{judge_answer, judge_bounds, judge_error};
use super::pace::Pace;
use super::run::Runner;
use super::script::{Action, Control, Outcome, Queries, Spots, Step};
use crate::error::{Mismatch, ensure};
use crate::net::{Answer, Deadline, Declined, NodeId, Question};
use crate::{Error, Sample};

/// The replies that are kept to be shown.
const MAX_REPLIES: usize = 32;

/// The state of one `query` step.
struct QueryStep<'a> {
    queries: &'a Queries,
    line: usize,
    within: Duration,
    /// How long each query took, and the error of each that was not answered.
    outcomes: RefCell<Vec<(f64, Option<Declined>)>>,
    /// Each user, and what she was told that the provider saw.
    told: RefCell<Vec<(NodeId, Transfer)>>,
}

/// A query's sample, which is recorded however the query ends.
struct Sampling<'r, 'a> {
    runner: &'r Runner<'a>,
    user: NodeId,
    line: usize,
    began: Instant,
    took: Option<Duration>,
    traffic: Option<Traffic>,
    outcome: String,
}

impl Drop for Sampling<'_, '_> {
    fn drop(&mut self) {
        let times =
            [self.began - self.runner.history.began, self.took.unwrap_or(self.began.elapsed())];
        let sample =
            Sample::new(self.runner.net.name(self.user), times, self.traffic, &self.outcome);
        self.runner.history.samples.borrow_mut().push(Sample { line: Some(self.line), ..sample });
    }
}

impl<'a> Runner<'a> {
    /// Returns how many queries were made.
    pub(super) async fn query(
        &self,
        queries: &'a Queries,
        &Step { line, within, .. }: &Step,
    ) -> Result<usize, Error> {
        let (outcomes, told) = Default::default();
        let (step_state, pace) =
            (QueryStep { queries, line, within, outcomes, told }, Pace::new(queries));
        let asking =
            pace.run(async |user, turn, settled| self.ask(&step_state, user, turn, settled).await);
        let meanwhile = async {
            if queries.meanwhile.is_empty() {
                return Ok(());
            }
            self.is_under_load.set(true);
            pace.all_have_had_a_reply().await;
            for step in &queries.meanwhile {
                self.step(step).await?;
            }
            self.is_under_load.set(false);
            pace.is_settled.set(true);
            Ok(())
        };
        tokio::try_join!(asking, meanwhile)?;

        let outcomes = step_state.outcomes.take();
        judge_bounds(queries, &outcomes)
            .map_err(|mismatch| self.net.blame(queries.users[0], mismatch))?;
        if !queries.meanwhile.iter().any(may_lose_events) {
            self.confirm(&step_state.told.take(), Deadline::after(within)).await?;
        }
        Ok(pace.turns.get())
    }

    /// One query. The step's own expectations hold only once things have `settled`; until then any
    /// answer passes that agrees with the data of its epoch.
    async fn ask(
        &self,
        step_state: &QueryStep<'_>,
        user: NodeId,
        turn: usize,
        settled: bool,
    ) -> Result<(), Error> {
        let (net, queries, deadline) =
            (self.net, step_state.queries, Deadline::after(step_state.within));
        // On a joined network there may be others, whose data is not here to be scanned.
        let own = || {
            net.read(|journal| journal.published.first().map(|it| it.by))
                .filter(|_| net.is_joined())
        };
        let provider = queries.provider.or_else(own).map(|provider| net.provider_word(provider));
        let question = Question {
            provider: provider.as_deref(),
            at: match &queries.spots {
                Spots::At(position) => *position,
                Spots::Among(dataset) => dataset.spot(turn),
            },
            search: &queries.search,
        };
        let (line, began, outcome) = (step_state.line, Instant::now(), "unfinished".into());
        let mut sample =
            Sampling { runner: self, user, line, began, took: None, traffic: None, outcome };
        let reply = match (&queries.outcome, queries.is_one_shot) {
            (Outcome::Interrupted { after_bytes }, _) => tokio::select! {
                biased;
                arrived = net.delivered(user, *after_bytes) => {
                    sample.outcome = "interrupted".into();
                    return arrived;
                }
                reply = net.ask_once(user, &question, deadline) => reply?,
            },
            (_, true) => net.ask_once(user, &question, deadline).await?,
            (_, false) => self.ask_node(queries, user, &question, deadline).await?,
        };
        sample.took = Some(began.elapsed());
        let outcome = (began.elapsed().as_secs_f64() * 1e3, reply.as_ref().err().cloned());
        step_state.outcomes.borrow_mut().push(outcome);
        self.keep_reply(user, &reply);
        let verdict = match reply {
            Ok(answer) => {
                (sample.traffic, sample.outcome) = (answer.traffic, Sample::WRONG.into());
                let published = net.check(user, &question, &answer, deadline).await?;
                sample.outcome = Sample::OK.into();
                net.note_alias(user, answer.provider_saw.peer);
                step_state.told.borrow_mut().push((user, answer.provider_saw));
                if settled { judge_answer(queries, &answer, &published) } else { Ok(()) }
            }
            Err(declined) => {
                sample.outcome = declined.code.replace(' ', "_");
                judge_error(queries, declined)
            }
        };
        verdict.map_err(|mismatch| net.blame(user, mismatch))
    }

    fn keep_reply(&self, user: NodeId, reply: &Result<Answer, Declined>) {
        let count = if reply.is_ok() { &self.answers } else { &self.errors };
        count.set(count.get() + 1);
        let replies = &mut *self.replies.borrow_mut();
        if replies.len() < MAX_REPLIES {
            replies.push(Reply {
                node: self.net.name(user).into(),
                places: reply
                    .as_ref()
                    .map(|answer| answer.findings.places.clone())
                    .unwrap_or_default(),
                error: reply.as_ref().err().map(|declined| declined.code.clone()),
            });
        }
    }

    /// A node refuses a name that it has not heard of at once, so a step that wants an answer from a
    /// provider that has only just started waits for its advert.
    async fn ask_node(
        &self,
        queries: &Queries,
        user: NodeId,
        question: &Question<'_>,
        deadline: Deadline,
    ) -> Result<Result<Answer, Declined>, Error> {
        let reply = self.net.ask_node(user, question, deadline).await?;
        let is_early = |declined: &Declined| {
            declined.code == "no_provider" && judge_error(queries, declined.clone()).is_err()
        };
        let has_published =
            |node: &NodeId| self.net.read(|journal| journal.latest_by(*node).is_some());
        let Some(provider) =
            queries.provider.filter(has_published).filter(|_| reply.as_ref().is_err_and(is_early))
        else {
            return Ok(reply);
        };
        let heard = self.net.wait(user, deadline, |journal| {
            let mut published =
                journal.published.iter().filter(|published| published.by == provider);
            let is_known = published.any(|published| journal.knows(user, published).is_ok());
            ensure(is_known, || ("an answer", "no_provider: it has heard no such advert"))
        });
        heard.await?;
        self.net.ask_node(user, question, deadline).await
    }

    /// Waits until each transfer that a user was told of is among the providers' own events. Later
    /// steps can then count on having them all.
    async fn confirm(&self, told: &[(NodeId, Transfer)], deadline: Deadline) -> Result<(), Error> {
        let Some((first_user, _)) = told.first() else { return Ok(()) };
        self.net
            .wait(*first_user, deadline, |journal| {
                let mut by_peer: HashMap<_, Vec<&Transfer>> = HashMap::new();
                for seen in journal.nodes.iter().flat_map(|record| &record.transfers) {
                    by_peer.entry(seen.peer).or_default().push(seen);
                }
                told.iter().try_for_each(|(user, hers)| {
                    let events = by_peer.entry(hers.peer).or_default();
                    let index = events.iter().position(|seen| *seen == hers);
                    index.map(|index| _ = events.swap_remove(index)).ok_or_else(|| {
                        let told = format!("as {} was told: {hers:?}", self.net.name(*user));
                        Mismatch::new(format!("a provider's event {told}"), format!("{events:?}"))
                    })
                })
            })
            .await
    }
}

/// A node can be killed or paused between sending an answer and printing its event.
fn may_lose_events(step: &Step) -> bool {
    match &step.action {
        Action::Chaos(steps) => steps.iter().any(may_lose_events),
        action => {
            matches!(action, Action::Control(Control::Kill | Control::Pause, _) | Action::Run(_))
        }
    }
}
