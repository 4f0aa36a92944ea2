use libp2p::identity::ed25519::Keypair;
use olbsq_protocol::{Announcement, Place, Plan, Position, Publication, system_rng};

use super::*;

const NOW: u64 = 1_800_000_000_000;

fn header(publisher: &Keypair, name: &str, epoch: u64) -> Header {
    let (mut plan, places) = (Plan::new(name), [Place::at(Position::new(1.0, 1.0).unwrap())]);
    plan.epoch = epoch;
    let made = Publication::new(&plan, &places, publisher, &mut system_rng(), &mut |_, _| {});
    made.unwrap().manifest.header().clone()
}

fn advert(header: &Header, announcer: &Keypair, issued_ms: u64) -> Advert {
    let announcement =
        Announcement { addresses: vec![], issued_ms, expires_ms: issued_ms + 1000, answers: true };
    Advert::sign(header, announcement, announcer).unwrap()
}

fn from(host: u8) -> Option<Origin> {
    Some(Origin::Ip([127, 0, 0, host].into()))
}

#[test]
fn adverts_expire_are_renewed_and_cannot_be_replayed() {
    let (directory, key) = (Directory::new(), Keypair::generate());
    let header = header(&key, "a", 1);
    let hear = |issued_ms, now_ms| {
        directory.insert(advert(&header, &key, issued_ms), from(1), now_ms).map(|news| news.len())
    };
    assert_eq!(hear(NOW, NOW), Some(2));
    assert_eq!(hear(NOW + 500, NOW), Some(0), "a renewal is passed on, and is no news");
    assert_eq!([hear(NOW, NOW), hear(NOW + 500, NOW), hear(NOW + 86_400_000, NOW)], [None; 3]);
    assert_eq!(directory.listings(NOW + 1499).len(), 1);
    assert!(directory.listings(NOW + 1500).is_empty());
    assert_eq!(hear(NOW + 500, NOW + 1500), None);
}

#[test]
fn an_older_epoch_stays_refused_after_the_newer_has_expired() {
    let (directory, key) = (Directory::new(), Keypair::generate());
    let (old, new) = (header(&key, "a", 1), header(&key, "a", 2));
    directory.insert(advert(&old, &Keypair::generate(), NOW), from(1), NOW).unwrap();
    directory.insert(advert(&new, &key, NOW), from(1), NOW).unwrap();
    let listing = directory.select(None, NOW).unwrap();
    assert_eq!((listing.header, listing.holders.len()), (new, 1));
    assert_eq!(directory.insert(advert(&old, &key, NOW + 5000), from(1), NOW + 5000), None);
}

#[test]
fn both_headers_of_a_conflict_are_kept_as_evidence() {
    let (directory, key) = (Directory::new(), Keypair::generate());
    let news =
        [(); 3].map(|()| directory.insert(advert(&header(&key, "a", 1), &key, NOW), from(1), NOW));
    assert!(
        matches!(news[1].as_deref(), Some([Event::Conflict { epoch: 1, .. }, ..]))
            && news[2].is_none()
    );
    assert!(directory.select(None, NOW).unwrap().rival.is_some());
    assert_eq!(directory.adverts(NOW).len(), 2);
}

#[test]
fn a_flood_neither_grows_the_directory_nor_shuts_others_out() {
    let (directory, key) = (Directory::new(), Keypair::generate());
    let hear = |header: &Header, host| {
        directory.insert(advert(header, &Keypair::generate(), NOW), from(host), NOW)
    };
    let [early, flood, late] =
        ["early", "flood", "late"].map(|name| header(&Keypair::generate(), name, 1));
    hear(&early, 2);
    (0..MAX_ADVERTS + 20).for_each(|_| _ = hear(&flood, 2));
    hear(&late, 1);
    assert_eq!(directory.adverts(NOW).len(), MAX_ADVERTS);
    assert_eq!(directory.listings(NOW).len(), 3);

    let thief = header(&key, &early.provider().to_string(), 1);
    hear(&thief, 3);
    assert_eq!(
        directory.select(Some(thief.name()), NOW).unwrap().header,
        early,
        "an id is never taken for a name"
    );
}
