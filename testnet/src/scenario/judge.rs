//! Whether a query, and all of a step's together, ended as the step expects.

use olbsq_node::Fetch;

use super::script::{Outcome, Queries};
use crate::error::{Mismatch, ensure};
use crate::net::{Answer, Declined, Published, fetch_word};
use crate::{Latency, Nearby};

const UNTOLD: &str = "a build that does not tell";

pub(super) fn judge_answer(
    queries: &Queries,
    answer: &Answer,
    by: &Published,
) -> Result<(), Mismatch> {
    let places = &answer.findings.places;
    match &queries.outcome {
        Outcome::Error { code, .. } => Err(Mismatch::new(
            format!("the error {}", code.name_and_exit().0),
            format!("an answer with {} places", places.len()),
        )),
        Outcome::Interrupted { after_bytes } => Err(Mismatch::new(
            format!("it to be interrupted after {after_bytes} bytes"),
            "an answer before that",
        )),
        Outcome::Answer { finds, count, complete, epoch, max_bytes_up, max_bytes_down } => {
            check_bytes("up", *max_bytes_up, answer.traffic.map(|traffic| traffic.bytes_up))?;
            check_bytes("down", *max_bytes_down, answer.traffic.map(|traffic| traffic.bytes_down))?;
            let (wanted, fetched) = (queries.search.fetch, answer.fetched);
            ensure(wanted == Fetch::Auto || fetched == Some(wanted), || {
                (format!("fetched = {:?}", fetch_word(wanted)), fetched.map_or(UNTOLD, fetch_word))
            })?;
            if let Some(epoch) = epoch {
                ensure(by.number == *epoch, || (format!("epoch {epoch}"), by.label()))?;
            }
            if let Some(count) = count {
                ensure(places.len() == *count, || {
                    (format!("{count} places"), format!("{} places", places.len()))
                })?;
            }
            if let Some(wanted) = complete {
                let told = answer.findings.complete;
                ensure(told == Some(*wanted), || {
                    let found = told.map(|told| format!("complete = {told}"));
                    (format!("complete = {wanted}"), found.unwrap_or(UNTOLD.into()))
                })?;
            }
            let names: Vec<&str> = places.iter().map(Nearby::label).collect();
            finds.as_ref().map_or(Ok(()), |finds| {
                ensure(*finds == names, || {
                    let shown = &names[..names.len().min(finds.len() + 5)];
                    let more = if shown.len() < names.len() { " and more" } else { "" };
                    (format!("{finds:?}"), format!("{shown:?}{more}"))
                })
            })
        }
    }
}

fn check_bytes(way: &str, most: Option<u64>, bytes: Option<u64>) -> Result<(), Mismatch> {
    let Some(most) = most else { return Ok(()) };
    ensure(bytes.is_some_and(|bytes| bytes <= most), || {
        let found = bytes.map_or(UNTOLD.into(), |bytes| format!("{bytes} bytes"));
        (format!("at most {most} bytes {way}"), found)
    })
}

pub(super) fn judge_error(queries: &Queries, declined: Declined) -> Result<(), Mismatch> {
    if queries.may_fail {
        return Ok(());
    }
    let Outcome::Error { code, saying, not_saying } = &queries.outcome else {
        return Err(declined.into());
    };
    let (name, exit) = code.name_and_exit();
    let wanted = if queries.is_one_shot { format!("exit {exit}") } else { name.into() };
    let says = |text: &String| declined.message.contains(text);
    ensure(declined.code == wanted && says(saying) && !not_saying.iter().any(says), || {
        let saying = if saying.is_empty() { String::new() } else { format!(", saying {saying:?}") };
        let not_saying =
            String::from_iter(not_saying.iter().map(|text| format!(", not saying {text:?}")));
        (format!("the error {name}{saying}{not_saying}"), Mismatch::from(declined).found)
    })
}

/// `outcomes` has each query's time in milliseconds, and its error if it had one.
pub(super) fn judge_bounds(
    queries: &Queries,
    outcomes: &[(f64, Option<Declined>)],
) -> Result<(), Mismatch> {
    let errors = Vec::from_iter(outcomes.iter().filter_map(|(_, error)| error.as_ref()));
    let (answered, all) = (outcomes.len() - errors.len(), outcomes.len());
    if let Some((least, Declined { code, message })) = queries.min_success.zip(errors.first()) {
        ensure(answered as f64 / all as f64 >= least, || {
            let found = format!("{answered} of {all} were; the first error was {code}: {message}");
            (format!("at least {least} of the queries to be answered"), found)
        })?;
    }
    let latency = Latency::of(outcomes.iter().map(|(ms, _)| *ms).collect());
    queries.max_p99_ms.zip(latency).map_or(Ok(()), |(most_ms, Latency { p99, .. })| {
        ensure(p99 <= most_ms, || {
            (
                format!("a 99th percentile of at most {most_ms} ms"),
                format!("{p99:.0} ms, of {all} queries"),
            )
        })
    })
}
