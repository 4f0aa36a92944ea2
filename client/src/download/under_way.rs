//! The downloads that are under way, for whoever waits on one through the local API.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use libp2p::PeerId;
use olbsq_protocol::Header;
use serde::Serialize;

use crate::Progress;
use crate::lock::lock;
use crate::progress::Observer;

/// By provider, since the cache's lock lets only one download from each run.
#[derive(Clone, Default)]
pub(crate) struct Downloads(Arc<Mutex<BTreeMap<PeerId, Download>>>);

#[derive(Clone, Serialize)]
pub(crate) struct Download {
    provider: PeerId,
    name: String,
    epoch: u64,
    state: State,
    done_bytes: u64,
    /// Known once the manifest has come.
    total_bytes: Option<u64>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Connecting,
    Waiting,
    Downloading,
    Checking,
}

/// Keeps a download listed until it is dropped.
pub(crate) struct Tracked {
    downloads: Downloads,
    provider: PeerId,
    /// Tells both the list and the query's own observer.
    pub(crate) observer: Observer,
}

impl Downloads {
    pub(crate) fn all(&self) -> Vec<Download> {
        lock(&self.0).values().cloned().collect()
    }

    pub(crate) fn track(&self, header: &Header, observer: &Observer) -> Tracked {
        let provider = header.provider();
        let download = Download {
            provider,
            name: header.name().to_owned(),
            epoch: header.epoch(),
            state: State::Connecting,
            done_bytes: 0,
            total_bytes: None,
        };
        lock(&self.0).insert(provider, download);
        let downloads = self.clone();
        let observer = observer.also_telling(move |step| {
            lock(&downloads.0).entry(provider).and_modify(|download| download.note(step));
        });
        Tracked { downloads: self.clone(), provider, observer }
    }
}

impl Download {
    fn note(&mut self, step: Progress) {
        match step {
            Progress::Downloading { done, total } => {
                (self.state, self.done_bytes, self.total_bytes) =
                    (State::Downloading, done, Some(total));
            }
            Progress::Waiting => self.state = State::Waiting,
            Progress::Checking => self.state = State::Checking,
            _ => {}
        }
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        lock(&self.downloads.0).remove(&self.provider);
    }
}

#[cfg(test)]
mod tests {
    use libp2p::identity::ed25519::Keypair;
    use olbsq_protocol::{Place, Plan, Position, Publication, system_rng};

    use super::*;

    #[test]
    fn the_list_and_the_querys_own_observer_both_follow_a_download() {
        let (plan, key) = (Plan::new("shops"), Keypair::generate());
        let places = [Place::at(Position::new(60.17, 24.94).unwrap())];
        let made = Publication::new(&plan, &places, &key, &mut system_rng(), &mut |_, _| {});
        let header = made.unwrap().manifest.header().clone();
        let (downloads, (tell, told)) = (Downloads::default(), std::sync::mpsc::channel());
        let own = Observer::default().also_telling(move |step| tell.send(step).unwrap());
        let tracked = downloads.track(&header, &own);
        for (step, state) in [
            (Progress::Downloading { done: 3, total: 8 }, "downloading"),
            (Progress::Waiting, "waiting"),
            (Progress::Checking, "checking"),
        ] {
            tracked.observer.tell(step);
            let shown = serde_json::json!(downloads.all()[0]);
            assert!(
                shown["state"] == state && shown["done_bytes"] == 3 && shown["total_bytes"] == 8
            );
            assert_eq!(told.try_recv(), Ok(step));
        }
        drop(tracked);
        assert!(downloads.all().is_empty());
    }
}
