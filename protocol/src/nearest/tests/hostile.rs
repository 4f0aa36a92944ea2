//! Headers, atlases and pages that were damaged on the way, or published to do harm.

use std::sync::LazyLock;

use proptest::prelude::{prop_assert, proptest};

use super::setup::noisy_town;
use super::*;
use crate::catalog::contents::pack_flagged;
use crate::limits::{MAX_ATLAS_NODES, MAX_CATEGORIES, MIN_RECORD_BYTES};
use crate::merkle::PageTree;
use crate::nearest::atlas::{Node, encode};
use crate::tests::decoders::{Damage, seeded};

/// Where the header of a publication called "test" has its terms.
const TERMS_AT: usize = 10 + 32 + 12 + 8 + 2;

/// What a dishonest provider starts from. It can sign anything.
#[derive(Clone)]
struct Forgery {
    terms: Nearest,
    atlas: Vec<u8>,
    pages: Vec<u8>,
    record_bytes: usize,
}

impl Forgery {
    fn of(world: &World) -> Self {
        let [atlas, pages] =
            [Manifest::ATLAS, Manifest::PAGES].map(|name| world.file(name).to_vec());
        Self { terms: *world.terms(), atlas, pages, record_bytes: world.report.record_bytes }
    }

    /// One page, and these trees.
    fn of_trees(names: &[&str], nodes: &[Node], regions: u32) -> Self {
        let terms = Nearest { k: 1, region: 4, regions, reach_m: 1e3, private_fetch: 0 };
        let atlas = encode(Some(names), nodes, std::slice::from_ref(&(0..regions as usize)));
        Self { terms, atlas, pages: vec![0; MIN_RECORD_BYTES], record_bytes: MIN_RECORD_BYTES }
    }

    fn manifest(&mut self) -> Result<Manifest, Error> {
        let tree = PageTree::commit(&mut self.pages, self.record_bytes);
        let files = [("parameters".into(), Vec::new()), ("atlas".into(), self.atlas.clone())];
        let manifest = Manifest::encode([0; 32], &files, Some(tree));
        let header = self.header(&manifest)?;
        Manifest::decode(&header, manifest)
    }

    fn header(&self, manifest: &[u8]) -> Result<Header, Error> {
        static START: LazyLock<Vec<u8>> = LazyLock::new(|| {
            World::new(small(1, 8), &town(1)).header().as_bytes()[..TERMS_AT].to_vec()
        });
        let total = (manifest.len() + self.atlas.len() + self.pages.len()) as u64;
        let mut bytes = START.clone();
        let rest = (self.terms, "", total, ManifestHash::of(manifest), 0u64);
        format::append(&mut bytes, &rest, bincode::config::standard().with_fixed_int_encoding());
        bytes.extend(publisher().sign(&bytes));
        Header::decode(&bytes)
    }

    fn atlas(&mut self) -> Result<Atlas, Error> {
        Atlas::new(&self.manifest()?, &self.atlas)
    }
}

fn cause<T>(result: Result<T, Error>) -> String {
    match result {
        Err(Error::Malformed { cause, .. }) => cause,
        other => panic!("not malformed: {:?}", other.err()),
    }
}

#[test]
fn terms_are_bounded_but_any_profile_is_accepted() {
    let sound = Forgery::of_trees(&[], &[Node::Everywhere], 2);
    let with = |terms| Forgery { terms, ..sound.clone() }.atlas();
    assert!(with(Nearest { private_fetch: 999, ..sound.terms }).is_ok());
    for terms in [
        Nearest { k: 0, ..sound.terms },
        Nearest { k: u32::MAX, ..sound.terms },
        Nearest { region: u32::MAX, ..sound.terms },
        Nearest { regions: 0, ..sound.terms },
        Nearest { regions: u32::MAX, ..sound.terms },
        Nearest { reach_m: f64::NAN, ..sound.terms },
    ] {
        assert!(cause(with(terms)).contains("out of range"));
    }
}

