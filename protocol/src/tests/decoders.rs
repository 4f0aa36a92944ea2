use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;
use crate::message::*;

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Truncates, extends or alters bytes, so that the result always differs.
#[derive(Clone, Debug)]
pub(crate) enum Damage {
    Cut(Index),
    Extend(Vec<u8>),
    Alter(Index, Vec<u8>),
}

impl Damage {
    pub(crate) fn any() -> impl Strategy<Value = Self> {
        let bytes = || prop::collection::vec(prop_oneof![1..=255u8, Just(255)], 1..10);
        prop_oneof![
            any::<Index>().prop_map(Self::Cut),
            bytes().prop_map(Self::Extend),
            (any::<Index>(), bytes()).prop_map(|(at, mask)| Self::Alter(at, mask)),
        ]
    }

    pub(crate) fn apply(&self, bytes: &[u8]) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        match self {
            Self::Cut(at) => bytes.truncate(at.index(bytes.len())),
            Self::Extend(more) => bytes.extend(more),
            Self::Alter(at, mask) => {
                let at = at.index(bytes.len());
                bytes[at..].iter_mut().zip(mask).for_each(|(byte, mask)| *byte ^= mask);
            }
        }
        bytes
    }
}

static WORLDS: LazyLock<[World; 2]> =
    LazyLock::new(|| [Scheme::Hardened, Scheme::Paper].map(|scheme| World::new(scheme, 40)));

pub(super) fn advert(header: &Header) -> Advert {
    let addresses = vec![vec![4, 127, 0, 0, 1, 6, 0x0f, 0xa1]];
    let issued_ms = NOW * 1000;
    let announcement =
        Announcement { addresses, issued_ms, expires_ms: issued_ms + 300_000, answers: true };
    Advert::sign(header, announcement, &keypair(3)).unwrap()
}

