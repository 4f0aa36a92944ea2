//! Fills the directory of a user who has no node, by asking her peers.

use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use libp2p::identity::Keypair;
use olbsq_protocol::Advert;
use olbsq_protocol::message::{AdvertReply, AdvertRequest};

use crate::directory::Directory;
use crate::failover::most_telling;
use crate::net::address::first_hop;
use crate::net::wire::ADVERTS;
use crate::net::{Dialer, Origin, Target};
use crate::progress::Observer;
use crate::{Address, Error};

/// Once one peer has what is wanted, the others get this long to add a newer epoch or a conflict.
const STRAGGLERS: Duration = Duration::from_millis(500);
/// For all peers together; each connection has far shorter limits of its own.
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

/// Asks every peer at once. It fails only if none answers.
pub(crate) async fn ask_peers(
    peers: &[Address],
    dialer: &Dialer,
    directory: &Arc<Directory>,
    is_enough: impl Fn() -> bool,
    observer: &Observer,
) -> Result<(), Error> {
    // Through a relay a peer can be reached by its id alone; the relay is asked too.
    let is_relayed = dialer.relay.is_some();
    let peers = peers.iter().filter(|peer| !is_relayed || peer.peer().is_some()).map(Some);
    let peers: Vec<Option<&Address>> = peers.chain(is_relayed.then_some(None)).collect();
    let mut asking: FuturesUnordered<_> =
        peers.into_iter().map(|peer| ask_peer(peer, dialer, directory.clone(), observer)).collect();
    let (mut failure, mut has_answer) = (None, false);
    let platform = &dialer.platform;
    let mut deadline = platform.now() + LONGEST_WAIT;
    while let Some(Some(outcome)) = platform.timeout(deadline - platform.now(), asking.next()).await
    {
        match outcome {
            Ok(()) => has_answer = true,
            Err(error) => failure = Some(join_failures(failure, error)),
        }
        if has_answer && is_enough() {
            deadline = deadline.min(platform.now() + STRAGGLERS);
        }
    }
    failure.filter(|_| !has_answer).map_or(Ok(()), Err)
}

/// With `None` it asks the relay.
async fn ask_peer(
    typed: Option<&Address>,
    dialer: &Dialer,
    directory: Arc<Directory>,
    observer: &Observer,
) -> Result<(), Error> {
    let mut target = Target { peer: typed.and_then(Address::peer), addresses: Vec::new() };
    if let Some(typed) = typed.filter(|_| dialer.relay.is_none()) {
        target.addresses = dialer.resolve(typed).await?;
        target.addresses.iter().for_each(|address| dialer.filter.allow(&first_hop(address)));
    }
    let connection =
        dialer.connect(&Keypair::generate_ed25519(), &target, &observer.traffic).await?;
    let reply = connection.call(ADVERTS, &AdvertRequest::All.encode()).await?;
    let (peer, source) = (connection.peer, Origin::of(&connection.address));
    typed.iter().for_each(|typed| dialer.note_named(typed, peer, &connection.address));
    drop(connection);
    let now_ms = dialer.platform.unix_ms();
    dialer
        .platform
        .blocking(move || {
            for bytes in AdvertReply::decode(&reply).map_err(Error::bad_peer(peer))?.0 {
                match Advert::decode(bytes) {
                    Ok(advert) => {
                        let source = Some(source).filter(|_| advert.announcer() != peer);
                        directory.insert(&advert, source, now_ms);
                    }
                    Err(error) if error.is_from_later_version() => {}
                    Err(error) => return Err(Error::bad_peer(peer)(error)),
                }
            }
            Ok(())
        })
        .await
}

/// Names every peer that could not be reached.
fn join_failures(earlier: Option<Error>, later: Error) -> Error {
    match (earlier, later) {
        (
            Some(Error::Unreachable { target, cause }),
            Error::Unreachable { target: other, cause: why },
        ) => Error::unreachable(target, format!("{cause}; nor {other}: {why}")),
        (earlier, later) => most_telling(earlier, later),
    }
}
