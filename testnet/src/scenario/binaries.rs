//! Finds the other build that a `binary` key names.

use std::collections::{BTreeSet, HashMap};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use toml::Spanned;

use super::syntax::Mistake;
use crate::net::{Build, NodeSpec};

/// Names this build unless it is set. A `run` step's program is given it too.
const THIS_BUILD: &str = "$OLBSQ";

#[derive(Clone, Debug, Default)]
pub(super) struct Binaries {
    probed: HashMap<PathBuf, Build>,
    /// Where this build stands in for another.
    pub(super) notes: BTreeSet<String>,
}

impl Binaries {
    /// The build for the node `spec`; `None` is this one.
    pub(super) fn build_for(
        &mut self,
        spec: &NodeSpec,
        binary: &Spanned<String>,
        folder: &Path,
    ) -> Result<Option<Build>, Mistake> {
        let Some(path) = find(binary.get_ref(), folder).map_err(|why| Mistake::at(binary, why))?
        else {
            let note = format!("{binary} is not set, so this build stands in for it");
            self.notes.extend((binary.get_ref() != THIS_BUILD).then_some(note));
            return Ok(None);
        };
        let build = match self.probed.get(&path) {
            Some(build) => build.clone(),
            None => Build::probe(path.clone()).map_err(|why| {
                Mistake::at(binary, format!("cannot run {}: {why}", path.display()))
            })?,
        };
        if let Some((key, flag)) = spec.key_beyond(&build) {
            let problem = format!("{} has {key}, but {} has no {flag}", spec.name, path.display());
            return Err(Mistake::at(binary, problem));
        }
        self.probed.insert(path, build.clone());
        Ok(Some(build))
    }
}

/// A path from `folder`, or `$NAME` for the one in that environment variable. `None` if that is unset.
fn find(written: &str, folder: &Path) -> Result<Option<PathBuf>, String> {
    let path = match written.strip_prefix('$') {
        None => folder.join(written),
        Some(name)
            if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') =>
        {
            return Err("write a path, or one variable by itself, like \"$OLBSQ_RELEASED\"".into());
        }
        Some(name) => match std::env::var_os(name).filter(|value| !value.is_empty()) {
            Some(value) => value.into(),
            None => return Ok(None),
        },
    };
    let unusable =
        |why: &dyn ToString| format!("cannot run {}: {}", path.display(), why.to_string());
    let file = path.metadata().map_err(|why| unusable(&why))?;
    if !file.is_file() || file.permissions().mode() & 0o111 == 0 {
        return Err(unusable(&"it is not an executable file"));
    }
    // A bare name would be looked for in PATH.
    std::path::absolute(&path).map(Some).map_err(|why| unusable(&why))
}
