//! Follows a provider's epochs and holds their files, without the secret.

use std::time::Duration;

use olbsq_client::backoff::Backoff;
use olbsq_client::directory::Listing;
use olbsq_client::follower::Follower;
use olbsq_protocol::Header;

use crate::Error;
use crate::provider::ServedEpochs;

const QUIET_WAIT: Duration = Duration::from_secs(5);

/// Runs until the node stops. If `wanted` is a name, the mirror keeps to the first provider that it finds
/// under that name.
pub(crate) async fn mirror(mut wanted: String, follower: Follower, epochs: ServedEpochs) {
    let mut changes = follower.changes();
    let mut backoff = Backoff::new(Duration::from_millis(500), Duration::from_secs(60));
    // Start from the cache, so that what was mirrored before a restart is served even if no other holder is
    // up.
    let mut from_cache = follower.last_used(&wanted).await;
    let mut has_warned = false;
    loop {
        let listing = match from_cache.take() {
            Some(header) => Ok(Listing { header, rival: None, holders: Vec::new(), former: None }),
            None => follower.find(&wanted).await,
        };
        let outcome = match listing {
            Ok(listing) => {
                wanted = listing.header.provider().to_string();
                hold(&listing, &follower, &epochs).await
            }
            Err(unknown @ (Error::NoProvider { .. } | Error::Clock { .. })) => {
                // A mistyped name would otherwise wait in silence.
                if !has_warned && tokio::time::timeout(QUIET_WAIT, changes.changed()).await.is_ok()
                {
                    continue;
                }
                if !std::mem::replace(&mut has_warned, true) {
                    tracing::warn!("nothing to mirror yet: {unknown}");
                }
                Ok(())
            }
            Err(error) => Err(error),
        };
        match outcome {
            Ok(()) => {
                backoff.reset();
                if changes.changed().await.is_err() {
                    return;
                }
            }
            Err(error) => {
                tracing::warn!("cannot mirror {wanted} yet: {error}");
                tokio::time::sleep(backoff.next_wait()).await;
            }
        }
    }
}

async fn hold(listing: &Listing, follower: &Follower, epochs: &ServedEpochs) -> Result<(), Error> {
    let offered = &listing.header;
    let is_later =
        |held: &Header| held.provider() == offered.provider() && held.epoch() > offered.epoch();
    let holds_later = epochs.held().iter().any(|held| is_later(held.folder.header()));
    if !holds_later && epochs.find(offered.manifest()).is_none() {
        epochs.put(follower.download(listing).await?, None, true);
    }
    Ok(())
}
