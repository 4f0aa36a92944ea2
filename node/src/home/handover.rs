//! What a provider hands to a replica, and how the replica makes an epoch of it.

use std::fs;
use std::path::Path;

use libp2p::PeerId;
use olbsq_client::store::{Folder, folder, peer_id_of};
use olbsq_protocol::message::Grant;
use olbsq_protocol::{Credential, Error as ProtocolError, Header, Secret};
use zeroize::Zeroizing;

use super::ledger_key::{LEDGER_KEY, LedgerKey};
use super::publications::{CERTIFICATE, SECRET, finish_folder, read_secret};
use super::{Disk, Home, disk};
use crate::Error;

/// An empty file in a replica's epoch, while its provider answers only members.
const MEMBERS_ONLY: &str = "members-only";

/// The files of an epoch that cannot be downloaded.
pub(crate) struct Handover {
    pub(crate) secret: Zeroizing<Vec<u8>>,
    pub(crate) certificate: Vec<u8>,
    pub(crate) ledger_key: Zeroizing<Vec<u8>>,
    /// What the node that handed it over said of itself.
    pub(crate) is_for_members: bool,
    pub(crate) shares_ledger: bool,
}

impl Handover {
    pub(super) fn new(secret: &Secret, certificate: Vec<u8>, ledger_key: &LedgerKey) -> Self {
        Self {
            secret: secret.encode(),
            certificate,
            ledger_key: ledger_key.encode(),
            is_for_members: false,
            shares_ledger: false,
        }
    }

    /// Takes a secret only if the publisher of `header` has certified that very one.
    pub(crate) fn check(
        grant: &Grant,
        header: &Header,
        node: PeerId,
    ) -> Result<Self, ProtocolError> {
        let secret = Secret::decode(header, grant.secret)?;
        Credential::new(header, &secret, grant.certificate, node)?;
        let ledger_key = LedgerKey::decode(header.provider(), grant.ledger_key)?;
        let handover = Self::new(&secret, grant.certificate.to_vec(), &ledger_key);
        Ok(Self { is_for_members: grant.is_closed, shares_ledger: grant.shares_ledger, ..handover })
    }

    pub(super) fn write(&self, folder: &Path) -> Result<(), Error> {
        if self.is_for_members {
            disk::write(&folder.join(MEMBERS_ONLY), &[])?;
        }
        disk::write(&folder.join(SECRET), &self.secret)?;
        disk::write(&folder.join(CERTIFICATE), &self.certificate)?;
        disk::write(&folder.join(LEDGER_KEY), &self.ledger_key)
    }
}

impl Home {
    /// Refuses to serve anyone from an epoch that was handed over for members.
    pub(crate) fn check_open_to_all(&self) -> Result<(), Error> {
        let mark = self.epochs()?.pop().map(|(_, path)| path.join(MEMBERS_ONLY));
        mark.filter(|mark| mark.exists()).map_or(Ok(()), |mark| {
            Err(Error::Invalid(format!(
                "this replica's provider answers only its members; give --members, or if the provider has opened, remove {}",
                mark.display()
            )))
        })
    }

    pub(crate) fn set_members_only(&self, is_set: bool) -> Result<(), Error> {
        let Some((_, epoch)) = self.epochs()?.pop() else { return Ok(()) };
        let mark = epoch.join(MEMBERS_ONLY);
        match (mark.exists(), is_set) {
            (false, true) => disk::write(&mark, &[]).and_then(|()| disk::sync_dir(&epoch)),
            (true, false) => disk::remove_file(&mark),
            _ => Ok(()),
        }
    }

    /// Whether `publications/` has a later epoch, or this one with all that a provider hands over.
    pub(crate) fn is_up_to(&self, header: &Header) -> Result<bool, Error> {
        let Some((epoch, path)) = self.epochs()?.pop() else { return Ok(false) };
        let is_whole = || {
            Folder::open(&Disk, &path, header).is_ok()
                && matches!(read_secret(&path, header), Ok(Some(_)))
                && matches!(LedgerKey::read(&path, header.provider()), Ok(Some(_)))
                && path.join(CERTIFICATE).exists()
        };
        Ok(epoch > header.epoch() || (epoch == header.epoch() && is_whole()))
    }