#[test]
fn the_shape_of_the_pages_is_bounded() {
    let mut sound = Forgery::of_trees(&[], &[Node::Everywhere], 2);
    let bytes = sound.manifest().unwrap().as_bytes().to_vec();
    for shape in [[0, 1], [2048, 2], [4097, 1], [65536, 1], [4096, 0], [32768, u32::MAX]] {
        let mut bytes = bytes.clone();
        bytes[10..18].copy_from_slice(shape.map(u32::to_le_bytes).as_flattened());
        assert!(cause(Manifest::decode(&sound.header(&bytes).unwrap(), bytes)).contains("pages"));
    }
}

#[test]
fn a_hostile_atlas_is_refused_before_any_position_is_looked_at() {
    use Node::*;
    let deep = |depth| [vec![Split; depth], vec![Region], vec![Empty; depth + 5]].concat();
    assert!(Forgery::of_trees(&[], &deep(58), 2).atlas().is_ok());
    let many: Vec<String> = (0..=MAX_CATEGORIES).map(|n| format!("{n:05}")).collect();
    let many: Vec<&str> = many.iter().map(String::as_str).collect();
    for (names, nodes, regions, expected) in [
        (&[][..], deep(59), 2, "too deep"),
        (&[], vec![Split; 1 << 20], 2, "too deep"),
        (&[], vec![Empty; MAX_ATLAS_NODES + 1], 2, "too many nodes"),
        (&[], vec![Region], 2, "cut short"),
        (&[], [vec![Region, Everywhere], vec![Empty; 4]].concat(), 3, "not a tree"),
        (&[], vec![Everywhere; 2], 2, "follow its last tree"),
        (&[], vec![Everywhere], 3, "not the header's"),
        (&["b", "a"], vec![Everywhere; 3], 4, "not in order"),
        (&["a", "a"], vec![Everywhere; 3], 4, "not in order"),
        (&["\u{1b}[2J"], vec![Everywhere; 2], 3, "short line"),
        (&[""], vec![Everywhere; 2], 3, "short line"),
        (&["bar\u{37e}cafe"], vec![Everywhere; 2], 3, "fold to itself"),
        (&["Bar"], vec![Everywhere; 2], 3, "fold to itself"),
        (&["-"], vec![Everywhere; 2], 3, "fold to itself"),
        (&many, vec![Everywhere], 2, "too many categories"),
    ] {
        let cause = cause(Forgery::of_trees(names, &nodes, regions).atlas());
        assert!(cause.contains(expected), "{cause}, not {expected}");
    }
    // A page that does not exist would fail its hash, and only for the users of its regions.
    for page_starts in [0b00, 0b10, 0b11, 0b101] {
        let mut forgery = Forgery::of_trees(&[], &[Everywhere], 2);
        *forgery.atlas.last_mut().unwrap() = page_starts;
        assert!(cause(forgery.atlas()).contains("its pages"));
    }
}

#[test]
fn whatever_is_sealed_in_a_region_is_the_providers_fault() {
    let key = CellKey::derive(&[0; 32], Cell { column: 1, row: 0 }, &[0; 288]);
    let open = |plaintext: &[u8], slot: Option<u32>| {
        let mut forgery = Forgery::of_trees(&[], &[Node::Everywhere], 2);
        (forgery.pages, forgery.record_bytes) = (vec![0; CHUNK_BYTES], CHUNK_BYTES);
        let mut sealed = plaintext.to_vec();
        let tag = key.seal_region(&mut sealed);
        sealed.extend(tag);
        let slot =
            slot.unwrap_or(8 | (sealed.len() as u32) << 16) ^ u32::from_le_bytes(key.slot_mask());
        forgery.pages[4..8].copy_from_slice(&slot.to_le_bytes());
        forgery.pages[8..][..sealed.len()].copy_from_slice(&sealed);
        let atlas = forgery.atlas().unwrap();
        atlas.open(atlas.locate(at(0.0, 0.0), None), &key, read_from(&forgery.pages))
    };
    let place = Place::at(at(1.0, 2.0));
    assert_eq!(open(&pack_flagged(&[&place; 4]), None), Ok(vec![place.clone(); 4]));
    let bomb = [vec![1], miniz_oxide::deflate::compress_to_vec(&vec![0; 5 << 20], 1)].concat();
    for (plaintext, slot, expected) in [
        (pack_flagged(&[&place; 5]), None, "it has more places than its region may"),
        (bomb, None, "it unpacks to more than the limit"),
        (vec![], None, "its compression is unknown"),
        (vec![1, 0xff], None, "its compressed data is malformed"),
        (vec![0, 1, 2], None, "a place in it is malformed"),
        (vec![0], Some(0), "its region does not decrypt"),
        (vec![0], Some(u32::MAX), "its region does not decrypt"),
    ] {
        assert_eq!(open(&plaintext, slot), Err(Error::Cell(expected)));
    }
}

