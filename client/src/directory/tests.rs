use std::sync::LazyLock;

use libp2p::identity::ed25519::Keypair;
use olbsq_protocol::limits::MAX_ADVERTS;
use olbsq_protocol::{
    Advert, Announcement, Credential, Header, Place, Plan, Position, Publication, system_rng,
};

use super::entry::MAX_HOLDERS;
use super::*;
use crate::net::Origin;
use crate::store::peer_id_of;

const NOW: u64 = 1_800_000_000_000;

fn publication(publisher: &Keypair, name: &str, epoch: u64) -> Publication {
    let (mut plan, places) = (Plan::new(name), [Place::at(Position::new(1.0, 1.0).unwrap())]);
    plan.epoch = epoch;
    Publication::new(&plan, &places, publisher, &mut system_rng(), &mut |_, _| {}).unwrap()
}

fn header(publisher: &Keypair, name: &str, epoch: u64) -> Header {
    publication(publisher, name, epoch).manifest.header().clone()
}

/// One header signed again under a new key, which is all that a flood needs.
fn junk() -> Advert {
    junk_of(&Keypair::generate(), 0)
}

/// Each `face` is another header for the same epoch.
fn junk_of(key: &Keypair, face: u8) -> Advert {
    static SAMPLE: LazyLock<Header> = LazyLock::new(|| header(&Keypair::generate(), "junk", 1));
    let bytes = SAMPLE.as_bytes();
    let mut body = [&bytes[..10], &key.public().to_bytes(), &bytes[42..bytes.len() - 64]].concat();
    // The last byte of the manifest's hash, before the count of extensions.
    *body.iter_mut().nth_back(8).unwrap() ^= face;
    advert(&Header::decode(&[body.clone(), key.sign(&body)].concat()).unwrap(), key, NOW)
}

fn announcement(issued_ms: u64) -> Announcement {
    Announcement { addresses: vec![], issued_ms, expires_ms: issued_ms + 1000, answers: true }
}

fn advert(header: &Header, announcer: &Keypair, issued_ms: u64) -> Advert {
    Advert::sign(header, announcement(issued_ms), announcer).unwrap()
}

fn certified(made: &Publication, publisher: &Keypair, replica: &Keypair) -> Advert {
    let (header, certificate) =
        (made.manifest.header(), Credential::certify(&made.secret, publisher));
    let credential = Credential::new(header, &made.secret, &certificate, peer_id_of(replica));
    Advert::sign_with(header, announcement(NOW), Some(&credential.unwrap()), replica).unwrap()
}

fn from(host: u8) -> Option<Origin> {
    Some(Origin::Ip([127, 0, 0, host].into()))
}

fn hear(directory: &Directory, header: &Header, announcer: &Keypair) {
    directory.insert(&advert(header, announcer, NOW), from(1), NOW);
}

fn flood(directory: &Directory, count: usize) {
    (0..count).for_each(|_| _ = directory.insert(&junk(), from(1), NOW));
}

fn listing(directory: &Directory, name: &str, now_ms: u64) -> Option<Listing> {
    directory.listings(now_ms).into_iter().find(|listing| is_called(&listing.header, name))
}

#[test]
fn adverts_expire_are_renewed_and_cannot_be_replayed() {
    let (directory, key) = (Directory::default(), Keypair::generate());
    let header = header(&key, "a", 1);
    let hear = |issued_ms, now_ms| {
        let heard = directory.insert(&advert(&header, &key, issued_ms), from(1), now_ms);
        heard.is_worth_passing_on.then_some(heard.news.len())
    };
    assert_eq!(hear(NOW, NOW), Some(2));
    assert_eq!(hear(NOW + 500, NOW), Some(0), "a renewal is passed on, and is no news");
    assert_eq!([hear(NOW, NOW), hear(NOW + 500, NOW), hear(NOW + 86_400_000, NOW)], [None; 3]);
    assert_eq!(directory.listings(NOW + 1499).len(), 1);
    assert!(directory.listings(NOW + 1500).is_empty());
    assert_eq!(hear(NOW + 500, NOW + 1500), None);
}

