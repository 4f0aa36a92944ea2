//! Keeps heavy work from holding up the network's tasks.

use crate::Error;

/// Runs disk or group work off the network's tasks.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    tokio::task::spawn_blocking(work).await.unwrap_or(Err(Error::Stopped))
}

/// Lowers the calling thread's priority by a niceness. Only Linux keeps one for each thread.
pub(crate) fn give_way(niceness: i32) {
    if cfg!(target_os = "linux") {
        let _ = rustix::process::nice(niceness);
    }
}
