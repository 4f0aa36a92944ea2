//! The pages' Merkle tree, built from its description alone.

/// Ends each record with its path as `docs/nearest-format.md` says, and returns the root.
pub fn write_paths(pages: &mut [u8], record_bytes: usize) -> [u8; 32] {
    let depth = (pages.len() / record_bytes).next_power_of_two().ilog2() as usize;
    let page_bytes = record_bytes - 32 * depth;
    let leaf = |(record, number): (&[u8], u32)| {
        let page = [&record[..page_bytes], &number.to_le_bytes()].concat();
        blake3::derive_key("olbsq 2 page leaf", &page)
    };
    let mut level: Vec<[u8; 32]> = pages.chunks(record_bytes).zip(0..).map(leaf).collect();
    for height in 0..depth {
        level.resize(level.len().next_multiple_of(2), [0; 32]);
        for (number, record) in pages.chunks_mut(record_bytes).enumerate() {
            record[page_bytes..].as_chunks_mut().0[height] = level[(number >> height) ^ 1];
        }
        let parent = |two: &[[u8; 32]]| blake3::derive_key("olbsq 2 page node", two.as_flattened());
        level = level.chunks(2).map(parent).collect();
    }
    level[0]
}
