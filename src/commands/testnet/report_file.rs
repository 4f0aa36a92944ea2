//! A file for figures, tried before a run so that a bad path costs no time, and replaced only after it.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use olbsq_testnet::Sample;

use crate::failure::Failure;
use crate::trace_file::keep_private;

const SAMPLE_COLUMNS: [&str; 6] = ["node", "began_ms", "ms", "bytes_up", "bytes_down", "outcome"];

pub(super) struct ReportFile {
    path: PathBuf,
}

impl ReportFile {
    /// `None` if the flag was not given. `example` is a name to suggest.
    pub(super) fn create(
        flag: &str,
        path: Option<&Path>,
        example: &str,
        inputs: &[PathBuf],
    ) -> Result<Option<Self>, Failure> {
        let Some(path) = path else { return Ok(None) };
        let is_same = |input: &PathBuf| {
            input.canonicalize().is_ok_and(|input| path.canonicalize().is_ok_and(|it| it == input))
        };
        // `--junit *.toml` would otherwise overwrite the first scenario.
        if path.extension().is_some_and(|it| it == "toml") || inputs.iter().any(is_same) {
            let problem = format!("--{flag} would overwrite {}", path.display());
            return Err(Failure::usage(problem).hint(format!("give it a file such as {example}")));
        }
        let tried = match File::create_new(path) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {
                File::options().append(true).open(path).map(drop)
            }
            made => made.and_then(|_| fs::remove_file(path)),
        };
        tried.map_err(|cause| {
            Failure::usage(format!("cannot create {}: {cause}", path.display()))
        })?;
        Ok(Some(Self { path: path.into() }))
    }

    pub(super) fn write(
        self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        self.write_to(File::create(&self.path), write)
    }

    /// The same, for its owner alone to read.
    pub(super) fn write_private(
        self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let file =
            File::options().write(true).create(true).truncate(true).mode(0o600).open(&self.path);
        self.write_to(file.and_then(keep_private), write)
    }

    fn write_to(
        &self,
        file: io::Result<File>,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let out = file.map(BufWriter::new);
        out.and_then(|mut out| write(&mut out).and_then(|()| out.flush())).map_err(|cause| {
            Failure::other(format!("cannot write {}: {cause}", self.path.display()))
        })
    }

    /// A CSV in which each sample follows some columns that say which run it is of.
    pub(super) fn write_samples<'a>(
        self,
        run_columns: &[&str],
        samples: impl Iterator<Item = (Vec<String>, &'a Sample)>,
    ) -> Result<(), Failure> {
        self.write(|out| {
            let mut csv = csv::Writer::from_writer(out);
            csv.write_record(run_columns.iter().chain(&SAMPLE_COLUMNS))?;
            for (run, Sample { node, began_ms, ms, bytes_up, bytes_down, outcome, .. }) in samples {
                csv.serialize((run, node, began_ms, ms, bytes_up, bytes_down, outcome))?;
            }
            csv.flush()
        })
    }
}