#[test]
fn the_newest_epoch_that_is_answered_for_is_offered() {
    let (directory, [key, replica, mirror]) =
        (Directory::default(), [(); 3].map(|()| Keypair::generate()));
    let (old, new) = (header(&key, "a", 1), header(&key, "a", 2));
    hear(&directory, &new, &key);
    hear(&directory, &old, &replica);
    let found = listing(&directory, "a", NOW).unwrap();
    assert_eq!(
        (&found.header, found.holders.len(), &found.former.unwrap().header),
        (&new, 1, &old)
    );

    let later = NOW + 5000;
    let holding = Announcement { answers: false, addresses: vec![vec![0]], ..announcement(later) };
    directory.insert(&Advert::sign(&new, holding, &mirror).unwrap(), from(1), later);
    assert_eq!(listing(&directory, "a", later).unwrap().header, new);
    assert!(directory.insert(&advert(&old, &replica, later), from(1), later).is_worth_passing_on);
    assert_eq!(listing(&directory, "a", later).unwrap().header, old);
    assert_eq!(directory.newest_epoch(old.provider()), Some(2));

    directory.insert(&advert(&header(&key, "a", 1), &key, later), from(1), later);
    assert!(listing(&directory, "a", later).unwrap().rival.is_some(), "a second header");
}

#[test]
fn a_former_replica_cannot_crowd_out_the_holders_of_the_newest_epoch() {
    let (directory, key) = (Directory::default(), Keypair::generate());
    hear(&directory, &header(&key, "a", 2), &key);
    let former = publication(&key, "a", 1);
    for alias in [(); 2 * MAX_HOLDERS].map(|()| Keypair::generate()) {
        directory.insert(&certified(&former, &key, &alias), from(1), NOW);
    }
    assert_eq!(listing(&directory, "a", NOW).unwrap().header.epoch(), 2);
}

#[test]
fn a_wrong_clock_is_named_and_forgotten_at_the_first_advert_in_date() {
    let (directory, key, minute) = (Directory::default(), Keypair::generate(), 60_000);
    let header = header(&key, "a", 1);
    let hear = |issued_ms| directory.insert(&advert(&header, &key, issued_ms), from(1), NOW);
    let said = |name| directory.wrong_clock(Some(name), NOW).map(|error| error.to_string());
    for (issued_ms, words) in [(NOW - 6 * minute, "6 min ago"), (NOW + 180 * minute, "3 h ahead")] {
        assert!(
            hear(issued_ms).is_misdated
                && said("a").unwrap().contains(words)
                && said("b").is_none()
        );
    }
    assert!(!hear(NOW - 2000).is_misdated, "it ran out on its way");
    assert!(hear(NOW + 30 * minute).is_worth_passing_on && said("a").is_none());
    assert!(hear(NOW).is_worth_passing_on, "the clock has been put right");
}

#[test]
fn a_conflict_outlasts_its_adverts_and_a_flood_and_reaches_newcomers() {
    let (directory, key, later) = (Directory::default(), Keypair::generate(), NOW + 86_400_000);
    let [first, second] = [(); 2].map(|()| header(&key, "a", 1));
    hear(&directory, &first, &key);
    let heard = directory.insert(&advert(&second, &key, NOW), from(1), NOW);
    assert!(matches!(heard.news[..], [News::Conflict { epoch: 1, .. }]));
    flood(&directory, 2 * MAX_ADVERTS + 20);
    assert!(directory.listings(later).is_empty(), "evidence alone lists nobody");

    let restarted = Directory::default();
    restarted.restore(&directory.conflicts());
    for teller in [&directory, &restarted] {
        let newcomer = Directory::default();
        newcomer.insert(&advert(&first, &key, later), from(2), later);
        teller.adverts(later).iter().for_each(|advert| _ = newcomer.insert(advert, from(1), later));
        let found = listing(&newcomer, "a", later).unwrap();
        assert_eq!((found.rival, found.holders.len()), (Some(second.clone()), 1));
    }
    directory.insert(&advert(&header(&key, "a", 2), &key, later), from(1), later);
    assert!(
        directory.conflicts().is_empty()
            && listing(&directory, "a", later).unwrap().rival.is_none()
    );
}

