//! `olbsq testnet load`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use olbsq_node::protocol::Size;
use olbsq_node::{Address, Fetch};
use olbsq_testnet::{Latency, Link, LoadReport, Plot, RemoteLoad, Sweep};

use super::data::Data;
use super::launch;
use super::report_file::ReportFile;
use crate::arguments::Fetching;
use crate::failure::Failure;
use crate::{output, values};

/// Measure one provider under many users' queries
#[derive(Args)]
#[command(after_help = format!("\
Examples:
  olbsq testnet load --users 20 --queries 1000 --size 5x5
  olbsq testnet load --users 1,2,4,8,16 --size 2x2,8x8 --link delay_ms=20 --svg latency.svg
  olbsq testnet load --size 1x1,4x4,8x8 --scheme hardened,paper --svg cost.svg --plot latency,bytes
  olbsq testnet load --peer 127.0.0.1:4001

{}", values::LINK_HELP))]
pub(crate) struct Load {
    /// Users who ask at the same time; a list such as 1,4,16 measures each in turn
    #[arg(long, value_name = "N", default_value = "8", value_delimiter = ',', value_parser = values::count::<usize>)]
    users: Vec<usize>,
    /// Queries in all, shared among the users
    #[arg(long, value_name = "M", default_value_t = 200)]
    queries: usize,
    /// Each window's columns and rows; a list such as 2x2,8x8 measures each in turn
    #[arg(long, value_name = "LxK", default_value = "3x3", value_delimiter = ',', value_parser = values::size, conflicts_with = "nearest")]
    size: Vec<Size>,
    /// Begin no query after this time
    #[arg(long, value_name = "TIME", default_value = "10min", value_parser = values::duration)]
    time_limit: Duration,
    /// The provider's link, which all users share, such as delay_ms=50,kbit=1000
    #[arg(long, value_name = "LINK")]
    link: Option<Link>,
    /// Measure a provider that is running already, which this node on loopback knows of
    #[arg(long, value_name = "ADDR", conflicts_with_all = ["link", "data", "made_up", "cell", "nearest", "private_fetch", "schemes"])]
    peer: Option<Address>,
    /// With --peer, the provider's name or id; needed only if there are several
    #[arg(long, value_name = "NAME|ID", requires = "peer")]
    provider: Option<String>,
    /// With --peer, how the users get the encrypted places [default: auto]
    #[arg(long, value_enum, requires = "peer")]
    fetch: Option<Fetching>,
    #[command(flatten)]
    data: Data,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Write a CSV here with a row for each query: its time, bytes and outcome
    #[arg(long, value_name = "FILE")]
    samples: Option<PathBuf>,
    /// Draw the runs here, against what varies among them
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// What to draw, each in a panel of its own
    #[arg(long, value_enum, default_value = "latency", value_delimiter = ',', requires = "svg")]
    plot: Vec<Plotted>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Plotted {
    Latency,
    Bytes,
}

impl Load {
    pub(super) fn run(self) -> Result<(), Failure> {
        let (inputs, queries, json) = (self.data.data.as_slice(), self.queries, self.json);
        let samples =
            ReportFile::create("samples", self.samples.as_deref(), "samples.csv", inputs)?;
        let svg = ReportFile::create("svg", self.svg.as_deref(), "latency.svg", inputs)?;
        let reports = self.measure()?;
        match (&reports[..], json) {
            ([report], true) => output::json(report),
            ([report], false) => print(report),
            (_, true) => output::json(&serde_json::json!({ "runs": reports })),
            (_, false) => print_sweep(&reports),
        }?;
        if let Some(file) = samples {
            let has_schemes = self.data.schemes.len() > 1;
            let columns = &["users", "size", "scheme"][..2 + usize::from(has_schemes)];
            let rows = reports.iter().flat_map(|report| {
                let run = [report.users.to_string(), window_size(report), report.scheme.into()];
                report.samples.iter().map(move |sample| (run[..columns.len()].to_vec(), sample))
            });
            file.write_samples(columns, rows)?;
        }
        if let Some(file) = svg {
            let plots = Vec::from_iter(self.plot.iter().map(|plot| match plot {
                Plotted::Latency => Plot::Latency,
                Plotted::Bytes => Plot::Bytes,
            }));
            file.write(|out| olbsq_testnet::load_chart(&reports, &plots, out))?;
        }
        for made in reports.iter().map(|report| report.queries).filter(|made| *made < queries) {
            output::note(format_args!(
                "note: the time limit came after {made} of {queries} queries"
            ));
        }
        let failures: usize = reports.iter().map(|report| report.failures).sum();
        reports.into_iter().find_map(|report| report.first_failure).map_or(Ok(()), |why| {
            Err(Failure::other(format!("{failures} of the queries failed; one said: {why}")))
        })
    }

