//! Replicas and private fetch between today's binary and that of format 2, which `OLBSQ_RELEASED` names.

use crate::support::{HELSINKI, Sandbox};
use crate::{API, allow_peer, id_of, until};

/// Each release in turn as the provider's, with the other as the user's and the replica's.
fn pairs() -> [(Sandbox, Sandbox); 2] {
    [(Sandbox::released(), Sandbox::default()), (Sandbox::default(), Sandbox::released())]
}

#[test]
#[ignore = "needs the released binary; .ci/compatibility runs it"]
fn each_follows_the_other_and_fetches_privately_from_it() {
    for (providing, following) in pairs() {
        let flags = "--nearest 5 --private-fetch on --no-categories";
        providing.run(&format!("publish '{HELSINKI}' --home p {flags}")).ok();
        let listed = id_of(&following, "r");
        let provider = providing.node(&format!("--home p --allow-replica {listed}"));
        let replica =
            following.node(&format!("--home r --replica-of helsinki --peer {}", provider.address));
        replica.wait_for("serving");
        drop(provider);

        let query = format!("query --peer {} --at 60.171,24.9414 --json", replica.address);
        let [fetched, downloaded] =
            ["private", "all"].map(|how| providing.run(&format!("{query} --fetch {how}")).json());
        assert_eq!(fetched["places"].as_array().unwrap().len(), 5);
        assert_eq!(fetched["places"], downloaded["places"]);
    }
}

#[test]
#[ignore = "needs the released binary; .ci/compatibility runs it"]
fn todays_replica_stops_when_its_released_provider_closes() {
    let [(providing, following), _] = pairs();
    providing.run(&format!("publish '{HELSINKI}' --home p")).ok();
    let seed = following.node("--home seed");
    let peer = format!("--peer {}", seed.address);
    let flags = format!("--home p {peer} --allow-replica {}", id_of(&following, "r"));
    let provider = providing.node(&flags);
    let replica = following.node(&format!("--home r --replica-of helsinki {peer} {API}"));
    replica.wait_for("serving");

    drop(provider);
    allow_peer(&providing, id_of(&providing, "u"), 5);
    let _provider = providing.node(&format!("{flags} --members members.toml"));
    until(&replica, "/replica/stopped", |stopped| stopped == true);
}
