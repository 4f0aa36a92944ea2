//! Downloads: once, resumed, capped, and again in full after damage.

use crate::support::{Node, Sandbox};
use crate::{STATION, check_station, flip_byte};

fn served(provider: &Node) -> u64 {
    provider.metric("olbsq_served_bytes_total") as u64
}

#[test]
fn damage_anywhere_means_fetching_everything_again_with_the_keys_in_hand() {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node("--home p --api 127.0.0.1:0");
    let total =
        sandbox.run("inspect --home p --json").json()["publication"]["bytes"].as_u64().unwrap();
    let ask = || {
        check_station(
            &sandbox.run(&format!("query --peer {} {STATION} --json", provider.address)).json(),
        )
    };
    ask();
    ask();
    assert_eq!(served(&provider), total);

    let flip: fn(&std::path::Path) = |path| flip_byte(path, 3);
    let cut: fn(&std::path::Path) =
        |path| std::fs::write(path, &std::fs::read(path).unwrap()[..20]).unwrap();
    let remove: fn(&std::path::Path) = |path| std::fs::remove_file(path).unwrap();
    let files = ["files/catalog", "files/index", "files/parameters", "manifest"];
    let cases: Vec<_> = files
        .iter()
        .flat_map(|file| [flip, cut, remove].map(|spoil| (*file, spoil)))
        .chain([("checked", flip)])
        .collect();
    for (downloads, (file, spoil)) in (2..).zip(&cases) {
        spoil(&sandbox.cached("u").join(file));
        ask();
        assert_eq!(served(&provider), downloads * total, "{file}");
    }
    assert_eq!(provider.finish("transfer").len(), 2 + cases.len());
}

#[test]
fn an_interrupted_download_fetches_only_what_is_missing() {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node("--home p --api 127.0.0.1:0");
    let ask = || {
        check_station(
            &sandbox.run(&format!("query --peer {} {STATION} --json", provider.address)).json(),
        )
    };
    ask();
    let (before, catalog) = (served(&provider), sandbox.cached("u").join("files/catalog"));
    let missing = catalog.metadata().unwrap().len();
    std::fs::write(catalog, "").unwrap();
    assert_eq!(sandbox.run("inspect --json").json()["cache"][0]["state"], "damaged");
    std::fs::remove_file(sandbox.cached("u").join("checked")).unwrap();
    assert_eq!(sandbox.run("inspect --json").json()["cache"][0]["state"], "partial");
    ask();
    assert_eq!(served(&provider) - before, missing);
}

#[test]
fn queries_that_share_a_home_download_once() {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node("--home p --api 127.0.0.1:0");
    let query = format!("query --peer {} {STATION} --json", provider.address);
    std::thread::scope(|scope| {
        (0..6).for_each(|_| _ = scope.spawn(|| check_station(&sandbox.run(&query).json())))
    });
    assert_eq!(served(&provider), sandbox.run("inspect --json").json()["cache"][0]["bytes"]);
}

#[test]
fn the_download_and_the_cache_are_capped() {
    let sandbox = Sandbox::helsinki("");
    sandbox.run("publish helsinki.csv --home q --name second").ok();
    let (first, second) = (sandbox.node("--home p --api 127.0.0.1:0"), sandbox.node("--home q"));
    let ask = |provider: &Node, flags: &str| {
        sandbox.run(&format!("query --peer {} {STATION} --json {flags}", provider.address))
    };
    ask(&first, "--max-download 50kB").fails(2, "--max-download");
    ask(&first, "--max-cache 50kB").fails(2, "--max-cache");
    assert_eq!(served(&first), 0);
    for provider in [&first, &second] {
        check_station(&ask(provider, "--max-cache 100kB").json());
    }
    ask(&first, "--max-cache 50kB").fails(2, "--max-cache");
    let cache = sandbox.run("inspect --json").json()["cache"].clone();
    assert!(cache.as_array().unwrap().len() == 1 && cache[0]["name"] == "second", "{cache}");
}

#[test]
fn a_restarted_mirror_serves_without_the_provider() {
    let sandbox = Sandbox::helsinki("");
    let provider = sandbox.node("--home p");
    let mirror = sandbox.node(&format!("--home m --mirror helsinki --peer {}", provider.address));
    assert_eq!(mirror.wait_for("serving")["answers"], false);
    drop((provider, mirror));
    assert!(crate::snapshot(&sandbox.path("m")).keys().all(|path| !path.ends_with("secret")));

    let mirror = sandbox.node("--home m --mirror helsinki");
    mirror.wait_for("holder");
    sandbox
        .run(&format!("query --peer {} {STATION} --timeout 200ms", mirror.address))
        .fails(3, "no node is known to answer");
    assert_eq!(sandbox.run("inspect --json").json()["cache"][0]["state"], "whole");
}