    fn measure(&self) -> Result<Vec<LoadReport>, Failure> {
        let Self { users, size, queries, time_limit, data, .. } = self;
        let (is_sweep, mut sweep) =
            (users.len() * size.len() * data.schemes.len() > 1, Sweep::default());
        (sweep.users, sweep.schemes, sweep.link) = (users.clone(), data.schemes.clone(), self.link);
        sweep.fetch = if data.private_fetch {
            Fetch::Private
        } else {
            self.fetch.map(Fetch::from).unwrap_or_default()
        };
        sweep.sizes = if data.nearest.is_some() { Vec::new() } else { size.clone() };
        let tell = |report: &LoadReport| {
            if is_sweep {
                let (users, asked) = (output::counted(report.users, "user"), report.asked());
                output::note(format_args!(
                    "  {:5.1} s  {users}, {asked}, {}",
                    report.seconds, report.scheme
                ));
            }
        };
        let Some(peer) = &self.peer else {
            // Both lists have a default, so neither is empty.
            let (users, size, dataset) = (users[0], size[0], data.read()?);
            let load = olbsq_testnet::Load {
                users,
                queries: *queries,
                size,
                time_limit: *time_limit,
                dataset,
            };
            return launch::to_the_end(load.sweep(&launch::binary()?, &sweep, &tell));
        };
        let mut load = RemoteLoad::new(peer.clone(), *queries, *time_limit);
        load.provider = self.provider.clone();
        let reports = launch::to_the_end(load.sweep(&sweep, &tell))?;
        output::note("note: with no data to scan, each answer was checked by its proofs alone");
        Ok(reports)
    }
}

fn window_size(LoadReport { size: [columns, rows], .. }: &LoadReport) -> String {
    format!("{columns}x{rows}")
}

fn print_sweep(reports: &[LoadReport]) -> Result<(), Failure> {
    let headings = [
        "SCHEME",
        "SIZE",
        "USERS",
        "ANSWERS/S",
        "P50",
        "P90",
        "P99",
        "UP",
        "DOWN",
        "REFUSALS",
        "FAILURES",
        "CPU",
        "MEMORY",
    ];
    let row = |report: &LoadReport| {
        let ms = |of: fn(Latency) -> f64| {
            report.latency_ms.map(|latency| format!("{:.0} ms", of(latency))).unwrap_or_default()
        };
        [
            report.scheme.into(),
            window_size(report),
            report.users.to_string(),
            format!("{:.1}", report.answers_per_second),
            ms(|latency| latency.p50),
            ms(|latency| latency.p90),
            ms(|latency| latency.p99),
            report.bytes_up.map(output::bytes).unwrap_or_default(),
            report.bytes_down.map(output::bytes).unwrap_or_default(),
            report.refusals.to_string(),
            report.failures.to_string(),
            report.provider_cpu_seconds.map(|cpu| format!("{cpu:.2} s")).unwrap_or_default(),
            report.provider_peak_memory_bytes.map(output::bytes).unwrap_or_default(),
        ]
    };
    let columns = headings.map(|heading| (heading, output::Align::Right));
    output::table(columns, &[&["CPU", "MEMORY"], &["P90", "UP"]], reports.iter().map(row))
}

fn print(report: &LoadReport) -> Result<(), Failure> {
    let LoadReport { scheme, queries, seconds, answers, .. } = report;
    let (users, rate) = (output::counted(report.users, "user"), report.answers_per_second);
    let unknown = || "not measured".to_owned();
    let latency =
        report.latency_ms.map_or_else(unknown, |Latency { p50, p90, p99, max, .. }| {
            format!("p50 {p50:.0} ms, p90 {p90:.0} ms, p99 {p99:.0} ms, slowest {max:.0} ms")
        });
    let reasons = report.refusals_by_reason.iter().map(|(why, count)| format!(" ({count} {why})"));
    let cpu = report.provider_cpu_seconds.map_or_else(unknown, |cpu| format!("{cpu:.2} s"));
    let memory = report.provider_peak_memory_bytes.map_or_else(unknown, output::bytes);
    output::to_stdout(|out| {
        writeln!(out, "{users}, {queries} queries in all, {}, {scheme} scheme", report.asked())?;
        report.link.map(|link| writeln!(out, "  provider's link       {link}")).transpose()?;
        writeln!(out, "  answers               {answers} in {seconds:.1} s, {rate:.1} a second")?;
        writeln!(out, "  latency               {latency}")?;
        writeln!(out, "  refusals              {}{}", report.refusals, String::from_iter(reasons))?;
        writeln!(out, "  failures              {}", report.failures)?;
        writeln!(out, "  provider CPU time     {cpu}")?;
        writeln!(out, "  provider peak memory  {memory}")
    })
}
