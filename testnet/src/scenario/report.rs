//! How a scenario went, for people, for JSON and for JUnit.

use std::collections::BTreeMap;
use std::{fmt, io};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};
use serde::{Deserialize, Serialize};

use crate::{Nearby, Sample, Unmet};

/// One run of a scenario.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The file's name without its extension.
    pub name: String,
    /// The file.
    pub file: String,
    /// Whether there is no `failure`.
    pub passed: bool,
    /// The whole run.
    pub seconds: f64,
    /// How long the first `start` step took until all of its nodes were ready.
    pub ready_seconds: Option<f64>,
    /// Why the run ended early.
    pub failure: Option<StepFailure>,
    /// The steps that passed, in the order in which they ended.
    pub steps: Vec<StepReport>,
    /// In the order of the file.
    pub nodes: Vec<NodeReport>,
    /// The folder with the homes and logs, if it was kept.
    pub kept: Option<String>,
    /// The scenario's [notes](crate::Scenario::notes).
    pub notes: Vec<String>,
    /// What decided the script's random choices. It repeats the faults and their order, and not the timing.
    pub seed: u64,
    /// The steps that `chaos` drew, as text that can take its place in the file; `None` without any.
    pub chaos: Option<String>,
    /// Every query, in the order in which they began.
    #[serde(skip)]
    pub samples: Vec<Sample>,
}

/// A step that passed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StepReport {
    /// Its line in the file.
    pub line: usize,
    /// Its keys and values, shortened to one line.
    pub text: String,
    /// When it began, from the start of the run.
    pub began_seconds: f64,
    /// How long it took.
    pub seconds: f64,
    /// How many queries it made.
    pub queries: usize,
}

/// What one node did in a run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NodeReport {
    /// Its name in the scenario.
    pub name: String,
    /// Its largest resident set; `None` if it never ran, died, or there is no `/proc`.
    pub peak_memory_bytes: Option<u64>,
    /// Queries it answered.
    pub transfers: usize,
    /// Requests it refused.
    pub refusals: u64,
    /// Offences that its last process counted; `None` unless it ran until every step had passed.
    pub offences: Option<u64>,
}

/// The step at which a run failed.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StepFailure {
    /// Its line in the file; `None` for stopping the nodes after the last step.
    pub line: Option<usize>,
    /// Its keys and values, shortened to one line.
    pub step: String,
    /// What went wrong.
    #[serde(flatten)]
    pub unmet: Unmet,
    /// The last warnings of each node that has logged any.
    pub warnings: BTreeMap<String, Vec<String>>,
}

/// What one query of a step that was given by hand came to.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reply {
    /// The user who asked.
    pub node: String,
    /// What she found.
    pub places: Vec<Nearby>,
    /// The API's code for her error, or the command's `exit N`; `None` if she was answered.
    pub error: Option<String>,
}

impl fmt::Display for StepFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!("line {line}: ")).unwrap_or_default();
        write!(f, "step:     {line}{}\n{}", self.step, self.unmet)?;
        let mut warnings = self.warnings.iter();
        warnings.try_for_each(|(node, lines)| {
            write!(f, "\nwarnings of {node}:\n  {}", lines.join("\n  "))
        })
    }
}

/// Writes a JUnit XML file with one test case for each report.
///
/// # Errors
/// If `out` fails.
pub fn junit(reports: &[Report], out: impl io::Write) -> io::Result<()> {
    let failures = reports.iter().filter(|report| !report.passed).count().to_string();
    let (tests, time) =
        (reports.len().to_string(), seconds(reports.iter().map(|r| r.seconds).sum()));
    let totals = [("tests", &tests[..]), ("failures", &failures), ("errors", "0"), ("time", &time)];
    let mut xml = Writer::new_with_indent(out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("testsuites").with_attributes(totals).write_inner_content(|xml| {
        let suite = xml.create_element("testsuite").with_attribute(("name", "olbsq testnet"));
        let cases = |xml: &mut Writer<_>| reports.iter().try_for_each(|one| test_case(one, xml));
        suite.with_attributes(totals).write_inner_content(cases).map(drop)
    })?;
    writeln!(xml.get_mut())
}

fn test_case(report: &Report, xml: &mut Writer<impl io::Write>) -> io::Result<()> {
    let case = xml.create_element("testcase").with_attributes([
        ("name", &legal(&report.name)[..]),
        ("classname", "scenario"),
        ("file", &legal(&report.file)),
        ("time", &seconds(report.seconds)),
    ]);
    let Some(failure) = &report.failure else { return case.write_empty().map(drop) };
    let Unmet { expected, found, .. } = &failure.unmet;
    let message = legal(&format!("expected {expected}, found {found}"));
    let details = |xml: &mut Writer<_>| {
        let element = xml.create_element("failure").with_attribute(("message", &message[..]));
        element.write_text_content(BytesText::new(&legal(&failure.to_string()))).map(drop)
    };
    case.write_inner_content(details).map(drop)
}

fn seconds(seconds: f64) -> String {
    format!("{seconds:.3}")
}

/// XML cannot hold most control characters, even escaped.
fn legal(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}
