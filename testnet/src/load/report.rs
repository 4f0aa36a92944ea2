//! The figures of one load.

use std::collections::BTreeMap;

use olbsq_node::Summary;
use olbsq_node::protocol::Size;
use serde::Serialize;

use super::crowd::Measured;
use crate::{Link, Sample};

/// What a [`Load`](crate::Load) measured.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LoadReport {
    /// The scheme's name.
    pub scheme: &'static str,
    /// Users who asked at the same time.
    pub users: usize,
    /// Queries made in all: fewer than asked for if the time limit came first.
    pub queries: usize,
    /// The windows' columns and rows.
    pub size: [u32; 2],
    /// From the first query to the end of the last.
    pub seconds: f64,
    /// Queries that gave the right places.
    pub answers: usize,
    /// `answers` over `seconds`.
    pub answers_per_second: f64,
    /// Of the answers, as the users felt it; `None` if there were none.
    pub latency_ms: Option<Latency>,
    /// The median of the bytes that an answered query sent, with its request for adverts and any page.
    pub bytes_up: Option<u64>,
    /// The same of the bytes that it received.
    pub bytes_down: Option<u64>,
    /// What answers were held to: a `scan` of the data, or without the data their `proofs` alone.
    pub checked: &'static str,
    /// Requests that the provider refused. A user who is told "busy" tries again.
    pub refusals: u64,
    /// The same by reason.
    pub refusals_by_reason: BTreeMap<String, u64>,
    /// Queries that ended in an error or in wrong places.
    pub failures: usize,
    /// Why one of them failed.
    pub first_failure: Option<String>,
    /// The provider's processor time during the load; `None` without `/proc`.
    pub provider_cpu_seconds: Option<f64>,
    /// The provider's largest resident set; `None` without `/proc`.
    pub provider_peak_memory_bytes: Option<u64>,
    /// How many nearest places each query asked for, on a nearest publication.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nearest: Option<u32>,
    /// The provider's link, if it had one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<Link>,
    /// Every query, in the order in which they began.
    #[serde(skip)]
    pub samples: Vec<Sample>,
}

/// Percentiles by nearest rank.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Latency {
    /// The median.
    pub p50: f64,
    /// Nine in ten took no longer.
    pub p90: f64,
    /// 99 in 100 took no longer.
    pub p99: f64,
    /// The slowest.
    pub max: f64,
}

impl LoadReport {
    /// With nothing of what only the provider can tell.
    pub(super) fn new(publication: &Summary, size: Size, measured: Measured) -> Self {
        let Measured { users, samples, seconds, first_failure } = measured;
        let answers = Vec::from_iter(samples.iter().filter(|sample| sample.outcome == Sample::OK));
        let median = |bytes: fn(&Sample) -> Option<u64>| {
            let mut all = Vec::from_iter(answers.iter().filter_map(|sample| bytes(sample)));
            all.sort();
            all.get(all.len() / 2).copied()
        };
        Self {
            scheme: publication.scheme,
            users,
            queries: samples.len(),
            size: [size.columns, size.rows],
            seconds,
            answers: answers.len(),
            answers_per_second: answers.len() as f64 / seconds,
            latency_ms: Latency::of(answers.iter().map(|sample| sample.ms).collect()),
            bytes_up: median(|sample| sample.bytes_up),
            bytes_down: median(|sample| sample.bytes_down),
            checked: "scan",
            refusals: 0,
            refusals_by_reason: BTreeMap::new(),
            failures: samples.len() - answers.len(),
            first_failure,
            provider_cpu_seconds: None,
            provider_peak_memory_bytes: None,
            nearest: publication.nearest.map(|terms| terms.k),
            link: None,
            samples,
        }
    }

    /// What each query asked for: `3x3 cells`, or `the 20 nearest`.
    pub fn asked(&self) -> String {
        let [columns, rows] = self.size;
        self.nearest.map_or(format!("{columns}x{rows} cells"), |k| format!("the {k} nearest"))
    }
}

impl Latency {
    pub(crate) fn of(mut times_ms: Vec<f64>) -> Option<Self> {
        times_ms.sort_by(f64::total_cmp);
        let at = |percent: usize| {
            let rank = (times_ms.len() * percent).div_ceil(100);
            times_ms.get(rank.checked_sub(1)?).copied()
        };
        Some(Self { p50: at(50)?, p90: at(90)?, p99: at(99)?, max: at(100)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_go_by_nearest_rank() {
        let of = |count: u32| Latency::of((1..=count).rev().map(f64::from).collect());
        assert_eq!(of(200), Some(Latency { p50: 100.0, p90: 180.0, p99: 198.0, max: 200.0 }));
        assert_eq!(of(3), Some(Latency { p50: 2.0, p90: 3.0, p99: 3.0, max: 3.0 }));
        assert_eq!(of(0), None);
    }
}
