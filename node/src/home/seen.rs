//! The newest header seen of each provider, which stops rollbacks and catches two-faced providers.
//!
//! It lives outside the cache, so clearing the cache does not make a user forget.

use std::cmp::Ordering;
use std::path::{Path, PathBuf};

use libp2p::PeerId;
use olbsq_protocol::limits::MAX_HEADER_BYTES;
use olbsq_protocol::{Format, Header};

use super::{Home, disk};
use crate::Error;

const MAX_BYTES: usize = 2 * MAX_HEADER_BYTES + 32;
const SEEN: Format<MAX_BYTES> = Format::new("record of a provider", b"OLBSQsee");

#[derive(Clone, PartialEq)]
struct Seen {
    header: Header,
    /// A second header for the same epoch, kept as evidence.
    rival: Option<Header>,
}

impl Seen {
    fn read(path: &Path) -> Result<Option<Self>, Error> {
        let decode = |bytes: Vec<u8>| {
            let (header, rival): (&[u8], Option<&[u8]>) = SEEN.decode(&bytes)?;
            Ok(Self {
                header: Header::decode(header)?,
                rival: rival.map(Header::decode).transpose()?,
            })
        };
        disk::read_capped(path, MAX_BYTES)?.map(decode).transpose().map_err(Error::stored(path))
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

impl Home {
    /// Records `header`, and refuses it if a newer epoch or a second header of its epoch is known.
    pub(crate) fn witness(&self, header: &Header) -> Result<(), Error> {
        let (provider, offered) = (header.provider(), header.epoch());
        let path = self.seen().join(provider.to_string());
        let known = Seen::read(&path)?;
        let mut seen = Seen::after(known.clone(), header);
        if known.as_ref() != Some(&seen) {
            let _only_writer = self.lock_small_files()?;
            seen = Seen::after(Seen::read(&path)?, header);
            let record = (seen.header.as_bytes(), seen.rival.as_ref().map(Header::as_bytes));
            disk::replace(&path, &SEEN.encode(&record))?;
        }
        match (seen.header.epoch().cmp(&offered), seen.rival) {
            (Ordering::Greater, _) => {
                Err(Error::Rollback { provider, seen: seen.header.epoch(), offered })
            }
            (_, Some(_)) => Err(Error::Equivocation { provider, epoch: offered }),
            (_, None) => Ok(()),
        }
    }

    /// The newest header of every provider this home has used.
    pub(crate) fn witnessed(&self) -> Result<Vec<Header>, Error> {
        let records = disk::entries::<PeerId>(&self.seen())?;
        let records = records.iter().filter_map(|(_, path)| Seen::read(path).transpose());
        records.map(|seen| Ok(seen?.header)).collect()
    }

    fn seen(&self) -> PathBuf {
        self.root.join("seen")
    }
}
