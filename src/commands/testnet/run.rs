//! `olbsq testnet run`.

use std::cell::RefCell;
use std::num::NonZeroUsize;
use std::panic::resume_unwind;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::thread;

use clap::Args;
use olbsq_testnet::{
    Recording, Report, Scenario, Session, SessionOptions, StepFailure, StepReport,
};

use super::launch::{self, Signals};
use super::records::Records;
use super::report_file::ReportFile;
use crate::failure::Failure;
use crate::{output, values};

const MAX_JOBS: usize = 64;

/// Run scripted network tests
#[derive(Args)]
#[command(after_help = "\
Examples:
  olbsq testnet run testnet/scenarios --jobs 4 --junit results.xml
  olbsq testnet run testnet/scenarios/chaos.toml --seed 7 --report report.html

Exit codes: 0 all passed, 1 one failed, 2 a file has a mistake and nothing was started.")]
pub(crate) struct Run {
    /// Scenario files, as docs/testnet-reference.md describes them, or folders of them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Run this many scenarios side by side
    #[arg(long, value_name = "N", default_value = "1", value_parser = values::count::<NonZeroUsize>)]
    jobs: NonZeroUsize,
    /// Only check the files for mistakes; a `binary` that one names is run, to learn its flags
    #[arg(long, conflicts_with_all = ["hold", "junit", "samples", "trace", "report"])]
    check: bool,
    /// In place of each file's seed; it repeats the faults and their order, not the processes' timing
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    seed: Option<u64>,
    /// Keep a failed scenario's network up for `do` and `status`, until Ctrl-C
    #[arg(long, conflicts_with = "jobs")]
    hold: bool,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Also write the report here, as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write a CSV here with a row for each query: its time, bytes and outcome
    #[arg(long, value_name = "FILE")]
    samples: Option<PathBuf>,
    #[command(flatten)]
    records: Records,
    /// Keep each run's homes and logs in a new folder under this one
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

type Outcome = (Report, Option<Recording>);

/// What is told of one scenario: at once, or at its end if others run beside it.
struct Story(Option<RefCell<Vec<String>>>);

impl Story {
    fn tell(&self, line: String) {
        match &self.0 {
            Some(held_back) => held_back.borrow_mut().push(line),
            None => output::note(line),
        }
    }

    fn end(self) {
        self.tell(String::new());
        self.0.into_iter().for_each(|held_back| output::note(held_back.into_inner().join("\n")));
    }
}

impl Run {
    pub(super) fn run(self) -> Result<(), Failure> {
        if self.jobs.get() > MAX_JOBS {
            return Err(Failure::usage(format!("--jobs takes at most {MAX_JOBS}")));
        }
        let files =
            self.paths.iter().map(|path| files_at(path)).collect::<Result<Vec<_>, _>>()?.concat();
        let sample = super::data::sample()?;
        let read = |file: &PathBuf| Scenario::read_with_seed(file, &sample, self.seed);
        let scenarios = files.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        if self.check {
            return match self.json {
                true => output::json(&serde_json::json!({ "checked": files.len() })),
                false => output::line(format_args!(
                    "No mistake in {}.",
                    output::counted(files.len(), "scenario")
                )),
            };
        }
        let junit = ReportFile::create("junit", self.junit.as_deref(), "results.xml", &files)?;
        let samples =
            ReportFile::create("samples", self.samples.as_deref(), "samples.csv", &files)?;
        let (records, mut options) = (self.records.create(&files)?, SessionOptions::default());
        (options.keep, options.is_recorded) = (self.keep.clone(), records.is_wanted());
        let outcomes = self.run_all(&scenarios, &options)?;
        let (reports, recordings): (Vec<_>, Vec<_>) = outcomes.into_iter().unzip();
        let is_held = self.hold && reports.iter().any(|report| !report.passed);
        let is_interrupted = reports.len() < scenarios.len() && !is_held;
        if reports.is_empty() {
            return Err(launch::interrupted());
        }

        records.write(&Vec::from_iter(recordings.into_iter().flatten()))?;
        if let Some(file) = junit {
            file.write(|out| olbsq_testnet::junit(&reports, out))?;
        }
        if let Some(file) = samples {
            let rows = reports.iter().flat_map(|report| {
                report.samples.iter().map(|sample| {
                    let line = sample.line.map(|line| line.to_string()).unwrap_or_default();
                    (vec![report.name.clone(), line], sample)
                })
            });
            file.write_samples(&["scenario", "line"], rows)?;
        }
        if is_interrupted {
            return Err(launch::interrupted());
        }
        let failed = reports.iter().filter(|report| !report.passed).count();
        let passed = reports.len() - failed;
        if self.json {
            let all =
                serde_json::json!({ "passed": passed, "failed": failed, "scenarios": reports });
            output::json(&all)?;
        } else {
            print(&reports)?;
        }
        match failed {
            0 => Ok(()),
            _ => Err(Failure::other(format!(
                "{failed} of {} failed",
                output::counted(reports.len(), "scenario")
            ))),
        }
    }

