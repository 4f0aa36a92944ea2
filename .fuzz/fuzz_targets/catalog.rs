#![no_main]

use chacha20poly1305::aead::Aead;
use chacha20poly1305::{ChaCha20Poly1305, KeyInit, Nonce};
use olbsq_fuzz::header_for;
use olbsq_protocol::limits::{CHUNK_BYTES, MAX_WINDOW_WEIGHT};
use olbsq_protocol::{Catalog, Cell, CellKey, Manifest, Place};

/// Seals any plaintext as cell (0, 0) under an all-zero salt and element, as `docs/formats.md` says.
fn sealed(plaintext: &[u8]) -> Vec<u8> {
    let mut keys = [[0; 32]; 2];
    let mut kdf = blake3::Hasher::new_derive_key("olbsq 1 cell key");
    kdf.update(&[0; 32 + 8 + 288]).finalize_xof().fill(keys.as_flattened_mut());
    let block = |(payload, counter): (&[u8], u32)| {
        let (mut padded, mut nonce) = (payload.to_vec(), Nonce::default());
        padded.resize(100, 0);
        nonce[..4].copy_from_slice(&counter.to_le_bytes());
        let label = blake3::keyed_hash(&keys[0], &counter.to_le_bytes());
        let ciphertext =
            ChaCha20Poly1305::new(&keys[1].into()).encrypt(&nonce, &padded[..]).unwrap();
        [&label.as_bytes()[..12], &ciphertext].concat()
    };
    let mut blocks: Vec<Vec<u8>> = plaintext.chunks(100).zip(0..).map(block).collect();
    blocks.sort();
    [&b"OLBSQcat\x01\0"[..], &[0; 118], &blocks.concat()].concat()
}

fn open(index: &[u8], catalog: &[u8]) -> Result<Vec<Place>, olbsq_protocol::Error> {
    let count = |n: usize| (n as u64).to_le_bytes();
    let mut manifest = [&b"OLBSQmft\x01\0"[..], &[0; 32], &count(3)].concat();
    for (name, bytes) in [("parameters", &[][..]), ("index", index), ("catalog", catalog)] {
        let chunks = bytes.chunks(CHUNK_BYTES);
        manifest.extend(
            [&count(name.len()), name.as_bytes(), &count(bytes.len()), &count(chunks.len())]
                .concat(),
        );
        manifest.extend(chunks.flat_map(|chunk| *blake3::hash(chunk).as_bytes()));
    }
    manifest.extend(count(0));
    let manifest =
        Manifest::decode(&header_for(&manifest, index.len() + catalog.len()), manifest).unwrap();
    let key = CellKey::derive(&[0; 32], Cell { column: 0, row: 0 }, &[0; 288]);
    Catalog::new(&manifest, index)?.open_in_memory(&[key], catalog)
}

libfuzzer_sys::fuzz_target!(
    // One plain place, to show that what is sealed here does get opened.
    init: assert_eq!(open(ONE_CHUNK, &sealed(&[12, 0, 0, 0, 0])).unwrap().len(), 1),
    |bytes: &[u8]| {
        let catalog = sealed(bytes);
        if let Ok(places) = open(ONE_CHUNK, &catalog) {
            assert!(places.iter().map(Place::weight).sum::<usize>() <= MAX_WINDOW_WEIGHT);
        }
        let _ = (open(bytes, &catalog), open(ONE_CHUNK, bytes));
    }
);

const ONE_CHUNK: &[u8] = b"OLBSQidx\x01\0\0\0\0\0\0\0\0\0";
