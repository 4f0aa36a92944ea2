//! The tables of a scenario file, as they are written.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use olbsq_node::protocol::Position;
use olbsq_node::{Fetch, Misbehaviour};
use serde::Deserialize;
use toml::Spanned;

use crate::Link;
use crate::net::Transport;

/// Something wrong at these bytes of the file.
pub(super) struct Mistake {
    pub(super) at: Range<usize>,
    pub(super) problem: String,
}

impl Mistake {
    pub(super) fn at<T>(value: &Spanned<T>, problem: impl ToString) -> Self {
        Self { at: value.span(), problem: problem.to_string() }
    }
}

impl From<toml::de::Error> for Mistake {
    fn from(error: toml::de::Error) -> Self {
        Self { at: error.span().unwrap_or_default(), problem: error.message().into() }
    }
}

pub(super) type Name = Spanned<String>;
pub(super) type Names = Spanned<OneOrMany>;

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a node's name, or a list of names")]
pub(super) enum OneOrMany {
    One(String),
    Many(Vec<String>),
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a category, or a list of categories")]
pub(super) enum Categories {
    One(String),
    Many(Vec<String>),
}

/// What one of a node's counters must show.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(untagged, expecting = "expected true, false or a number")]
pub(crate) enum Count {
    Any(bool),
    Exactly(u64),
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Link")]
pub(super) struct CheckedLink(pub(super) Link);

impl TryFrom<Link> for CheckedLink {
    type Error = crate::Error;

