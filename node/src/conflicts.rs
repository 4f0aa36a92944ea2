//! Saves the conflicts that the directory knows (two headers for one epoch) in the home, so that a restart
//! forgets none.

use std::sync::Arc;
use std::time::Duration;

use olbsq_client::directory::Directory;
use olbsq_protocol::Header;
use tokio_util::sync::CancellationToken;

use crate::Home;
use crate::runtime::blocking;

/// Anyone can publish under a new key and make conflicts at will, so the rate of writes is limited.
const BETWEEN_WRITES: Duration = Duration::from_secs(1);

/// Runs until it is told to stop, and then stores what is new.
pub(crate) async fn keep_conflicts(
    home: Home,
    directory: Arc<Directory>,
    mut stored: Vec<[Header; 2]>,
    stop: CancellationToken,
) {
    let mut changes = directory.subscribe();
    loop {
        let (is_last, known) = (stop.is_cancelled(), directory.conflicts());
        if known != stored {
            stored.clone_from(&known);
            let home = home.clone();
            if let Err(error) = blocking(move || home.store_conflicts(&known)).await {
                tracing::error!("{error}");
            }
            stop.run_until_cancelled(tokio::time::sleep(BETWEEN_WRITES)).await;
        }
        if is_last {
            return;
        }
        stop.run_until_cancelled(changes.changed()).await;
    }
}
