//! A provider and two users from the library, on loopback.
//!
//! Run it with `cargo run --example network`.

use olbsq_import::{Options, Source};
use olbsq_node::protocol::{Plan, Position};
use olbsq_node::{Area, Event, Filter, Home, Node, NodeConfig, Request, User};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let home = |name: &str| Home::new(folder.path().join(name));

    let sample = Source::Bytes {
        name: "helsinki.csv".into(),
        bytes: include_bytes!("data/helsinki.csv").into(),
    };
    let places = olbsq_import::read(&[sample], &Options::default(), &mut |_| {})?.places;
    let mut plan = Plan::new("helsinki");
    plan.credit = "© OpenStreetMap contributors".into();
    let header = home("provider").publisher()?.publish(plan, &places, &|_| {})?;
    let (provider, mut events) = Node::start(home("provider"), NodeConfig::default()).await?;

    // One user runs a node, which hears of providers by gossip. The other just asks her peer.
    let mut config = NodeConfig::default();
    config.user.peers.push(provider.addresses().remove(0).into());
    let without_node = User::new(home("second"), config.user.clone())?;
    let (node, _) = Node::start(home("first"), config).await?;

    for (user, lat, lon) in [(node.user(), 60.1699, 24.9384), (without_node, 60.1675, 24.9512)] {
        let mut request =
            Request::new(Area::Around { position: Position::new(lat, lon)?, radius_m: 250.0 });
        (request.filter, request.limit) = (Filter::new(["cafe"], ""), Some(3));
        println!("Cafés near {lat},{lon}:");
        for found in user.query(&request).await?.places {
            println!(
                "  {:3.0} m  {}",
                found.distance_m.unwrap_or_default(),
                found.place.name.unwrap_or_default()
            );
        }
    }
    println!("{}\n", header.credit());

    node.stop().await;
    provider.stop().await;
    while let Some(event) = events.next().await {
        if let Event::Transfer(seen) = event {
            println!("The provider saw {:?} cells asked for by {}", seen.size, seen.peer);
        }
    }
    Ok(())
}
