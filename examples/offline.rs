//! The protocol with no network: Setup, the two rounds, and opening the cells.
//!
//! Run it with `cargo run --example offline`.

use olbsq_import::{Options, Source};
use olbsq_protocol::identity::{PeerId, ed25519};
use olbsq_protocol::{
    Catalog, CheckedParameters, Manifest, Peers, Plan, Position, Provider, Publication, Query,
    system_rng,
};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rng = &mut system_rng();

    // The provider encrypts every cell, once.
    let sample = Source::Bytes {
        name: "helsinki.csv".into(),
        bytes: include_bytes!("data/helsinki.csv").into(),
    };
    let places = olbsq_import::read(&[sample], &Options::default(), &mut |_| {})?.places;
    let made = Publication::new(
        &Plan::new("helsinki"),
        &places,
        &ed25519::Keypair::generate(),
        rng,
        &mut |_, _| {},
    )?;
    let file = |name| made.file(name).map(<[u8]>::to_vec).ok_or("Setup makes every required file");
    let (parameters, index, catalog) =
        (file(Manifest::PARAMETERS)?, file(Manifest::INDEX)?, file(Manifest::CATALOG)?);
    let provider = Provider::new(&made.manifest, parameters.clone(), made.secret, &rand::random())?;
    let header = made.manifest.header();
    println!(
        "Setup: {} places in a {} grid, {} bytes",
        places.len(),
        header.grid().size(),
        header.total_bytes()
    );

    // The user downloads all of it and checks the tables, once. Then she blinds her window.
    let checked = CheckedParameters::check(&made.manifest, parameters, rng)?;
    let (here, radius_m) = (Position::new(60.1699, 24.9384)?, 50.0);
    let query = Query::new(&checked, header.grid().window(here, radius_m), rng)?;

    // A transport would supply the peer ids, and a clock the time.
    let (peers, now_s) = (Peers { user: PeerId::random(), provider: PeerId::random() }, 0);
    let (user, hello) = query.begin(peers);
    let offer = provider.offer(&hello, peers, now_s, rng)?;
    println!("Round 1: the provider proves its secret in {} bytes", offer.proof.len());
    let (user, query) = user.ask(&offer)?;
    println!("Round 2: it sees the size {} and {} blinded bytes", query.size, query.payload.len());
    let answer = provider.answer(&provider.admit(query, peers, now_s)?, rng)?;
    let keys = user.accept(&answer, rng)?.keys();

    let mut near = Catalog::new(&made.manifest, &index)?.open_in_memory(&keys, &catalog)?;
    println!(
        "Her {} keys open {} places. Within {radius_m} m (© OpenStreetMap contributors):",
        keys.len(),
        near.len()
    );
    near.retain(|place| here.distance_m(place.position) <= radius_m);
    near.sort_by(|a, b| here.distance_m(a.position).total_cmp(&here.distance_m(b.position)));
    for place in near {
        println!("  {:3.0} m  {}", here.distance_m(place.position), place.name.unwrap_or_default());
    }
    Ok(())
}
