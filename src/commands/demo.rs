//! `olbsq demo`.

use clap::Args;
use olbsq_node::protocol::{Position, Scheme};
use olbsq_testnet::{Nearby, Tour, Visit};

use super::testnet;
use crate::failure::Failure;
use crate::output::{self, Align};

/// Who asks, and from where.
const USERS: [(&str, &str, f64, f64); 3] = [
    ("Aino", "Central Station", 60.1708, 24.9414),
    ("Bea", "Senate Square", 60.1692, 24.9522),
    ("Cleo", "the Old Church Park", 60.1661, 24.9392),
];
const RADIUS_M: f64 = 150.0;

/// Take a short tour: three users ask on a local testnet, and you see what the provider saw
#[derive(Args)]
#[command(after_help = "Example:\n  olbsq demo")]
pub(crate) struct Demo {
    /// hardened, or paper, which does not limit what a user can read
    #[arg(long, default_value_t)]
    scheme: Scheme,
}

impl Demo {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let (mut sample, binary) = (testnet::sample()?, testnet::binary()?);
        sample.plan.scheme = self.scheme;
        let spots = USERS.iter().map(|(.., lat, lon)| Position::new(*lat, *lon));
        let spots = spots.collect::<Result<Vec<_>, _>>().map_err(Failure::other)?;
        let places = output::counted(sample.places().len(), "place");
        output::line(format_args!(
            "Starting five nodes on this machine: a bootstrap node, a provider of {places}\n\
             in central Helsinki, and three users who know only the bootstrap node."
        ))?;

        let tour = testnet::to_the_end(Tour::take(&binary, sample, &spots, RADIUS_M))?;
        output::line(format_args!(
            "\nThe provider has encrypted its places in {} ({} scheme).\n\
             Each user hears of it by gossip, downloads all {}, and asks for the keys\n\
             of the cells within {} of her, without saying which cells those are.",
            output::grid(&tour.publication),
            tour.publication.scheme,
            output::bytes(tour.publication.bytes),
            output::distance(RADIUS_M),
        ))?;
        for ((name, spot, ..), visit) in USERS.iter().zip(&tour.visits) {
            print_visit(name, spot, visit)?;
        }
        let olbsq = testnet::program(&binary);
        output::line(format_args!(
            "\nThree spots, and the provider saw the same each time, under a throwaway peer id.\n\
             It does see when a user asks, and her IP address unless she goes through a relay.\n\
             Every result matches a plain scan of the data.\n\n\
             Places: {}\n\n\
             Next, keep a network running, with a map for each user:\n  {olbsq} testnet up\n\
             or do the same with places of your own:\n  {olbsq} testnet up --data places.csv",
            tour.publication.credit
        ))?;
        if let Some(caveat) = self.scheme.caveat() {
            output::note(format_args!("\nwarning: {caveat}"));
        }
        Ok(())
    }
}

fn print_visit(name: &str, spot: &str, visit: &Visit) -> Result<(), Failure> {
    /// The same for every user, so that the provider's columns line up.
    const PLACE_WIDTH: usize = 42;
    let saw = &visit.provider_saw;
    let ([columns, rows], peer) = (saw.size, saw.peer.to_string());
    let seen = [
        format!("a window of {columns}x{rows} cells, somewhere"),
        format!("{} bytes in, {} bytes out", saw.bytes_in, saw.bytes_out),
        format!("peer id …{}", &peer[peer.len().saturating_sub(12)..]),
    ];
    let mut nearest = visit.places.iter().filter_map(|Nearby { name, distance_m, .. }| {
        Some(format!("{:>6}  {:.34}", output::distance(*distance_m), name.as_ref()?))
    });
    let found = output::counted(visit.places.len(), "place");
    output::line(format_args!("\n{name}, at {spot}, finds {found}."))?;
    let heading = format!("{:PLACE_WIDTH$}", "  The nearest");
    let columns = [(&heading[..], Align::Left), ("The provider saw", Align::Left)];
    output::table(
        columns,
        &[],
        seen.into_iter().map(|seen| [nearest.next().unwrap_or_default(), seen]),
    )
}