#[test]
fn damage_anywhere_fails_its_own_chunk_and_no_other() {
    let places = noisy_town(200, 40);
    let world = World::new(small(2, 12), &places);
    let (entry, sound) =
        (world.made.manifest.file(Manifest::PAGES).unwrap(), world.file(Manifest::PAGES));
    assert!(entry.chunks() > 2 && world.report.record_bytes < CHUNK_BYTES);
    let record_bytes = world.report.record_bytes;
    for at in
        (0..sound.len()).step_by(record_bytes).flat_map(|start| [start, start + record_bytes - 1])
    {
        let mut pages = sound.to_vec();
        pages[at] ^= 1;
        for (chunk, number) in pages.chunks(CHUNK_BYTES).zip(0..) {
            assert_eq!(
                entry.check_chunk(number, chunk).is_err(),
                number as usize == at / CHUNK_BYTES
            );
        }
    }
    let first = &sound[..CHUNK_BYTES];
    for (number, bytes) in
        [(1, first), (0, &first[..record_bytes]), (entry.chunks(), &[]), (u32::MAX, &[])]
    {
        assert_eq!(entry.check_chunk(number, bytes), Err(Error::Hash("chunk")));
    }
    let region = world.atlas.locate(places[0].position, None);
    for pages in [Vec::new(), sound.iter().map(|byte| byte ^ 1).collect()] {
        assert_eq!(
            world.atlas.open(region, &world.key(region), read_from(&pages)),
            Err(Error::Hash("page"))
        );
    }
    let atlas = &world.file(Manifest::ATLAS)[1..];
    assert!(matches!(Atlas::new(&world.made.manifest, atlas), Err(Error::Hash(_))));
}

proptest! {
    #![proptest_config(seeded(200))]

    /// A user downloads again after `Error::Hash`, which would tell the provider where she is.
    #[test]
    fn nothing_that_passes_a_download_fails_a_hash_later(damage in Damage::any(), is_atlas: bool) {
        static SOUND: LazyLock<(Forgery, Vec<(Position, CellKey)>)> = LazyLock::new(|| {
            let (places, plan) = (town(60), small(2, 12));
            let world = World::new(plan, &places);
            let user = |place: &Place| (place.position, world.key(world.atlas.locate(place.position, None)));
            (Forgery::of(&world), places.iter().step_by(6).map(user).collect())
        });
        let mut forgery = SOUND.0.clone();
        let spoiled = if is_atlas { &mut forgery.atlas } else { &mut forgery.pages };
        *spoiled = damage.apply(spoiled);
        forgery.pages.resize(SOUND.0.pages.len(), 0);
        let manifest = forgery.manifest().unwrap();
        manifest.file(Manifest::PAGES).unwrap().check(&forgery.pages).unwrap();
        match Atlas::new(&manifest, &forgery.atlas) {
            Err(error) => prop_assert!(is_atlas && !matches!(error, Error::Hash(_))),
            Ok(atlas) => {
                for (position, key) in &SOUND.1 {
                    let opened = atlas.open(atlas.locate(*position, None), key, read_from(&forgery.pages));
                    prop_assert!(matches!(opened, Ok(_) | Err(Error::Cell(_))));
                }
            }
        }
    }
}
