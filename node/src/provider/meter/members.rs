//! The members file, read again whenever it changes.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use libp2p::PeerId;
use olbsq_client::lock::lock;
use serde::Deserialize;

use crate::Error;
use crate::home::read_capped;

const MAX_FILE_BYTES: usize = 8 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    member: Vec<Member>,
}

/// Other keys, such as a name, are the operator's own notes.
#[derive(Deserialize)]
struct Member {
    id: PeerId,
    cells_per_day: u64,
}

/// The inode, length and time of change.
type Version = Option<(u64, u64, i64, i64)>;

pub(super) struct Members {
    path: PathBuf,
    loaded: Mutex<(Version, BTreeMap<PeerId, u64>)>,
}

impl Members {
    pub(super) fn load(path: &Path) -> Result<Self, Error> {
        Ok(Self { path: path.to_owned(), loaded: Mutex::new((version(path), read(path)?)) })
    }

    /// A member's cells a day.
    pub(super) fn allowance(&self, peer: PeerId) -> Option<u64> {
        self.current().1.get(&peer).copied()
    }

    pub(super) fn listed(&self) -> Vec<PeerId> {
        self.current().1.keys().copied().collect()
    }

    pub(super) fn hash(&self) -> [u8; 32] {
        let mut hasher = blake3::Hasher::new_derive_key("olbsq 3 members");
        for (id, cells_per_day) in &self.current().1 {
            hasher.update(&id.to_bytes()).update(&cells_per_day.to_le_bytes());
        }
        hasher.finalize().into()
    }

    /// Reads the file again if it has changed. If the new version is invalid, the last valid list stays in
    /// force.
    fn current(&self) -> MutexGuard<'_, (Version, BTreeMap<PeerId, u64>)> {
        let mut loaded = lock(&self.loaded);
        let (known, members) = &mut *loaded;
        let current = version(&self.path);
        if std::mem::replace(known, current) != current {
            match read(&self.path) {
                Ok(edited) => *members = edited,
                Err(error) => tracing::error!("{error}; the former members still hold"),
            }
        }
        loaded
    }
}

fn version(path: &Path) -> Version {
    path.metadata().ok().map(|file| (file.ino(), file.len(), file.ctime(), file.ctime_nsec()))
}

fn read(path: &Path) -> Result<BTreeMap<PeerId, u64>, Error> {
    let invalid =
        |cause: &str| Error::Invalid(format!("members file {}: {}", path.display(), cause.trim()));
    let bytes =
        read_capped(path, MAX_FILE_BYTES)?.ok_or_else(|| invalid("there is no such file"))?;
    if bytes.len() > MAX_FILE_BYTES {
        return Err(invalid("it is larger than the limit of 8 MiB"));
    }
    let text = str::from_utf8(&bytes).map_err(|_| invalid("it is not UTF-8; save it as UTF-8"))?;
    let file: File = toml::from_str(text).map_err(|cause| invalid(&cause.to_string()))?;
    let mut members = BTreeMap::new();
    for Member { id, cells_per_day } in file.member {
        if members.insert(id, cells_per_day).is_some() {
            return Err(invalid(&format!("{id} is listed twice")));
        }
    }
    Ok(members)
}
