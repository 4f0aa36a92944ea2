//! `olbsq testnet load`.

use std::time::Duration;

use clap::Args;
use olbsq_node::protocol::Size;
use olbsq_testnet::{Latency, LoadReport};

use super::Data;
use crate::failure::Failure;
use crate::{output, values};

/// Measure one provider under many users' queries
#[derive(Args)]
#[command(after_help = "Example:\n  olbsq testnet load --users 20 --queries 1000 --size 5x5")]
pub(crate) struct Load {
    /// Users who ask at the same time
    #[arg(long, value_name = "N", default_value_t = 8)]
    users: usize,
    /// Queries in all, shared among the users
    #[arg(long, value_name = "M", default_value_t = 200)]
    queries: usize,
    /// Each window's columns and rows
    #[arg(long, value_name = "LxK", default_value = "3x3", value_parser = values::size)]
    size: Size,
    /// Begin no query after this time
    #[arg(long, value_name = "TIME", default_value = "10min", value_parser = values::duration)]
    time_limit: Duration,
    #[command(flatten)]
    data: Data,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

impl Load {
    pub(super) fn run(self) -> Result<(), Failure> {
        let Self { users, queries, size, time_limit, data, json } = self;
        let load = olbsq_testnet::Load { users, queries, size, time_limit, dataset: data.read()? };
        let report = super::to_the_end(load.run(&super::binary()?))?;
        if json { output::json(&report) } else { print(&report) }?;
        if report.queries < queries {
            let made = report.queries;
            output::note(format_args!(
                "note: the time limit came after {made} of {queries} queries"
            ));
        }
        report.first_failure.map_or(Ok(()), |why| {
            Err(Failure::other(format!(
                "{} of the queries failed; one said: {why}",
                report.failures
            )))
        })
    }
}

fn print(report: &LoadReport) -> Result<(), Failure> {
    let LoadReport { scheme, queries, size: [columns, rows], seconds, answers, .. } = report;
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
        writeln!(
            out,
            "{users}, {queries} queries in all, {columns}x{rows} cells, {scheme} scheme"
        )?;
        writeln!(out, "  answers               {answers} in {seconds:.1} s, {rate:.1} a second")?;
        writeln!(out, "  latency               {latency}")?;
        writeln!(out, "  refusals              {}{}", report.refusals, String::from_iter(reasons))?;
        writeln!(out, "  failures              {}", report.failures)?;
        writeln!(out, "  provider CPU time     {cpu}")?;
        writeln!(out, "  provider peak memory  {memory}")
    })
}
