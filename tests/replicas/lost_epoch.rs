//! The provider dies before any replica has its newest epoch.

use serde_json::Value;

use crate::support::{Node, Sandbox};
use crate::{API, ask, copy_publications, status, until, until_at};

/// Gives the replica and its epoch. The user of the home `u` has used the lost one.
fn replica_left_behind(sandbox: &Sandbox, advert_lifetime: &str) -> (Node, Value) {
    copy_publications(sandbox, "r");
    let replica = sandbox.node(&format!("--home r {API}"));
    let newest = sandbox.run("publish helsinki.csv --home p --json").json()["epoch"].clone();
    let flags = format!("--home p --peer {} --advert-lifetime {advert_lifetime}", replica.address);
    let provider = sandbox.node(&flags);
    until(&replica, "/behind", |behind| behind == true);
    assert_eq!(ask(sandbox, &provider.address, "").json()["epoch"], newest);
    let held = status(&replica)["publication"]["epoch"].clone();
    (replica, held)
}

#[test]
fn once_its_adverts_have_expired_the_former_epoch_is_offered_to_all_who_have_not_used_it() {
    let sandbox = Sandbox::helsinki("");
    let (replica, held) = replica_left_behind(&sandbox, "3s");
    let offered = |providers: &Value| providers[0]["epoch"] == held;
    until_at(&replica, "/v1/providers", "", offered);
    let newcomer = sandbox.node(&format!("--home newcomer --peer {}", replica.address));
    newcomer.wait_for("holder");
    assert_eq!(ask(&sandbox, &newcomer.address, "--home new").json()["epoch"], held);
    let refused = ask(&sandbox, &replica.address, "--timeout 1s");
    refused.fails(5, "which this home has used").fails(5, "wait for the provider");
    assert_eq!(status(&replica)["behind"], true);
}

#[test]
fn while_its_adverts_last_a_new_user_turns_to_the_former_epoch_in_the_end() {
    let sandbox = Sandbox::helsinki("");
    let (replica, held) = replica_left_behind(&sandbox, "10min");
    for _ in 0..2 {
        assert_eq!(
            ask(&sandbox, &replica.address, "--home new --timeout 1s").json()["epoch"],
            held
        );
    }
    ask(&sandbox, &replica.address, "--timeout 1s").fails(3, "cannot reach");
}