#[test]
fn junk_conflicts_crowd_out_neither_a_later_one_nor_a_later_provider() {
    let (directory, key) = (Directory::default(), Keypair::generate());
    for junk in [(); 100].map(|()| Keypair::generate()) {
        (0..2).for_each(|face| _ = directory.insert(&junk_of(&junk, face), from(1), NOW));
    }
    flood(&directory, MAX_ADVERTS);
    (0..2).for_each(|_| hear(&directory, &header(&key, "late", 1), &key));
    let list = directory.adverts(NOW);
    assert!(list.len() <= MAX_ADVERTS);
    assert_eq!(list.iter().filter(|advert| advert.header().name() == "late").count(), 3);
}

#[test]
fn a_flood_through_one_neighbour_shuts_out_neither_earlier_nor_later_providers() {
    let (directory, [early, late]) = (Directory::default(), [(); 2].map(|()| Keypair::generate()));
    hear(&directory, &header(&early, "early", 1), &early);
    flood(&directory, MAX_ADVERTS + 20);
    hear(&directory, &header(&late, "late", 1), &late);
    assert!(listing(&directory, "late", NOW).is_some());
    assert_eq!(directory.adverts(NOW).len(), MAX_ADVERTS);

    hear(&directory, &header(&early, "early", 2), &early);
    flood(&directory, MAX_ADVERTS);
    assert_eq!(
        listing(&directory, "early", NOW).unwrap().header.epoch(),
        2,
        "it kept its seniority"
    );
}

#[test]
fn a_used_provider_outlasts_any_flood_and_neighbours_cannot_tell() {
    let (key, junk) = (Keypair::generate(), Vec::from_iter((0..2 * MAX_ADVERTS).map(|_| junk())));
    let hers = advert(&header(&key, "hers", 1), &key, NOW);
    let [user, other] = [true, false].map(|is_used| {
        let directory = Directory::default();
        if is_used {
            directory.protect(hers.header().provider());
        }
        let adverts = junk[..MAX_ADVERTS].iter().chain([&hers]).chain(&junk[MAX_ADVERTS..]);
        let passed = Vec::from_iter(
            adverts.map(|one| directory.insert(one, from(1), NOW).is_worth_passing_on),
        );
        let listed =
            Vec::from_iter(directory.adverts(NOW).iter().map(|one| one.as_bytes().to_vec()));
        (listing(&directory, "hers", NOW).is_some(), passed, listed)
    });
    assert!(user.0 && !other.0);
    assert!((user.1, user.2) == (other.1, other.2));
}

#[test]
fn false_holders_are_capped_and_push_out_neither_a_true_replica_nor_an_older_mirror() {
    let (directory, [key, mirror]) = (Directory::default(), [(); 2].map(|()| Keypair::generate()));
    hear(&directory, &header(&key, "a", 1), &mirror);
    let newest = publication(&key, "a", 2);
    let header = newest.manifest.header();
    (0..3 * MAX_HOLDERS).for_each(|_| hear(&directory, header, &Keypair::generate()));

    assert!(directory.insert(&certified(&newest, &key, &key), from(1), NOW).is_worth_passing_on);
    hear(&directory, header, &mirror);
    let holders = listing(&directory, "a", NOW).unwrap().holders;
    assert_eq!(holders.len(), MAX_HOLDERS);
    assert!(
        [key, mirror].iter().all(|key| holders.iter().any(|holder| holder.peer == peer_id_of(key)))
    );
}

#[test]
fn an_id_is_never_taken_for_a_name() {
    let real = header(&Keypair::generate(), "real", 1);
    let thief = header(&Keypair::generate(), &real.provider().to_string(), 1);
    assert!(is_called(&real, thief.name()) && !is_called(&thief, thief.name()));
}
