//! `--trace` and `--report`, which `up` and `run` share.

use std::path::PathBuf;

use clap::Args;
use olbsq_testnet::Recording;

use super::report_file::ReportFile;
use crate::failure::Failure;

#[derive(Args)]
pub(super) struct Records {
    /// At the end, write a line of JSON here for each message between the nodes
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// At the end, write an HTML page here with the steps, the network, the messages and the latencies
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

pub(super) struct RecordFiles {
    trace: Option<ReportFile>,
    report: Option<ReportFile>,
}

impl Records {
    pub(super) fn create(&self, inputs: &[PathBuf]) -> Result<RecordFiles, Failure> {
        if self.trace.is_some() && self.trace == self.report {
            return Err(Failure::usage("--trace and --report need a file each"));
        }
        Ok(RecordFiles {
            trace: ReportFile::create("trace", self.trace.as_deref(), "trace.jsonl", inputs)?,
            report: ReportFile::create("report", self.report.as_deref(), "report.html", inputs)?,
        })
    }
}

impl RecordFiles {
    pub(super) fn is_wanted(&self) -> bool {
        self.trace.is_some() || self.report.is_some()
    }

    pub(super) fn write(self, recordings: &[Recording]) -> Result<(), Failure> {
        if let Some(file) = self.trace {
            file.write_private(|out| {
                recordings.iter().try_for_each(|one| one.write_trace(&mut *out))
            })?;
        }
        self.report.map_or(Ok(()), |file| {
            file.write_private(|out| olbsq_testnet::write_report(recordings, out))
        })
    }
}
