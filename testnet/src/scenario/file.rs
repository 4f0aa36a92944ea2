//! Reads a scenario file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Scenario;
use super::dry_run::DryRun;
use super::nodes::Nodes;
use super::steps::{Reader, decode, line_of};
use super::syntax::{Mistake, Top};
use crate::net::Deadline;
use crate::{Dataset, Error};

const MAX_FILE_BYTES: u64 = 256 << 10;

impl Scenario {
    /// Reads and checks a file and the data it names. A `publish` step without data takes `sample`.
    ///
    /// # Errors
    /// [`Error::Mistake`] with the line, or [`Error::Input`] if the file cannot be read.
    pub fn read(file: &Path, sample: &Dataset) -> Result<Self, Error> {
        Self::read_with_seed(file, sample, None)
    }

    /// The same, with `seed` in place of the file's own.
    ///
    /// # Errors
    /// As for [`Scenario::read`].
    pub fn read_with_seed(file: &Path, sample: &Dataset, seed: Option<u64>) -> Result<Self, Error> {
        let unusable = |why: String| Error::Input(format!("cannot read {}: {why}", file.display()));
        let mut bytes = Vec::new();
        File::open(file)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|cause| unusable(cause.to_string()))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(unusable(format!("a scenario takes at most {} KiB", MAX_FILE_BYTES >> 10)));
        }
        Self::parse(file, &bytes, sample, seed)
    }

    /// The same from bytes that are in memory. `file` names them, and its folder is the scenario's.
    ///
    /// # Errors
    /// [`Error::Mistake`] with the line.
    pub fn parse(
        file: &Path,
        bytes: &[u8],
        sample: &Dataset,
        seed: Option<u64>,
    ) -> Result<Self, Error> {
        // UTF-16 without a byte-order mark would pass for UTF-8 full of NULs.
        let bad_byte = match str::from_utf8(bytes) {
            Ok(text) if !text.contains('\0') => {
                return read(file, text, sample, seed).map_err(|Mistake { at, problem }| {
                    Error::Mistake { file: file.into(), line: line_of(bytes, at.start), problem }
                });
            }
            Ok(text) => text.find('\0').unwrap_or_default(),
            Err(error) => error.valid_up_to(),
        };
        let problem = "this is not UTF-8 text, as TOML must be; save the file as UTF-8".into();
        Err(Error::Mistake { file: file.into(), line: line_of(bytes, bad_byte), problem })
    }
}

fn read(file: &Path, text: &str, sample: &Dataset, seed: Option<u64>) -> Result<Scenario, Mistake> {
    let mut top = DeTable::parse(text)?.into_inner();
    let steps = top.remove("step");
    let top: Top = decode(Spanned::new(0..0, DeValue::Table(top)))?;
    // A short one is easier to type again.
    let seed = seed.or(top.seed).unwrap_or_else(|| rand::random_range(0..1_000_000));
    let folder = file.parent().unwrap_or(Path::new("")).join(top.folder.unwrap_or_default());
    let within = top.within_s.map_or(Deadline::USUAL, |time| time.0);
    let mut dry_run = DryRun::new(Nodes::new(top.node, &folder)?, sample, folder, within, seed);
    let mut reader = Reader::new(text, &mut dry_run);
    let no_steps = || Mistake { at: 0..0, problem: "a scenario needs a [[step]]".into() };
    let steps = reader.steps(steps.ok_or_else(no_steps)?)?;
    let chaos = (!reader.drawn.is_empty()).then(|| reader.drawn.join("\n"));
    dry_run.finish()?;
    let notes = Vec::from_iter(dry_run.declared.binaries.notes.iter().cloned());
    Ok(Scenario {
        file: file.into(),
        text: text.into(),
        about: top.about,
        steps,
        notes,
        seed,
        chaos,
        dry_run,
    })
}
