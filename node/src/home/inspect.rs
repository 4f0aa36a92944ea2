//! Describes a home without changing it.

use std::path::{Path, PathBuf};

use libp2p::PeerId;
use olbsq_client::store::{Extent, Folder, Store, folder, keys, peer_id_of};
use olbsq_protocol::Manifest;
use serde::Serialize;

use super::root::PUBLISHER_KEY;
use super::{Disk, Home, publications};
use crate::{Error, Summary};

/// What a home holds.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// Where it is.
    pub home: PathBuf,
    /// Its lasting identity, if it has one yet.
    pub peer_id: Option<PeerId>,
    /// Its own publication, of which every byte has been checked.
    pub publication: Option<OwnPublication>,
    /// What it has downloaded.
    pub cache: Vec<Cached>,
}

/// The publication in a home.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct OwnPublication {
    /// Its header.
    #[serde(flatten)]
    pub summary: Summary,
    /// `provider` with the publisher key, `replica` with just the secret, else `holder`.
    pub role: &'static str,
    /// The size in bytes of each file, by name.
    pub files: std::collections::BTreeMap<String, u64>,
}

/// One epoch in the cache.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Cached {
    /// The provider id.
    pub provider: PeerId,
    /// The epoch.
    pub epoch: u64,
    /// Its name, if the header can be read.
    pub name: Option<String>,
    /// Its size when whole, if the header can be read.
    pub bytes: Option<u64>,
    /// The bytes of its files in the cache.
    pub stored_bytes: u64,
    /// `whole`, `tables` (all but the pages, for private fetch), `partial` or `damaged`. A query mends
    /// the last two.
    pub state: &'static str,
}

impl Home {
    /// Reads and checks the publication and the cache.
    ///
    /// # Errors
    /// If a key, the publication or the record of a provider is damaged or from a later version.
    pub fn inspect(&self) -> Result<Inspection, Error> {
        let store = self.store();
        let id_of = |name| Ok::<_, Error>(store.existing_key(name)?.as_ref().map(peer_id_of));
        let publisher = id_of(PUBLISHER_KEY)?;
        store.used_providers()?.into_iter().try_for_each(|read| read.map(drop))?;
        self.conflicts()?;
        let newest = self.epochs()?.pop();
        Ok(Inspection {
            home: self.root.clone(),
            peer_id: id_of(keys::IDENTITY)?,
            publication: newest.map(|(_, path)| own_publication(&path, publisher)).transpose()?,
            cache: store.cached()?.into_iter().map(|entry| cached(&store, entry)).collect(),
        })
    }
}

fn own_publication(path: &Path, publisher: Option<PeerId>) -> Result<OwnPublication, Error> {
    let header = folder::read_header(&Disk, path)?;
    let folder = Folder::open(&Disk, path, &header)?;
    folder.verify()?;
    let role = match publications::read_secret(path, &header)? {
        Some(_) if publisher == Some(header.provider()) => "provider",
        Some(_) => "replica",
        None => "holder",
    };
    let files = folder.manifest().files().iter().map(|file| (file.name().to_owned(), file.size()));
    Ok(OwnPublication { summary: Summary::from(&header), role, files: files.collect() })
}

fn cached(store: &Store, (provider, epoch, path): (PeerId, u64, PathBuf)) -> Cached {
    let header = folder::read_header(&Disk, &path).ok();
    let is_sound = |header, extent| {
        Folder::open_part(&Disk, &path, header, extent).and_then(|folder| folder.verify()).is_ok()
    };
    let has_pages = folder::file_path(&path, Manifest::PAGES).exists();
    let state = match (store.finished_extent(&path), &header) {
        (None, _) => "partial",
        (Some(Extent::Tables), _) if has_pages => "partial",
        (Some(Extent::Tables), Some(header)) if is_sound(header, Extent::Tables) => "tables",
        (Some(Extent::Whole), Some(header)) if is_sound(header, Extent::Whole) => "whole",
        _ => "damaged",
    };
    let name = header.as_ref().map(|header| header.name().to_owned());
    let (bytes, stored_bytes) =
        (header.map(|header| header.total_bytes()), store.stored_bytes(&path));
    Cached { provider, epoch, name, bytes, stored_bytes, state }
}
