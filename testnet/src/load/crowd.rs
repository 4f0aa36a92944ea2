//! Users in this process who ask side by side, for a fixed number of queries.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use futures::future::join_all;
use olbsq_node::{ErrorKind, Found, Request, User};

use super::Load;
use crate::{Error, Sample};

/// How long a user keeps trying a provider that is busy.
pub(super) const TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Crowd {
    pub(super) users: Vec<User>,
    pub(super) queries: usize,
    pub(super) time_limit: Duration,
}

pub(super) struct Measured {
    pub(super) users: usize,
    /// In the order in which the queries began.
    pub(super) samples: Vec<Sample>,
    pub(super) seconds: f64,
    pub(super) first_failure: Option<String>,
}

/// `users` has each count to be measured.
pub(super) fn check_counts(users: &[usize], queries: usize, runs: usize) -> Result<(), Error> {
    let counts = users.iter().map(|count| ("users", *count, Load::MAX_USERS));
    let mut counts = counts.chain([
        ("queries", queries, Load::MAX_QUERIES),
        ("runs in a sweep", runs, Load::MAX_RUNS),
    ]);
    match counts.find(|(_, count, most)| !(1..=*most).contains(count)) {
        Some((what, _, most)) => Err(Error::Input(format!("a load takes from 1 to {most} {what}"))),
        None => Ok(()),
    }
}

impl Crowd {
    /// Both functions get the query's number. `check` says what is wrong with its places.
    pub(super) async fn ask(
        &self,
        request: impl Fn(usize) -> Request,
        check: impl Fn(usize, &[Found]) -> Result<(), String>,
    ) -> Measured {
        let (began, turns, first_failure) = (Instant::now(), Cell::new(0), RefCell::new(None));
        let keep_asking = async |(user, number): (&User, usize)| {
            let (name, mut samples) = (format!("user-{number}"), Vec::new());
            while turns.get() < self.queries && began.elapsed() < self.time_limit {
                let (asked_at, turn) = (began.elapsed(), turns.replace(turns.get() + 1));
                let outcome = match user.query(&request(turn)).await {
                    Ok(results) => check(turn, &results.places)
                        .map(|()| results.traffic)
                        .map_err(|why| (Sample::WRONG, why)),
                    Err(error) => Err((outcome_of(error.kind()), error.to_string())),
                };
                let times = [asked_at, began.elapsed() - asked_at];
                samples.push(match outcome {
                    Ok(traffic) => Sample::new(&name, times, Some(traffic), Sample::OK),
                    Err((outcome, why)) => {
                        first_failure.borrow_mut().get_or_insert(why);
                        Sample::new(&name, times, None, outcome)
                    }
                });
            }
            samples
        };
        let mut samples = join_all(self.users.iter().zip(1..).map(keep_asking)).await.concat();
        let seconds = began.elapsed().as_secs_f64();
        samples.sort_by(|one, other| one.began_ms.total_cmp(&other.began_ms));
        Measured {
            users: self.users.len(),
            samples,
            seconds,
            first_failure: first_failure.into_inner(),
        }
    }
}

fn outcome_of(error: ErrorKind) -> &'static str {
    match error {
        ErrorKind::Unreachable => "unreachable",
        ErrorKind::Refused => "refused",
        ErrorKind::Verification => "verification_failed",
        _ => "error",
    }
}
