//! The socket in a testnet's private folder, on which it takes one request a connection.

use std::convert::Infallible;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};
use tokio::time::{sleep, timeout};

use super::Session;
use crate::Error;

const SOCKET: &str = "control.sock";
/// The system allows a socket's path about a hundred bytes.
const MAX_PATH_BYTES: usize = 100;
const MAX_REQUEST_BYTES: u64 = 256 << 10;
const MAX_AT_ONCE: usize = 64;
const LONGEST_REQUEST: Duration = Duration::from_secs(10);
const AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Request {
    /// A step's `key = value` lines.
    Do(String),
    Status,
    /// The text of a scenario that replays all that has been done, to be stored in this folder.
    Save(PathBuf),
}

/// Dropping it removes the socket.
pub(super) struct ControlSocket {
    listener: UnixListener,
    path: PathBuf,
}

/// Calls `open` with a path of the folder's socket that is short enough for the system.
pub(super) fn at_socket<T>(
    folder: &Path,
    open: impl FnOnce(PathBuf) -> io::Result<T>,
) -> io::Result<T> {
    let path = folder.join(SOCKET);
    if path.as_os_str().len() <= MAX_PATH_BYTES {
        return open(path);
    }
    let folder = File::open(folder)?;
    open(format!("/proc/self/fd/{}/{SOCKET}", folder.as_raw_fd()).into())
}

impl ControlSocket {
    pub(super) fn open(folder: &Path) -> Result<Self, Error> {
        let listener = at_socket(folder, UnixListener::bind)
            .map_err(Error::system("open the control socket"))?;
        Ok(Self { listener, path: folder.join(SOCKET) })
    }
}

impl Drop for ControlSocket {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
    }
}

impl Session<'_> {
    /// Requests are served side by side, so that `status` works during a long step. `tell` hears of each step.
    pub(super) async fn serve_control(&self, tell: &dyn Fn(&str)) -> Infallible {
        let mut serving = FuturesUnordered::new();
        loop {
            tokio::select! {
                accepted = self.control.listener.accept(), if serving.len() < MAX_AT_ONCE => match accepted {
                    Ok((stream, _)) => serving.push(self.serve_request(stream, tell)),
                    Err(_) => sleep(AFTER_FAILED_ACCEPT).await,
                },
                // A caller that has gone, or sent nonsense, is no concern of the network's.
                Some(_) = serving.next() => {}
            }
        }
    }

    async fn serve_request(&self, mut stream: UnixStream, tell: &dyn Fn(&str)) -> io::Result<()> {
        let mut bytes = Vec::new();
        timeout(LONGEST_REQUEST, (&mut stream).take(MAX_REQUEST_BYTES).read_to_end(&mut bytes))
            .await??;
        let reply: Result<_, String> = match serde_json::from_slice(&bytes) {
            Ok(Request::Do(text)) => {
                self.step_by_hand(&text, tell).await.map(|outcome| json!(outcome))
            }
            Ok(Request::Status) => Ok(json!(self.status())),
            Ok(Request::Save(folder)) => self.replay(&folder).map(|text| json!(text)),
            Err(_) => {
                Err("the testnet cannot read the request: it is too long, or from another build"
                    .into())
            }
        };
        stream.write_all(&serde_json::to_vec(&reply)?).await
    }
}