    /// Puts a whole download into `publications/` in one rename, as a publish does.
    pub(crate) fn adopt(&self, download: &Folder, handover: &Handover) -> Result<(), Error> {
        let (_only_publisher, staging) = (self.claim("publish")?, self.staging());
        // Someone may have published here since the node started.
        let provider = download.header().provider();
        let mut held =
            self.epochs()?.into_iter().flat_map(|(_, path)| folder::read_header(&Disk, &path));
        if held.any(|header| header.provider() != provider)
            || self.publisher_key()?.is_some_and(|key| peer_id_of(&key) == provider)
        {
            let problem = "this home has a publication of its own, or of another provider";
            return Err(Error::Invalid(problem.into()));
        }
        let (draft, path) =
            (staging.join("new"), self.publications().join(download.header().epoch().to_string()));
        disk::remove_dir(&staging)?;
        let adopted = assemble(download, handover, &draft).and_then(|()| {
            disk::create_dir(&self.publications())?;
            disk::sync_dir(&self.root)?;
            if path.exists() {
                // A copy that lacks something.
                disk::rename(&path, &staging.join("replaced"))?;
            }
            disk::rename(&draft, &path)
        });
        adopted.and(disk::remove_dir(&staging))
    }
}

fn assemble(download: &Folder, handover: &Handover, draft: &Path) -> Result<(), Error> {
    disk::create_dir(&draft.join("files"))?;
    for (file, entry) in download.manifest().files().iter().enumerate() {
        let (from, to) = (download.path_of(file), folder::file_path(draft, entry.name()));
        // With a link the cache and the publication take the room of one.
        let copy = |_| fs::copy(&from, &to).and_then(|_| fs::File::open(&to)?.sync_all());
        fs::hard_link(&from, &to).or_else(copy).map_err(Error::io("write", &to))?;
    }
    handover.write(draft)?;
    finish_folder(draft, download.manifest())
}

#[cfg(test)]
mod tests {
    use libp2p::identity::ed25519::Keypair;
    use olbsq_protocol::{Place, Plan, Position};

    use super::*;

    #[test]
    fn only_the_secret_that_the_publisher_certified_is_taken() {
        let folder = tempfile::tempdir().unwrap();
        let (home, places) =
            (Home::new(folder.path()), [Place::at(Position::new(1., 1.).unwrap())]);
        let [(_, former), (header, true_one)] = [(); 2].map(|()| {
            let header = home.publisher().unwrap().publish(Plan::new("a"), &places, &|_| {});
            let answerer = home.load(&home.stamps().unwrap().pop().unwrap()).unwrap().1;
            (header.unwrap(), answerer.unwrap().handover.unwrap())
        });
        assert_eq!(former.ledger_key, true_one.ledger_key, "it outlasts an epoch");
        let is_taken = |secret: &[u8], certificate: &[u8], ledger_key: &[u8]| {
            let grant =
                Grant { secret, certificate, ledger_key, is_closed: false, shares_ledger: false };
            Handover::check(&grant, &header, PeerId::random()).is_ok()
        };
        let Handover { secret, certificate, ledger_key, .. } = &true_one;
        assert!(is_taken(secret, certificate, ledger_key));
        assert!(!is_taken(&former.secret, &former.certificate, ledger_key));

        // Another scalar, in a file that is well formed and names the right manifest.
        let (mut forged, outsider) = (secret[..secret.len() - 32].to_vec(), Keypair::generate());
        *forged.last_mut().unwrap() ^= 1;
        forged.extend(blake3::hash(&forged).as_bytes());
        let by_outsider =
            Credential::certify(&Secret::decode(&header, &forged).unwrap(), &outsider);
        assert!(!is_taken(&forged, certificate, ledger_key));
        assert!(!is_taken(&forged, &by_outsider, ledger_key));
        assert!(!is_taken(secret, certificate, &LedgerKey::of(&outsider).encode()));
        let mut other_key = ledger_key.to_vec();
        other_key[10] ^= 1;
        assert!(!is_taken(secret, certificate, &other_key));
    }

    #[test]
    fn a_homes_own_publication_is_never_displaced() {
        let (folder, places) =
            (tempfile::tempdir().unwrap(), [Place::at(Position::new(1., 1.).unwrap())]);
        let [(theirs, _), (own, header)] = ["theirs", "own"].map(|name| {
            let home = Home::new(folder.path().join(name));
            let header = home.publisher().unwrap().publish(Plan::new(name), &places, &|_| {});
            (home, header.unwrap())
        });
        let (download, answerer) = theirs.load(&theirs.stamps().unwrap().pop().unwrap()).unwrap();
        let handover = answerer.unwrap().handover.unwrap();
        for home in [&own, &theirs] {
            assert!(matches!(home.adopt(&download, &handover), Err(Error::Invalid(_))));
        }
        assert_eq!(own.header().unwrap(), Some(header));
        Home::new(folder.path().join("empty")).adopt(&download, &handover).unwrap();
    }
}
