use proptest::prelude::*;

use super::write::seal_plaintext;
use super::*;
use crate::identity::ed25519;
use crate::tests::decoders::{Damage, seeded};
use crate::{Cell, Error, Grid, Manifest, Place, Plan, Position};

fn key(column: u32) -> CellKey {
    CellKey::derive(&[0; 32], Cell { column, row: 0 }, &[1; 288])
}

/// Places whose names do not compress, so that they fill many blocks.
fn places(count: u32) -> Vec<Place> {
    let place = |n: u32| Place {
        name: Some(blake3::hash(&n.to_le_bytes()).to_string()),
        properties: vec![("code".into(), "007".into())],
        ..Place::at(Position::new(-90.0, 180.0).unwrap())
    };
    (0..count).map(place).collect()
}

fn sealed(column: u32, count: u32) -> Vec<Block> {
    seal_cell(&key(column), &places(count).iter().collect::<Vec<_>>())
}

/// Signs whatever blocks a provider likes.
fn publish(blocks: Vec<Block>) -> (Catalog, Vec<u8>) {
    let (catalog, index) = assemble(blocks);
    let names = [Manifest::PARAMETERS, Manifest::INDEX, Manifest::CATALOG].map(String::from);
    let files: Vec<_> = names.into_iter().zip([vec![], index.clone(), catalog.clone()]).collect();
    let grid = Grid::covering([places(1)[0].position].into_iter(), None).unwrap();
    let key = ed25519::Keypair::generate();
    let manifest = crate::publication::sign(&Plan::new("t"), grid, [0; 32], &files, &key).unwrap();
    (Catalog::new(&manifest, &index).unwrap(), catalog)
}

fn open_first_cell(blocks: Vec<Block>) -> Result<Vec<Place>, Error> {
    let (catalog, bytes) = publish(blocks);
    catalog.open_in_memory(&[key(0)], &bytes)
}

#[test]
fn cells_open_across_many_chunks_and_an_absent_cell_is_empty() {
    let (catalog, bytes) = publish((0..60).flat_map(|column| sealed(column, column + 1)).collect());
    assert!(bytes.len() > 2 * CHUNK_BYTES);
    for column in 0..60 {
        assert_eq!(catalog.open_in_memory(&[key(column)], &bytes), Ok(places(column + 1)));
    }
    assert_eq!(catalog.open_in_memory(&[key(60)], &bytes), Ok(vec![]));
}

#[test]
fn a_damaged_chunk_is_an_error_and_not_an_empty_cell() {
    let (catalog, mut bytes) = publish(sealed(0, 1));
    bytes[BLOCK_BYTES] ^= 1;
    assert_eq!(catalog.open_in_memory(&[key(0)], &bytes), Err(Error::Hash("chunk")));
}

#[test]
fn a_cell_published_broken_is_an_error_and_not_a_shorter_list() {
    let mut blocks = sealed(0, 10);
    blocks[1][LABEL_BYTES] ^= 1;
    assert_eq!(open_first_cell(blocks.clone()), Err(Error::Cell("a block does not decrypt")));
    blocks.remove(1);
    assert_eq!(open_first_cell(blocks), Err(Error::Cell("a block is missing")));
}

#[test]
fn a_cell_cannot_unpack_past_the_limit() {
    let too_heavy = Err(contents::TOO_HEAVY);
    assert_eq!(open_first_cell(seal_plaintext(&key(0), &[0xff; 5])), too_heavy);
    // Zeros are places without text, which weigh ten times their encoding.
    for length in [12 << 20, crate::limits::MAX_CELL_WEIGHT + 1] {
        let bomb = miniz_oxide::deflate::compress_to_vec(&vec![0; length], 1);
        let plaintext = [&(bomb.len() as u32).to_le_bytes()[..], &[1], &bomb].concat();
        assert_eq!(open_first_cell(seal_plaintext(&key(0), &plaintext)), too_heavy);
    }
}

#[test]
fn cells_that_are_each_within_the_limit_cannot_together_pass_the_windows() {
    let heavy = Place { name: Some("\u{1}".repeat(300_000)), ..places(1).remove(0) };
    let (catalog, bytes) =
        publish((0..3).flat_map(|column| seal_cell(&key(column), &[&heavy; 30])).collect());
    assert_eq!(
        catalog.open_in_memory(&[key(0), key(1)], &bytes).map(|places| places.len()),
        Ok(60)
    );
    assert_eq!(catalog.open_in_memory(&[key(0), key(1), key(2)], &bytes), Err(contents::TOO_HEAVY));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_sealed_plaintext_opens_or_blames_the_cell(damage in Damage::any(), count in 1..5u32) {
        let plaintext = damage.apply(&contents::pack(&places(count).iter().collect::<Vec<_>>()));
        let opened = open_first_cell(seal_plaintext(&key(0), &plaintext));
        prop_assert!(matches!(opened, Ok(_) | Err(Error::Cell(_))));
    }
}
