//! Steering a testnet from another process.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::fs::{MetadataExt, symlink};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use tempfile::NamedTempFile;

use super::StepOutcome;
use super::control::{Request, at_socket};
use crate::{Error, NodeStatus};

const SIGNPOST_PREFIX: &str = "olbsq-net-";
const MAX_REPLY_BYTES: u64 = 1 << 30;

/// A symbolic link in the temporary folder, by which a network that stays up is found. Dropping it removes it.
pub(super) struct Signpost {
    _link: NamedTempFile<()>,
}

impl Signpost {
    pub(super) fn to(folder: &Path) -> Result<Self, Error> {
        let link = tempfile::Builder::new()
            .prefix(SIGNPOST_PREFIX)
            .make(|at| symlink(folder.canonicalize()?, at));
        Ok(Self { _link: link.map_err(Error::system("make a link in the temporary folder"))? })
    }
}

/// A testnet that another process of this user runs. Its methods block.
#[derive(Clone, Debug)]
pub struct Remote {
    folder: PathBuf,
}

impl Remote {
    /// The testnet in `folder`, or else the only one that this user has up.
    ///
    /// # Errors
    /// [`Error::Input`] if there is no such testnet, or there are several.
    pub fn find(folder: Option<&Path>) -> Result<Self, Error> {
        if let Some(folder) = folder {
            return Ok(Self { folder: folder.into() });
        }
        let entries = std::env::temp_dir().read_dir().into_iter().flatten().flatten();
        let signposts = entries.filter(|entry| {
            entry.file_name().to_string_lossy().starts_with(SIGNPOST_PREFIX)
                && entry.metadata().is_ok_and(|link| is_own(&link))
        });
        let all =
            signposts.flat_map(|entry| entry.path().read_link()).map(|folder| Self { folder });
        match &Vec::from_iter(all.filter(|remote| remote.connect().is_ok()))[..] {
            [] => Err(Error::Input("no testnet is up; start one with `olbsq testnet up`, and let it finish its scenario".into())),
            [only] => Ok(only.clone()),
            several => {
                let folders = String::from_iter(
                    several.iter().map(|one| format!("\n  {}", one.folder.display())),
                );
                Err(Error::Input(format!(
                    "several testnets are up; give --net and one of these:{folders}"
                )))
            }
        }
    }

    /// Takes one step, given as the `key = value` lines that it would have in a scenario.
    ///
    /// # Errors
    /// [`Error::Input`] if the step is mistaken or the testnet is gone. A step that fails is in the outcome.
    pub fn step(&self, text: &str) -> Result<StepOutcome, Error> {
        self.call(&Request::Do(text.into()))
    }

    /// Every node, in the order in which they were declared.
    ///
    /// # Errors
    /// If the testnet is gone.
    pub fn status(&self) -> Result<Vec<NodeStatus>, Error> {
        self.call(&Request::Status)
    }

    /// The text of a scenario that replays all that has been done, for a file in `folder`.
    ///
    /// # Errors
    /// If the testnet or `folder` is gone.
    pub fn replay(&self, folder: &Path) -> Result<String, Error> {
        let unusable = |why| Error::Input(format!("cannot use {}: {why}", folder.display()));
        self.call(&Request::Save(folder.canonicalize().map_err(unusable)?))
    }

    fn connect(&self) -> io::Result<UnixStream> {
        // A step can hold a position, which another user's socket must not be sent.
        if !is_own(&self.folder.metadata()?) {
            return Err(io::Error::other("it is another user's folder"));
        }
        at_socket(&self.folder, UnixStream::connect)
    }

    fn call<T: DeserializeOwned>(&self, request: &Request) -> Result<T, Error> {
        let gone = |why| {
            Error::Input(format!("no testnet is running in {}: {why}", self.folder.display()))
        };
        let (mut stream, mut reply) = (self.connect().map_err(gone)?, Vec::new());
        let exchanged = serde_json::to_vec(request)
            .map_err(io::Error::from)
            .and_then(|request| stream.write_all(&request))
            .and_then(|()| stream.shutdown(Shutdown::Write))
            .and_then(|()| stream.take(MAX_REPLY_BYTES).read_to_end(&mut reply));
        let reply = match exchanged {
            Ok(1..) => serde_json::from_slice::<Result<T, String>>(&reply).map_err(io::Error::from),
            _ => Err(io::Error::other("it ended before it had replied")),
        };
        reply.map_err(Error::system("hear from the testnet"))?.map_err(Error::Input)
    }
}

fn is_own(file: &std::fs::Metadata) -> bool {
    file.uid() == rustix::process::geteuid().as_raw()
}