    fn try_from(link: Link) -> Result<Self, Self::Error> {
        link.checked().map(Self)
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub(super) struct Seconds(pub(super) Duration);

impl TryFrom<f64> for Seconds {
    type Error = &'static str;

    fn try_from(seconds: f64) -> Result<Self, Self::Error> {
        let time = Duration::try_from_secs_f64(seconds).ok().filter(|_| seconds <= 3600.0);
        time.map(Self).ok_or("a time must be from 0 to 3600 seconds")
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub(super) struct Metres(pub(super) f64);

impl TryFrom<f64> for Metres {
    type Error = &'static str;

    fn try_from(metres: f64) -> Result<Self, Self::Error> {
        let is_distance = metres.is_finite() && metres >= 0.0;
        is_distance.then_some(Self(metres)).ok_or("a distance must be zero or more metres")
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Vec<f64>")]
pub(super) struct At(pub(super) Position);

impl TryFrom<Vec<f64>> for At {
    type Error = String;

    fn try_from(degrees: Vec<f64>) -> Result<Self, String> {
        let [lat, lon] = degrees[..] else { return Err("write a position as [lat, lon]".into()) };
        Position::new(lat, lon).map(Self).map_err(|error| error.to_string())
    }
}

/// An array would let further items pass in silence.
#[derive(Deserialize)]
#[serde(try_from = "Vec<T>")]
pub(super) struct Pair<T>(pub(super) [T; 2]);

impl<T> TryFrom<Vec<T>> for Pair<T> {
    type Error = &'static str;

    fn try_from(items: Vec<T>) -> Result<Self, Self::Error> {
        items.try_into().map(Self).or(Err("expected a list of exactly two items"))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Top {
    #[serde(default)]
    pub(super) about: String,
    pub(super) within_s: Option<Seconds>,
    pub(super) seed: Option<u64>,
    pub(super) folder: Option<PathBuf>,
    #[serde(default)]
    pub(super) node: BTreeMap<Name, Node>,
    /// Taken out and read one by one; it is here so that an error lists it among the keys.
    #[serde(rename = "step")]
    _steps: Option<()>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a node's table, such as [node.alice]")]
pub(super) struct Node {
    pub(super) count: Option<Spanned<usize>>,
    pub(super) dials: Option<Names>,
    pub(super) transport: Option<Transport>,
    pub(super) relay: Option<Name>,
    #[serde(default)]
    pub(super) relay_server: bool,
    pub(super) mirrors: Option<Names>,
    pub(super) replica_of: Option<Name>,
    pub(super) allows_replicas: Option<Names>,
    pub(super) quota: Option<u32>,
    pub(super) members: Option<BTreeMap<Name, u32>>,
    #[serde(default)]
    pub(super) member: bool,
    pub(super) grace_s: Option<Seconds>,
    pub(super) advert_lifetime_s: Option<Spanned<Seconds>>,
    pub(super) timeout_s: Option<Seconds>,
    pub(super) max_downloads: Option<NonZeroUsize>,
    pub(super) link: Option<CheckedLink>,
    pub(super) host: Option<Spanned<String>>,
    pub(super) misbehaves: Option<Spanned<Misbehaviour>>,
    pub(super) binary: Option<Spanned<String>>,
    pub(super) provider_name: Option<String>,
    #[serde(default)]
    pub(super) args: Vec<String>,
}

/// The keys of `start` and `restart`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Start {
    pub(super) binary: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Chaos {
    pub(super) faults: Spanned<usize>,
    pub(super) kinds: Option<Spanned<Vec<FaultKind>>>,
    pub(super) keep_up: Option<Spanned<usize>>,
}

/// Each is named after the step that makes it.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum FaultKind {
    Kill,
    Restart,
    Pause,
    Cut,
    Link,
}

/// The keys of a step that has none but its verb.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NoKeys {}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Publish {
    pub(super) data: Option<Spanned<String>>,
    pub(super) places: Option<Spanned<Vec<Place>>>,
    pub(super) made_up_kb: Option<Spanned<u64>>,
    pub(super) scheme: Option<Spanned<String>>,
    pub(super) cell_m: Option<Metres>,
    pub(super) max_window: Option<u32>,
    pub(super) nearest: Option<u32>,
    pub(super) region: Option<u32>,
    pub(super) reach_m: Option<Metres>,
    pub(super) categories: Option<bool>,
    pub(super) private_fetch: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Place {
    pub(super) name: String,
    pub(super) at: At,
    pub(super) category: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Copy {
    pub(super) to: Names,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Query {
    pub(super) provider: Option<Name>,
    pub(super) at: Option<At>,
    pub(super) radius_m: Option<Metres>,
    pub(super) nearest: Option<NonZeroUsize>,
    pub(super) category: Option<Categories>,
    pub(super) text: Option<String>,
    pub(super) limit: Option<usize>,
    #[serde(default)]
    pub(super) fetch: Fetch,
    pub(super) times: Option<Spanned<usize>>,
    pub(super) at_once: Option<Spanned<usize>>,
    #[serde(default)]
    pub(super) one_shot: bool,
    pub(super) finds: Option<Vec<String>>,
    pub(super) count: Option<usize>,
    pub(super) complete: Option<bool>,
    pub(super) epoch: Option<Spanned<usize>>,
    pub(super) error: Option<Spanned<ErrorCode>>,
    pub(super) saying: Option<Spanned<String>>,
    pub(super) not_saying: Option<Spanned<String>>,
    pub(super) max_bytes_up: Option<u64>,
    pub(super) max_bytes_down: Option<u64>,
    pub(super) interrupt_after_bytes: Option<Spanned<u64>>,
    #[serde(default)]
    pub(super) may_fail: bool,
    pub(super) for_s: Option<Seconds>,
    pub(super) per_second: Option<Spanned<f64>>,
    pub(super) min_success: Option<Spanned<f64>>,
    pub(super) max_p99_ms: Option<Spanned<f64>>,
}

/// The local API's errors that a scenario can bring about.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ErrorCode {
    AmbiguousProvider,
    RadiusTooLarge,
    NoProvider,
    Unreachable,
    Quota,
    NotMember,
    Busy,
    Refused,
    VerificationFailed,
    BadPage,
}

impl ErrorCode {
    const ALL: [Self; 10] = [
        Self::AmbiguousProvider,
        Self::RadiusTooLarge,
        Self::Unreachable,
        Self::NoProvider,
        Self::Quota,
        Self::NotMember,
        Self::Busy,
        Self::Refused,
        Self::VerificationFailed,
        Self::BadPage,
    ];

    /// What `error` must say to expect a query that ended in this API code, or in this `exit N`.
    pub(crate) fn name_for(code: &str) -> Option<&'static str> {
        let fits = |(name, exit): &(&str, u8)| *name == code || code == format!("exit {exit}");
        Self::ALL.map(Self::name_and_exit).into_iter().find(fits).map(|(name, _)| name)
    }

    /// Its name in the API, and the exit code of `olbsq query`.
    pub(super) fn name_and_exit(self) -> (&'static str, u8) {
        match self {
            Self::AmbiguousProvider => ("ambiguous_provider", 2),
            Self::RadiusTooLarge => ("radius_too_large", 2),
            Self::NoProvider => ("no_provider", 3),
            Self::Unreachable => ("unreachable", 3),
            Self::Quota => ("quota", 4),
            Self::NotMember => ("not_member", 4),
            Self::Busy => ("busy", 4),
            Self::Refused => ("refused", 4),
            Self::VerificationFailed => ("verification_failed", 5),
            Self::BadPage => ("bad_page", 5),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Expect {
    pub(super) knows: Option<Names>,
    pub(super) serves: Option<Names>,
    pub(super) retired: Option<Names>,
    pub(super) epoch: Option<Spanned<usize>>,
    pub(super) held_by: Option<Names>,
    pub(super) connected_to: Option<Names>,
    pub(super) not_connected_to: Option<Names>,
    pub(super) saw: Option<Spanned<Saw>>,
    pub(super) refused: Option<String>,
    pub(super) sent_files: Option<bool>,
    pub(super) conflict: Option<Names>,
    pub(super) offences: Option<Count>,
    pub(super) told_to_wait: Option<Count>,
    pub(super) warned: Option<String>,
    pub(super) metric: Option<Spanned<String>>,
    pub(super) at_least: Option<Spanned<f64>>,
    pub(super) at_most: Option<Spanned<f64>>,
    pub(super) holds_s: Option<Seconds>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Saw {
    pub(super) transfers: Option<usize>,
    pub(super) at_least: Option<usize>,
    pub(super) size: Option<Pair<u32>>,
    pub(super) peer_ids: Option<usize>,
    pub(super) alike: Option<bool>,
    pub(super) relayed: Option<bool>,
}
