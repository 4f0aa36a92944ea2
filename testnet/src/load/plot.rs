//! What a chart of a sweep shows, and against what.

use super::LoadReport;

/// What one panel of a chart shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plot {
    /// The median and the 99th percentile of the queries' times.
    Latency,
    /// The bytes that a query receives and sends.
    Bytes,
}

/// A curve's name, and its value in a run.
pub(super) type Curve = (&'static str, fn(&LoadReport) -> Option<f64>);

impl Plot {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Latency => "Latency",
            Self::Bytes => "Bytes of a query",
        }
    }

    /// The solid curve, and the dashed one.
    pub(super) fn curves(self) -> [Curve; 2] {
        match self {
            Self::Latency => [
                ("median", |run| Some(run.latency_ms?.p50)),
                ("99th percentile", |run| Some(run.latency_ms?.p99)),
            ],
            Self::Bytes => [
                ("received", |run| Some(run.bytes_down? as f64)),
                ("sent", |run| Some(run.bytes_up? as f64)),
            ],
        }
    }

    pub(super) fn tick(self, value: f64) -> String {
        match self {
            Self::Latency => format!("{value:.0} ms"),
            Self::Bytes if value < 1000.0 => format!("{value:.0} B"),
            Self::Bytes => format!("{} kB", value / 1000.0),
        }
    }
}

/// One of the things that a sweep can vary.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Variable {
    Users,
    Size,
    Scheme,
}

impl Variable {
    pub(super) const ALL: [Self; 3] = [Self::Users, Self::Size, Self::Scheme];

    pub(super) fn varies(self, runs: &[LoadReport]) -> bool {
        runs.iter().any(|run| self.tick(run) != self.tick(&runs[0]))
    }

    /// For the title, and for the axis.
    pub(super) fn names(self) -> [&'static str; 2] {
        match self {
            Self::Users => ["the number of users", "Users asking at once"],
            Self::Size => ["the window's size", "The window's columns x rows, placed by its cells"],
            Self::Scheme => ["the scheme", "Scheme"],
        }
    }

    pub(super) fn value(self, run: &LoadReport) -> f64 {
        match self {
            Self::Users => run.users as f64,
            Self::Size => f64::from(run.size[0]) * f64::from(run.size[1]),
            Self::Scheme => {
                if run.scheme == "paper" {
                    2.0
                } else {
                    1.0
                }
            }
        }
    }

    pub(super) fn tick(self, run: &LoadReport) -> String {
        match self {
            Self::Users => run.users.to_string(),
            Self::Size => format!("{}x{}", run.size[0], run.size[1]),
            Self::Scheme => run.scheme.into(),
        }
    }

    /// Its value in a run, for a legend or a caption.
    pub(super) fn in_words(self, run: &LoadReport) -> String {
        match self {
            Self::Users => format!("users at once: {}", run.users),
            Self::Size => run.asked(),
            Self::Scheme => format!("{} scheme", run.scheme),
        }
    }
}
