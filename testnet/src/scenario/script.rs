//! Steps as they are carried out, with every name resolved.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use olbsq_node::protocol::Position;

use super::syntax::{Count, ErrorCode};
use crate::net::{Build, NodeId};
use crate::scan::Search;
use crate::{Dataset, Link};

#[derive(Debug)]
pub(crate) struct Step {
    pub(crate) line: usize,
    /// Its keys and values, on one line.
    pub(crate) text: String,
    /// For the step as a whole, or for each of its queries.
    pub(crate) within: Duration,
    pub(crate) action: Action,
}

#[derive(Debug)]
pub(crate) enum Action {
    Publish(NodeId, Dataset),
    Copy(Epoch, Vec<NodeId>),
    Control(Control, Vec<NodeId>),
    /// A start or restart from another build, or with `None` from this one.
    Switch(Control, Vec<NodeId>, Option<Build>),
    Cut {
        ends: Vec<[NodeId; 2]>,
        is_cut: bool,
    },
    Link(Vec<NodeId>, Link),
    Move(Vec<NodeId>),
    Query(Box<Queries>),
    Expect {
        nodes: Vec<NodeId>,
        checks: Vec<Check>,
        holds: Duration,
    },
    Wait(Duration),
    Run(Program),
    /// The steps that were drawn.
    Chaos(Vec<Step>),
}

impl Action {
    pub(crate) fn is_start(&self) -> bool {
        matches!(self, Self::Control(Control::Start, _) | Self::Switch(Control::Start, ..))
    }

    /// Whether it breaks something.
    pub(crate) fn is_fault(&self) -> bool {
        match self {
            Self::Control(control, _) | Self::Switch(control, ..) => {
                !matches!(control, Control::Start | Control::Resume)
            }
            Self::Cut { is_cut, .. } => *is_cut,
            Self::Link(_, link) => *link != Link::default(),
            action => matches!(action, Self::Move(_)),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) folder: PathBuf,
    pub(crate) name: String,
    pub(crate) arguments: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    Start,
    Stop,
    Kill,
    Restart,
    Pause,
    Resume,
}

/// The `number`th publication, from one, that a node makes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Epoch {
    pub(crate) by: NodeId,
    pub(crate) number: usize,
}

#[derive(Debug)]
pub(crate) struct Queries {
    /// A user who makes several queries at once is listed for each.
    pub(crate) users: Vec<NodeId>,
    pub(crate) provider: Option<NodeId>,
    pub(crate) spots: Spots,
    pub(crate) search: Search,
    pub(crate) times: usize,
    pub(crate) is_one_shot: bool,
    pub(crate) outcome: Outcome,
    /// Whether a query that ends in an error is only recorded.
    pub(crate) may_fail: bool,
    pub(crate) meanwhile: Vec<Step>,
    /// They keep asking for at least this long.
    pub(crate) lasts: Duration,
    /// Between the starts of two queries. Without it, each user waits for her last reply.
    pub(crate) interval: Option<Duration>,
    pub(crate) min_success: Option<f64>,
    pub(crate) max_p99_ms: Option<f64>,
}

#[derive(Debug)]
pub(crate) enum Spots {
    At(Position),
    /// At another of these places each time.
    Among(Dataset),
}

/// What each query must end in.
#[derive(Debug)]
pub(crate) enum Outcome {
    Answer {
        finds: Option<Vec<String>>,
        count: Option<usize>,
        complete: Option<bool>,
        epoch: Option<usize>,
        max_bytes_up: Option<u64>,
        max_bytes_down: Option<u64>,
    },
    Error {
        code: ErrorCode,
        saying: String,
        not_saying: Option<String>,
    },
    /// Its process is killed once her link has brought this much.
    Interrupted {
        after_bytes: u64,
    },
}

#[derive(Debug)]
pub(crate) enum Check {
    Knows { epoch: Epoch, held_by: Vec<NodeId> },
    Serves(Epoch),
    Retired(Epoch),
    Connected { to: NodeId, is_wanted: bool },
    Saw(Seen),
    Refused(String),
    Warned(String),
    Conflict(Epoch),
    SentFiles(bool),
    Offences(Count),
    ToldToWait(Count),
    Metric(String, RangeInclusive<f64>),
}

/// What the `transfer` events of some nodes must show, taken together.
#[derive(Debug)]
pub(crate) struct Seen {
    pub(crate) at_least: usize,
    pub(crate) at_most: usize,
    pub(crate) size: Option<[u32; 2]>,
    pub(crate) peer_ids: Option<usize>,
    pub(crate) alike: Option<bool>,
    pub(crate) relayed: Option<bool>,
}
