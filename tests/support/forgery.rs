//! A provider's publication, and forgeries of it that only the provider could sign.

use libp2p::identity::ed25519;
use olbsq_protocol::limits::CHUNK_BYTES;
use olbsq_protocol::{Header, Manifest};

use super::merkle::write_paths;

/// All that a provider has of one epoch.
pub struct Forgery {
    /// With its header.
    pub manifest: Manifest,
    /// In the manifest's order.
    pub files: Vec<Vec<u8>>,
    /// As its file has it.
    pub secret: Vec<u8>,
    /// The key that signs headers.
    pub publisher: ed25519::Keypair,
}

fn replace(bytes: &mut [u8], old: blake3::Hash, new: blake3::Hash) {
    if old != new {
        let at = bytes.windows(32).position(|window| window == old.as_bytes()).unwrap();
        bytes[at..at + 32].copy_from_slice(new.as_bytes());
    }
}

impl Clone for Forgery {
    fn clone(&self) -> Self {
        let Self { manifest, files, secret, publisher } = self;
        let manifest = Manifest::decode(manifest.header(), manifest.as_bytes().into()).unwrap();
        Self {
            manifest,
            files: files.clone(),
            secret: secret.clone(),
            publisher: publisher.clone(),
        }
    }
}

impl Forgery {
    /// Changes the listed files and signs for the result under the same epoch.
    pub fn republished(mut self, change: impl FnOnce(&mut [Vec<u8>])) -> Self {
        let hashes = |files: &[Vec<u8>]| {
            Vec::from_iter(files.iter().flat_map(|file| file.chunks(CHUNK_BYTES)).map(blake3::hash))
        };
        let (old_chunks, mut manifest) = (hashes(&self.files), self.manifest.as_bytes().to_vec());
        change(&mut self.files);
        for (old, new) in old_chunks.into_iter().zip(hashes(&self.files)) {
            replace(&mut manifest, old, new);
        }
        self.signed(manifest)
    }

    /// The same for the pages, with a Merkle tree built anew.
    pub fn with_pages(mut self, change: impl Fn(usize, &mut [u8])) -> Self {
        let (mut manifest, pages) =
            (self.manifest.as_bytes().to_vec(), self.files.last_mut().unwrap());
        let record = u32::from_le_bytes(manifest[10..14].try_into().unwrap()) as usize;
        let depth = (pages.len() / record).next_power_of_two().ilog2() as usize;
        let page = record - 32 * depth;
        for (number, record) in pages.chunks_mut(record).enumerate() {
            change(number, &mut record[..page]);
        }
        manifest[18..50].copy_from_slice(&write_paths(pages, record));
        self.signed(manifest)
    }

    fn signed(self, manifest: Vec<u8>) -> Self {
        let (old, new) = (blake3::hash(self.manifest.as_bytes()), blake3::hash(&manifest));
        let resealed = |bytes: &[u8], seal_length: usize, seal: &dyn Fn(&[u8]) -> Vec<u8>| {
            let mut body = bytes[..bytes.len() - seal_length].to_vec();
            replace(&mut body, old, new);
            [body.clone(), seal(&body)].concat()
        };
        let header =
            resealed(self.manifest.header().as_bytes(), 64, &|body| self.publisher.sign(body));
        let secret = resealed(&self.secret, 32, &|body| blake3::hash(body).as_bytes().to_vec());
        let manifest = Manifest::decode(&Header::decode(&header).unwrap(), manifest).unwrap();
        Self { manifest, secret, ..self }
    }
}
