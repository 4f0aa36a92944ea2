#![no_main]

use olbsq_fuzz::{edited, header_for, vector};
use olbsq_protocol::{Catalog, Manifest};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let files =
        ["parameters", "index", "catalog"].map(|name| vector(&format!("/hardened/files/{name}")));
    for bytes in [bytes.to_vec(), edited(vector("/hardened/manifest"), bytes)] {
        let header = header_for(&bytes, files.iter().map(Vec::len).sum());
        let Ok(manifest) = Manifest::decode(&header, bytes) else { continue };
        for file in manifest.files() {
            assert_eq!(file.span(0..file.chunks()), 0..file.size());
            assert!(!file.name().contains(['/', '.']));
        }
        let _ = Catalog::new(&manifest, &files[1]);
    }
});
