//! A provider and two users from the library, on loopback.
//!
//! Run it with `cargo run --example network`.

use std::error::Error;
use std::path::Path;

use olbsq_import::{Options, Source};
use olbsq_node::protocol::{NearestPlan, Plan, Position};
use olbsq_node::{Area, Event, Events, Filter, Home, Node, NodeConfig, Request, Setup, User};

async fn provide(home: Home, file: &Path) -> Result<(Node, Events), Box<dyn Error>> {
    let sources = [Source::Path(file.into())];
    let places = olbsq_import::read(&sources, &Options::default(), &mut |_| {})?.places;
    let mut plan = Plan::new("helsinki");
    plan.nearest = Some(NearestPlan::new(20));
    plan.credit = "© OpenStreetMap contributors".into();
    Setup::new(plan, &places).publish(home.publisher()?)?;
    Ok(Node::start(home, NodeConfig::default()).await?)
}

async fn ask(user: &User, lat: f64, lon: f64) -> Result<(), Box<dyn Error>> {
    let position = Position::new(lat, lon)?;
    let mut request = Request::new(Area::Nearest { position, count: 3, radius_m: None });
    request.filter = Filter::new(["pharmacy"], "");
    let results = user.query(&request).await?;
    for found in results.places {
        let name = found.place.name.unwrap_or_default();
        println!("{:4.0} m  {name}", found.distance_m.unwrap_or_default());
    }
    println!("{}\n", results.header.credit());
    Ok(())
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let home = |name: &str| Home::new(folder.path().join(name));
    let sample = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/helsinki.csv"));
    let (provider, mut events) = provide(home("provider"), sample).await?;

    let mut config = NodeConfig::default();
    config.user.peers.push(provider.addresses().remove(0).into());
    // She dials her peers for each query, and keeps no connection open.
    let user = User::new(home("user"), config.user.clone())?;
    ask(&user, 60.1699, 24.9384).await?;
    // A node stays connected, and hears of providers by gossip.
    let (node, _) = Node::start(home("node"), config).await?;
    ask(&node.user(), 60.1675, 24.9512).await?;

    node.stop().await;
    provider.stop().await;
    while let Some(event) = events.next().await {
        if let Event::Transfer(seen) = event {
            println!("The provider saw {} bytes from {}", seen.bytes_in, seen.peer);
        }
    }
    Ok(())
}