/// Signs a header's or an advert's damaged bytes again, as their dishonest author would.
fn signed_again(damage: &Damage, bytes: &[u8], author: u8) -> Vec<u8> {
    let body = damage.apply(&bytes[..bytes.len() - 64]);
    [body.clone(), keypair(author).sign(&body)].concat()
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_damaged_signed_or_hashed_file_is_refused(damage in Damage::any()) {
        let Publication { manifest, secret, files } = &WORLDS[0].publication;
        let header = manifest.header();
        prop_assert!(Header::decode(&damage.apply(header.as_bytes())).is_err());
        prop_assert!(Advert::decode(&damage.apply(advert(header).as_bytes())).is_err());
        prop_assert!(Manifest::decode(header, damage.apply(manifest.as_bytes())).is_err());
        prop_assert!(Secret::decode(header, &damage.apply(&secret.encode())).is_err());
        prop_assert!(CheckedParameters::check(manifest, damage.apply(&files[0].1), &mut rng(0)).is_err());
        prop_assert!(Catalog::new(manifest, &damage.apply(&files[1].1)).is_err());
        prop_assert!(manifest.files()[2].check(&damage.apply(&files[2].1)).is_err());
    }

    #[test]
    fn whatever_an_author_signs_is_refused_or_usable(damage in Damage::any(), radius in 0.0..1e8) {
        let header = WORLDS[0].provider.header();
        if let Ok(header) = Header::decode(&signed_again(&damage, header.as_bytes(), 1)) {
            let grid = header.grid();
            prop_assert!(grid.window(places()[5].position, radius).lies_in(grid.size()));
            let largest = header.max_radius_m().unwrap_or(radius);
            prop_assert!(header.allows(grid.window_size(largest)).is_ok());
        }
        if let Ok(advert) = Advert::decode(&signed_again(&damage, advert(header).as_bytes(), 3)) {
            prop_assert_eq!(advert.header(), header);
        }
    }

    #[test]
    fn a_manifest_that_its_author_damaged_is_refused_or_consistent(damage in Damage::any()) {
        let manifest = &WORLDS[0].publication.manifest;
        let (bytes, header) = (damage.apply(manifest.as_bytes()), manifest.header().as_bytes());
        // The hash comes last but for the extension count and the signature.
        let hash = ManifestHash::of(&bytes).0;
        let body = [&header[..header.len() - 104], &hash, &[0; 8]].concat();
        let header = Header::decode(&[body.clone(), keypair(1).sign(&body)].concat()).unwrap();
        if let Ok(manifest) = Manifest::decode(&header, bytes) {
            for file in manifest.files() {
                prop_assert_eq!(file.span(0..file.chunks()), 0..file.size());
            }
        }
    }

    #[test]
    fn a_message_has_one_encoding(damage in Damage::any()) {
        macro_rules! holds_for {
            ($($kind:ident: $message:expr),+) => {$(
                let bytes = damage.apply(&$message.encode());
                if let Ok(message) = $kind::decode(&bytes) {
                    prop_assert_eq!(&message.encode(), &bytes);
                }
            )+};
        }
        let manifest = ManifestHash([1; 32]);
        let (hello, token) = (Hello { manifest, nonce: [2; 32] }, Token { expires_s: 3, mac: [4; 32] });
        let (size, payload) = (Size { columns: 5, rows: 6 }, vec![7; 40]);
        holds_for!(
            TransferRequest: TransferRequest::Hello(hello),
            TransferRequest: TransferRequest::Query(BlindedQuery { hello, token, size, payload: payload.clone() }),
            TransferReply: TransferReply::Offer(Offer { token, proof: payload.clone() }),
            TransferReply: TransferReply::Answer(Answer { payload: payload.clone() }),
            TransferReply: TransferReply::Refused(Refusal::new(Reason::QUOTA)),
            FileRequest: FileRequest::Chunks { manifest, file: 1, first: 2, count: 3 },
            FileReply: FileReply::Bytes(&payload),
            AdvertRequest: AdvertRequest::All
        );
        let list = |adverts: &[&[u8]]| AdvertReply::pieces(adverts.iter()).flatten().collect::<Vec<u8>>();
        let bytes = damage.apply(&list(&[&payload, &[]]));
        if let Ok(reply) = AdvertReply::decode(&bytes) {
            prop_assert_eq!(&list(&reply.0), &bytes);
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_damaged_payload_is_refused(damage in Damage::any(), scheme in 0..2usize) {
        let (world, asked) = (&WORLDS[scheme], window(1, 1, 2, 1));
        let (user, hello) = world.begin(asked, 0);
        let offer = world.offer(&hello);
        let damaged = Offer { proof: damage.apply(&offer.proof), ..offer };
        prop_assert!(user.ask(&damaged).is_err());
        let (user, query) = world.ask(asked, 0);
        let damaged = BlindedQuery { payload: damage.apply(&query.payload), ..query.clone() };
        prop_assert!(world.answer(damaged).is_err());
        let damaged = Answer { payload: damage.apply(&world.answer(query).unwrap().payload) };
        prop_assert!(user.accept(&damaged, &mut rng(0)).is_err());
    }
}

#[test]
fn the_envelope_names_what_is_wrong() {
    let good = AdvertRequest::All.encode();
    assert_eq!(
        AdvertRequest::decode(&[&good[..], &[0]].concat()),
        Err(Error::TrailingBytes("request"))
    );
    assert!(AdvertRequest::decode(&[2, 0, 0, 0, 0, 0]).unwrap_err().is_from_later_version());
    let long = [good, vec![0; limits::MAX_REQUEST_BYTES]].concat();
    assert!(matches!(AdvertRequest::decode(&long), Err(Error::TooLarge { .. })));

    let huge_name = [b"OLBSQhdr\x01\0".to_vec(), vec![0; 32], vec![0x7f; 8], vec![0; 64]].concat();
    assert!(matches!(Header::decode(&huge_name), Err(Error::Malformed { what: "header", .. })));
    assert_eq!(
        FileReply::Bytes(b"ab").encode(),
        [FileReply::bytes_head(2), b"ab".to_vec()].concat()
    );
}

#[test]
fn unknown_extensions_are_skipped_and_unknown_schemes_are_nobodys_fault() {
    let header = WORLDS[0].provider.header().as_bytes();
    let sign = |body: Vec<u8>| Header::decode(&[body.clone(), keypair(1).sign(&body)].concat());
    let extension = [&1u64.to_le_bytes()[..], &[9, 0], &2u64.to_le_bytes(), b"hi"].concat();
    assert_eq!(sign([&header[..header.len() - 72], &extension].concat()).unwrap().name(), "test");

    let mut body = header[..header.len() - 64].to_vec();
    body[10 + 32 + 8 + "test".len() + 8] = 77;
    assert_eq!(sign(body).unwrap_err(), Error::UnknownScheme(77));
}
