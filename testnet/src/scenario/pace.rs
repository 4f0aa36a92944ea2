//! When the users of a `query` step ask: each after her last reply, or all together at a steady rate.

use std::cell::Cell;
use std::time::Instant;

use futures::StreamExt;
use futures::future::try_join_all;
use futures::stream::FuturesUnordered;
use tokio::sync::Semaphore;
use tokio::time::sleep_until;

use super::script::Queries;
use crate::Error;
use crate::net::NodeId;

/// In one step.
const MAX_QUERIES: usize = 1_000_000;
/// At a steady rate. Each takes a thread or a process.
const MAX_UNANSWERED: usize = 512;

pub(super) struct Pace<'a> {
    queries: &'a Queries,
    began: Instant,
    /// Whether the `meanwhile` steps are over. Only then do the step's own expectations apply.
    pub(super) is_settled: Cell<bool>,
    /// Gains a permit at each user's first reply.
    first_replies: Semaphore,
    /// How many queries have been begun.
    pub(super) turns: Cell<usize>,
}

impl<'a> Pace<'a> {
    pub(super) fn new(queries: &'a Queries) -> Self {
        let (is_settled, first_replies) =
            (Cell::new(queries.meanwhile.is_empty()), Semaphore::new(0));
        Self { queries, began: Instant::now(), is_settled, first_replies, turns: Cell::new(0) }
    }

    pub(super) async fn all_have_had_a_reply(&self) {
        // It is never closed.
        let _ = self.first_replies.acquire_many(self.queries.users.len() as u32).await;
    }

    /// `ask` gets the user, the query's number within the step, and whether things have settled.
    pub(super) async fn run(
        &self,
        ask: impl AsyncFn(NodeId, usize, bool) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (users, times) = (&self.queries.users, self.queries.times);
        let Some(interval) = self.queries.interval else {
            let keep_asking = async |user: &NodeId| {
                let (mut is_first, mut settled) = (true, 0);
                while settled < times || self.began.elapsed() < self.queries.lasts {
                    let is_settled = self.is_settled.get();
                    ask(*user, self.next_turn()?, is_settled).await?;
                    self.first_replies.add_permits(std::mem::take(&mut is_first).into());
                    settled += usize::from(is_settled);
                }
                Ok(())
            };
            return try_join_all(users.iter().map(keep_asking)).await.map(drop);
        };
        let ask_once = async |turn: usize, is_settled| {
            ask(users[turn % users.len()], turn, is_settled).await?;
            self.first_replies.add_permits((turn < users.len()).into());
            Ok::<_, Error>(())
        };
        let (mut unanswered, mut settled) = (FuturesUnordered::new(), 0);
        loop {
            let offset = interval * self.turns.get() as u32;
            let is_due = settled < times * users.len() || offset < self.queries.lasts;
            tokio::select! {
                () = sleep_until((self.began + offset).into()), if is_due => {
                    if unanswered.len() == MAX_UNANSWERED {
                        let problem = format!("{MAX_UNANSWERED} queries are unanswered, so the rate is too high");
                        return Err(Error::Input(problem));
                    }
                    unanswered.push(ask_once(self.next_turn()?, self.is_settled.get()));
                    settled += usize::from(self.is_settled.get());
                }
                Some(outcome) = unanswered.next() => outcome?,
                else => break,
            }
        }
        sleep_until((self.began + self.queries.lasts).into()).await;
        Ok(())
    }

    fn next_turn(&self) -> Result<usize, Error> {
        match self.turns.replace(self.turns.get() + 1) {
            MAX_QUERIES => Err(Error::Input(format!("a step makes at most {MAX_QUERIES} queries"))),
            turn => Ok(turn),
        }
    }
}