    /// In the order of the scenarios. Each job has a thread, so that one's work is not another's latency.
    fn run_all(
        &self,
        scenarios: &[Scenario],
        options: &SessionOptions,
    ) -> Result<Vec<Outcome>, Failure> {
        let queue = Mutex::new(scenarios.iter().enumerate());
        let waiting = || queue.lock().unwrap_or_else(PoisonError::into_inner);
        let job = || {
            let done = launch::with_signals(async |signals| {
                self.take_turns(|| waiting().next(), options, signals).await
            });
            // Whatever ended this job early keeps the others from beginning more.
            waiting().by_ref().for_each(drop);
            done
        };
        let mut done = thread::scope(|scope| {
            let jobs = Vec::from_iter((0..self.jobs.get()).map(|_| scope.spawn(job)));
            let ended =
                jobs.into_iter().map(|job| job.join().unwrap_or_else(|panic| resume_unwind(panic)));
            ended.collect::<Result<Vec<_>, _>>()
        })?
        .into_iter()
        .flatten()
        .collect::<Vec<_>>();
        done.sort_by_key(|(number, _)| *number);
        Ok(done.into_iter().map(|(_, outcome)| outcome).collect())
    }

    /// Runs one scenario after another, until none is left, one has been held or a signal has come.
    async fn take_turns<'a>(
        &self,
        next: impl Fn() -> Option<(usize, &'a Scenario)>,
        options: &SessionOptions,
        signals: &mut Signals,
    ) -> Result<Vec<(usize, Outcome)>, Failure> {
        let (binary, mut done) = (launch::binary()?, Vec::new());
        while let Some((number, scenario)) = next() {
            let session = Session::new(scenario, &binary, options.clone())?;
            let Some(report) = signals.until(self.run_one(scenario, &session)).await else { break };
            let is_held = self.hold && !report.passed;
            if is_held {
                hold(&session, signals).await;
            }
            done.push((number, (report, options.is_recorded.then(|| session.recording()))));
            if is_held {
                break;
            }
        }
        Ok(done)
    }

    async fn run_one(&self, scenario: &Scenario, session: &Session<'_>) -> Report {
        let story = Story((self.jobs.get() > 1).then(RefCell::default));
        let about = if scenario.about().is_empty() { "" } else { ": " };
        story.tell(format!("{}{about}{}", scenario.name(), scenario.about()));
        scenario.notes().iter().for_each(|note| story.tell(format!("note: {note}")));
        session.play(&|step| story.tell(step_line(step))).await;
        let report = session.finish().await;
        report.failure.iter().for_each(|failure: &StepFailure| {
            story.tell(format!("FAILED:   {}\n{failure}", report.file))
        });
        if report.chaos.is_some() {
            story.tell(format!(
                "--seed {} repeats these faults and their order, but not the timing",
                report.seed
            ));
        }
        report
            .kept
            .iter()
            .for_each(|folder| story.tell(format!("homes and logs are kept in {folder}")));
        story.end();
        report
    }
}

async fn hold(session: &Session<'_>, signals: &mut Signals) {
    let folder = session.folder().display();
    output::note(format_args!(
        "The network is held in {folder} for `olbsq testnet do` and `status`. Ctrl-C ends it."
    ));
    let staying = session.stay_up(&|news| output::note(news), &super::up::warn);
    signals.until(staying).await.iter().for_each(output::note);
}

/// The file itself, or a folder's `*.toml` by name.
fn files_at(path: &Path) -> Result<Vec<PathBuf>, Failure> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let unusable = |why: &dyn ToString| {
        Failure::usage(format!("cannot use {}: {}", path.display(), why.to_string()))
    };
    let entries = path.read_dir().map_err(|cause| unusable(&cause))?.flatten();
    let shown = entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    let is_scenario =
        |file: &PathBuf| file.extension().is_some_and(|it| it == "toml") && !file.is_dir();
    let mut files = Vec::from_iter(shown.map(|entry| entry.path()).filter(is_scenario));
    files.sort();
    if files.is_empty() { Err(unusable(&"it holds no .toml file")) } else { Ok(files) }
}

pub(super) fn step_line(StepReport { text, seconds, queries, .. }: &StepReport) -> String {
    let queries = if *queries > 1 { format!("  ({queries} queries)") } else { String::new() };
    format!("  {seconds:5.1} s  {text}{queries}")
}

fn print(reports: &[Report]) -> Result<(), Failure> {
    use output::Align::{Left, Right};
    let row = |report: &Report| {
        let line = report.failure.as_ref().and_then(|failure| failure.line);
        [
            report.name.clone(),
            if report.passed { "passed" } else { "FAILED" }.into(),
            format!("{:.1} s", report.seconds),
            line.map(|line| line.to_string()).unwrap_or_default(),
        ]
    };
    let columns = [("SCENARIO", Left), ("RESULT", Left), ("TIME", Right), ("LINE", Right)];
    output::table(columns, &[], reports.iter().map(row))
}
