//! Which provider a name means.

use olbsq_client::platform::Storage;
use olbsq_client::{Error, Results};

use crate::world::*;

/// The holder, and its provider's id.
fn provider(number: u8, name: &str, epoch: u64) -> (Holder, String) {
    let publication = publish(Kind::Grid, number, name, epoch);
    (Holder::replica(&publication), publication.manifest.header().provider().to_string())
}

fn ask(world: &World, wanted: Option<&str>, is_member: bool) -> Result<Results, Error> {
    let (mut config, mut request) = (world.config(&[0]), usual_request());
    (config.member, request.provider) = (is_member, wanted.map(str::to_owned));
    world.ask(config, &request)
}

fn is_refused_as_changed(outcome: Result<Results, Error>) -> bool {
    matches!(outcome, Err(Error::ProviderChanged { .. }))
}

#[test]
fn a_name_stays_with_its_first_provider_until_she_gives_the_namesakes_id() {
    let ((first, first_id), (namesake, id)) = (provider(0, "town", 1), provider(1, "town", 1));
    let world = World::new([Holder::bootstrap(), first]);
    assert!(!check_usual(ask(&world, None, false)).provider_changed);
    world.add(namesake);
    assert_eq!(
        check_usual(ask(&world, Some("town"), false)).header.provider().to_string(),
        first_id
    );
    world.remove(1);
    // Twice, since being asked by its name must not make it the name's owner.
    for wanted in [Some("town"), None] {
        assert!(is_refused_as_changed(ask(&world, wanted, true)));
        assert!(check_usual(ask(&world, wanted, false)).provider_changed);
    }
    for wanted in [&id, "town"] {
        assert!(!check_usual(ask(&world, Some(wanted), true)).provider_changed);
    }
}

#[test]
fn two_providers_that_are_both_new_to_her_are_ambiguous() {
    let world = World::new([provider(0, "town", 1).0, provider(1, "town", 1).0]);
    assert!(
        matches!(ask(&world, Some("town"), false), Err(Error::Ambiguous(both)) if both.len() == 2)
    );
}

#[test]
fn a_provider_that_she_asks_by_id_cannot_rename_itself_into_a_known_name() {
    let (bars, id) = provider(1, "bars", 1);
    let world = World::new([Holder::bootstrap(), provider(0, "town", 1).0, bars]);
    ["town", &id].into_iter().for_each(|wanted| _ = check_usual(ask(&world, Some(wanted), false)));
    [1, 2].into_iter().for_each(|holder| world.remove(holder));
    world.add(provider(1, "town", 2).0);
    (0..2).for_each(|_| assert!(!check_usual(ask(&world, Some(&id), false)).provider_changed));
    assert!(is_refused_as_changed(ask(&world, Some("town"), true)));
}

#[test]
fn a_member_who_names_no_provider_does_not_sign_for_whichever_is_left() {
    let world = World::new([Holder::bootstrap(), provider(0, "town", 1).0]);
    check_usual(ask(&world, None, true));
    world.remove(1);
    world.add(provider(1, "other", 1).0);
    assert!(is_refused_as_changed(ask(&world, None, true)));
    check_usual(ask(&world, Some("other"), true));
    check_usual(ask(&world, None, true));
}

#[test]
fn a_damaged_record_of_another_provider_stops_only_a_member() {
    let (world, (_, other)) = (World::new([provider(0, "town", 1).0]), provider(1, "town", 1));
    world.memory().replace(format!("home/seen/{other}").as_ref(), b"damaged").unwrap();
    assert!(matches!(ask(&world, None, true), Err(Error::Stored { .. })));
    check_usual(ask(&world, None, false));
}
