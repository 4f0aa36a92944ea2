//! Replaces the home's publication in one step.
//!
//! The new epoch is written to `staging/`, flushed, and renamed into `publications/`. A crash before
//! the rename leaves the former publication; after it, the new one.

use std::path::{Path, PathBuf};
use std::time::Duration;

use libp2p::identity::ed25519;
use olbsq_client::clock::in_words;
use olbsq_client::store::{folder, peer_id_of};
use olbsq_protocol::{CompactPlaces, Credential, Header, NearestReport, Place, Plan, Publication};

use super::publications::finish_folder;
use super::root::PUBLISHER_KEY;
use super::setup::{self, Published};
use super::{Disk, FileLock, Handover, Home, LedgerKey, disk, publications, workspace};
use crate::clock::unix_s;
use crate::{Error, Misbehaviour, Progress, misbehaviour};

/// Publishing several times a second runs ahead of the clock, but not by more seconds than this.
const EPOCHS_AHEAD: u64 = 120;

type Made = (Publication, Option<NearestReport>);

/// The sole right to publish in a home.
#[derive(Debug)]
pub struct Publisher {
    home: Home,
    former: Option<Header>,
    misbehaviour: Option<Misbehaviour>,
    _only_publisher: FileLock,
}

impl Home {
    /// Takes the right to publish, and clears away what an interrupted publish left.
    ///
    /// # Errors
    /// If another publish is running, the home is a replica's, or the former publication or the
    /// publisher key is damaged or from a later version.
    pub fn publisher(&self) -> Result<Publisher, Error> {
        let lock = self.claim("publish")?;
        disk::remove_dir(&self.staging())?;
        let key = self.publisher_key()?;
        let mut former = None;
        if let Some((_, path)) = self.epochs()?.pop() {
            let header = folder::read_header(&Disk, &path)?;
            folder::read_manifest(&Disk, &path, &header)?;
            publications::read_secret(&path, &header)?;
            if key.is_none_or(|key| peer_id_of(&key) != header.provider()) {
                return Err(Error::NotPublisher(header.provider()));
            }
            former = Some(header);
        }
        Ok(Publisher { home: self.clone(), former, misbehaviour: None, _only_publisher: lock })
    }

    /// Clears away what an interrupted publish left, unless one is running.
    pub(crate) fn remove_staging(&self) -> Result<(), Error> {
        match self.staging().exists().then(|| self.claim("publish")) {
            Some(Ok(_only_publisher)) => disk::remove_dir(&self.staging()),
            _ => Ok(()),
        }
    }

    pub(super) fn staging(&self) -> PathBuf {
        self.root.join("staging")
    }
}

impl Publisher {
    /// For network tests: publishes as a provider with this fault would.
    pub fn misbehaving(self, misbehaviour: Misbehaviour) -> Self {
        Self { misbehaviour: Some(misbehaviour), ..self }
    }

    /// Publishes `places` under the home's provider id, with new secrets and the next epoch.
    ///
    /// A node that runs in this home takes it up by itself.
    ///
    /// # Errors
    /// If Setup refuses or the disk fails. The former publication is then untouched.
    pub fn publish(
        self,
        plan: Plan,
        places: &[Place],
        progress: &dyn Fn(Progress),
    ) -> Result<Header, Error> {
        self.publish_with_report(plan, places, progress).map(|published| published.header)
    }

    /// Like [`publish`](Self::publish), with what a nearest publication came to.
    ///
    /// # Errors
    /// As for [`publish`](Self::publish).
    pub fn publish_with_report(
        self,
        plan: Plan,
        places: &[Place],
        progress: &dyn Fn(Progress),
    ) -> Result<Published, Error> {
        if plan.nearest.is_some() {
            return self.publish_compact(plan, &places.iter().collect(), progress);
        }
        self.replace(plan, |plan, key, _| Ok((setup::of_grid(plan, places, key, progress)?, None)))
    }

    /// Like [`publish_with_report`](Self::publish_with_report), for a nearest publication of millions
    /// of places. While it runs, it takes twice the publication's size on the home's disk.
    ///
    /// # Errors
    /// As for [`publish`](Self::publish), and if the plan is that of a grid.
    pub fn publish_compact(
        self,
        plan: Plan,
        places: &CompactPlaces,
        progress: &dyn Fn(Progress),
    ) -> Result<Published, Error> {
        self.replace(plan, |plan, key, staging| {
            workspace::on_disk(staging, |it| setup::of_regions(plan, places, it, key, progress))
                .map(|(publication, report)| (publication, Some(report)))
        })
    }

    /// `set_up` itself writes to the staging folder what it does not return.
    fn replace(
        self,
        mut plan: Plan,
        set_up: impl FnOnce(&Plan, &ed25519::Keypair, &Path) -> Result<Made, Error>,
    ) -> Result<Published, Error> {
        let (home, staging) = (&self.home, self.home.staging());
        plan.epoch = next_epoch(self.former.as_ref());
        let key = home.store().key(PUBLISHER_KEY)?;
        let published = set_up(&plan, &key, &staging).and_then(|(mut publication, nearest)| {
            if self.misbehaviour == Some(Misbehaviour::BadTable) {
                publication = misbehaviour::with_bad_table(publication, &key)
                    .map_err(Error::BadPublication)?;
            }
            write(&publication, &key, &staging)?;
            disk::create_dir(&home.publications())?;
            disk::sync_dir(&home.root)?;
            disk::rename(&staging, &home.publications().join(plan.epoch.to_string()))?;
            Ok(Published { header: publication.manifest.header().clone(), nearest })
        });
        // The disk may be full, and the first error is the one to report.
        let published = published.inspect_err(|_| _ = disk::remove_dir(&staging))?;
        if let Err(error) = home.remove_replaced(&published.header) {
            tracing::warn!("the former epoch is still on disk: {error}");
        }
        Ok(published)
    }
}

/// The time, unless that would not be later than the former epoch.
fn next_epoch(former: Option<&Header>) -> u64 {
    let (former, now) = (former.map_or(0, Header::epoch), unix_s());
    if former > now + EPOCHS_AHEAD {
        tracing::warn!(
            "the former epoch, {former}, lies {} in the future, so this machine's clock is behind now \
             or was ahead then. The new epoch follows it, but users see no node whose clock is wrong",
            in_words(Duration::from_secs(former - now))
        );
    }
    former.saturating_add(1).max(now)
}

fn write(publication: &Publication, key: &ed25519::Keypair, path: &Path) -> Result<(), Error> {
    for (name, bytes) in &publication.files {
        disk::write(&folder::file_path(path, name), bytes)?;
    }
    let certificate = Credential::certify(&publication.secret, key);
    Handover::new(&publication.secret, certificate, &LedgerKey::of(key)).write(path)?;
    finish_folder(path, &publication.manifest)
}
