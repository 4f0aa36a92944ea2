//! The newest header that the home has used of each provider, which stops rollbacks and catches conflicts.
//!
//! It lives outside the cache, so clearing the cache does not make a user forget.

use std::path::{Path, PathBuf};

use libp2p::PeerId;
use olbsq_protocol::limits::MAX_HEADER_BYTES;
use olbsq_protocol::{Format, Header};

use super::Store;
use crate::Error;
use crate::platform::Storage;

const MAX_BYTES: usize = 2 * MAX_HEADER_BYTES + 32;
const SEEN: Format<MAX_BYTES> = Format::new("record of a provider", b"OLBSQsee");

/// A provider that this home has used.
pub struct UsedProvider {
    /// Its newest header.
    pub header: Header,
    pub is_namesake: bool,
    pub is_renamed: bool,
    pub is_joined: bool,
}

/// An empty file beside a provider's record.
#[derive(Clone, Copy)]
pub(crate) enum Mark {
    /// It was asked under a name that belongs to another provider, and never by its id.
    Namesake,
    /// It is a namesake that she first used under another name. Her asking by its id then does not mean that
    /// she accepts it under the new one.
    Renamed,
    /// It has answered her as a member.
    Joined,
}

#[derive(Clone, PartialEq)]
struct Seen {
    header: Header,
    /// A second header for the same epoch, kept as evidence.
    rival: Option<Header>,
}

impl Seen {
    fn read(storage: &dyn Storage, path: &Path) -> Result<Option<Self>, Error> {
        let decode = |bytes: Vec<u8>| {
            let (header, rival): (&[u8], Option<&[u8]>) = SEEN.decode(&bytes)?;
            Ok(Self {
                header: Header::decode(header)?,
                rival: rival.map(Header::decode).transpose()?,
            })
        };
        storage.read(path, MAX_BYTES)?.map(decode).transpose().map_err(Error::stored(path))
    }

    fn after(known: Option<Self>, header: &Header) -> Self {
        match known {
            Some(known) if known.header.epoch() > header.epoch() => known,
            Some(known) if known.header.epoch() == header.epoch() => {
                let rival =
                    known.rival.or_else(|| (known.header != *header).then(|| header.clone()));
                Self { header: known.header, rival }
            }
            _ => Self { header: header.clone(), rival: None },
        }
    }
}

impl Store {
    /// Refuses `header` if the home has used a later epoch, or if the epoch has two headers, which it
    /// then remembers. Hearing of an epoch commits her to nothing: its holders may die before she asks.
    pub(crate) fn check_epoch(&self, header: &Header, rival: Option<&Header>) -> Result<(), Error> {
        let (provider, offered) = (header.provider(), header.epoch());
        let seen = Seen::after(Seen::read(&*self.storage, &self.seen_path(provider))?, header);
        if seen.header.epoch() > offered {
            return Err(Error::Rollback { provider, seen: seen.header.epoch(), offered });
        }
        if seen.rival.is_none() && rival.is_none() {
            return Ok(());
        }
        [header].into_iter().chain(rival).try_for_each(|header| self.record_use(header))?;
        Err(Error::Equivocation { provider, epoch: offered })
    }

    /// Records that the home has used `header`.
    pub(crate) fn record_use(&self, header: &Header) -> Result<(), Error> {
        let path = self.seen_path(header.provider());
        let known = Seen::read(&*self.storage, &path)?;
        if known.as_ref() == Some(&Seen::after(known.clone(), header)) {
            return Ok(());
        }
        let _only_writer = self.lock_records()?;
        let seen = Seen::after(Seen::read(&*self.storage, &path)?, header);
        let record = (seen.header.as_bytes(), seen.rival.as_ref().map(Header::as_bytes));
        self.storage.replace(&path, &SEEN.encode(&record))
    }

    /// Every provider this home has used. A record that cannot be read is an error in its place.
    pub fn used_providers(&self) -> Result<Vec<Result<UsedProvider, Error>>, Error> {
        let read = |(provider, path): (PeerId, PathBuf)| {
            let [is_namesake, is_renamed, is_joined] =
                [Mark::Namesake, Mark::Renamed, Mark::Joined]
                    .map(|mark| self.storage.exists(&self.mark_path(provider, mark)));
            let found =
                |Seen { header, .. }| UsedProvider { header, is_namesake, is_renamed, is_joined };
            Seen::read(&*self.storage, &path).transpose().map(|seen| seen.map(found))
        };
        Ok(self.storage.entries(&self.seen())?.into_iter().filter_map(read).collect())
    }

    pub(crate) fn set_mark(&self, provider: PeerId, mark: Mark, is_set: bool) -> Result<(), Error> {
        let path = self.mark_path(provider, mark);
        if self.storage.exists(&path) == is_set {
            return Ok(());
        }
        let _only_writer = self.lock_records()?;
        if is_set { self.storage.replace(&path, &[]) } else { self.storage.remove(&path) }
    }

    fn mark_path(&self, provider: PeerId, mark: Mark) -> PathBuf {
        self.seen().join(match mark {
            // As format 1 calls it.
            Mark::Namesake => format!("{provider}.stranger"),
            Mark::Renamed => format!("{provider}.renamed"),
            Mark::Joined => format!("{provider}.member"),
        })
    }

    fn seen_path(&self, provider: PeerId) -> PathBuf {
        self.seen().join(provider.to_string())
    }

    fn seen(&self) -> PathBuf {
        self.root.join("seen")
    }
}
