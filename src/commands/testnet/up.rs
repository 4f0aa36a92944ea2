//! `olbsq testnet up`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use olbsq_node::{Address, Summary};
use olbsq_testnet::{Error, Links, Role, RunningNode, Scenario, Session, SessionOptions};
use serde::Serialize;
use serde_json::json;

use super::launch::{self, Signals};
use super::layout::{self, Layout};
use super::records::Records;
use super::run::step_line;
use crate::failure::Failure;
use crate::output::{self, Align};
use crate::values;

/// Start a network, and keep it up until Ctrl-C for `do` and `status`
#[derive(Args)]
#[command(after_help = format!("\
Examples:
  olbsq testnet up --users 5 --data cafes.csv
  olbsq testnet up --made-up 2MB --link delay_ms=50,kbit=1000
  olbsq testnet up testnet/scenarios/relay.toml --report report.html

{}", values::LINK_HELP))]
pub(crate) struct Up {
    /// Take this scenario's steps first [default: a bootstrap node, a provider and three users]
    #[arg(conflicts_with_all = layout::FLAGS)]
    scenario: Option<PathBuf>,
    /// Join the network of this node; may be repeated
    #[arg(long = "peer", value_name = "ADDR")]
    peers: Vec<Address>,
    /// Keep the homes and logs in a new folder under this one
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    #[command(flatten)]
    records: Records,
    /// Print one line of JSON when everything is ready, and tell no events
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    layout: Layout,
}

#[derive(Serialize)]
struct Report<'a> {
    /// The first node's address.
    peer: String,
    folder: &'a Path,
    nodes: Vec<RunningNode>,
    providers: Vec<Summary>,
    links: Links,
    commands: Vec<String>,
}

impl Up {
    pub(super) fn run(self) -> Result<(), Failure> {
        let (sample, binary) = (super::data::sample()?, launch::binary()?);
        let scenario = match &self.scenario {
            Some(file) => Scenario::read(file, &sample)?,
            None => self.layout.scenario(&sample)?,
        };
        let inputs = Vec::from_iter(self.scenario.iter().chain(&self.layout.data.data).cloned());
        let (files, mut options) = (self.records.create(&inputs)?, SessionOptions::default());
        (options.keep, options.peers) = (self.keep.clone(), self.peers.clone());
        (options.is_recorded, options.links_all) = (files.is_wanted(), true);
        scenario.notes().iter().for_each(|note| output::note(format_args!("note: {note}")));
        launch::with_signals(async |signals| {
            let session = Session::new(&scenario, &binary, options)?;
            let outcome = self.stay_up(&session, &launch::program(&binary), signals).await;
            let recording = files.is_wanted().then(|| session.recording());
            outcome.and(files.write(recording.as_slice()))
        })
    }

    async fn stay_up(
        &self,
        session: &Session<'_>,
        olbsq: &str,
        signals: &mut Signals,
    ) -> Result<(), Failure> {
        let tell_step = |step: &_| self.scenario.iter().for_each(|_| output::note(step_line(step)));
        match signals.until(session.play(&tell_step)).await {
            None => return Ok(()),
            Some(Some(failure)) => {
                return Err(Failure::other(format!("the testnet failed\n{failure}")));
            }
            Some(None) => {}
        }
        let began = Instant::now();
        let tell = |news: &str| {
            if !self.json {
                output::note(format_args!("{:7.1} s  {news}", began.elapsed().as_secs_f64()));
            }
        };
        let staying = session.stay_up(&tell, &warn);
        let report = self.report(session, olbsq);
        if self.json { output::json(&report) } else { self.print(session, &report, olbsq) }?;
        signals.until(staying).await.map_or(Ok(()), |error: Error| Err(Failure::other(error)))
    }

    fn report<'a>(&self, session: &'a Session, olbsq: &str) -> Report<'a> {
        let (nodes, publications, folder) =
            (session.nodes(), session.publications(), session.folder());
        let peer =
            nodes.iter().map(|node| node.address.clone()).find(|address| !address.is_empty());
        let home = folder.join("you");
        let network =
            |peer| format!("--home {} --peer {peer}", output::shell_word(&home.to_string_lossy()));
        let mut commands =
            Vec::from_iter(peer.iter().map(|peer| format!("{olbsq} providers {}", network(peer))));
        if let Some((peer, (_, first, _, spot))) = peer.as_ref().zip(publications.first()) {
            // On a joined network another provider may have its name.
            let provider =
                if self.peers.is_empty() { first.name.clone() } else { first.provider.to_string() };
            let mut query = json!({ "provider": provider, "lat": spot.lat(), "lon": spot.lon() });
            let flags = example_search(first, self.layout.data.private_fetch, &mut query);
            let (provider, at) =
                (output::shell_word(&provider), format!("{},{}", spot.lat(), spot.lon()));
            commands.push(format!(
                "{olbsq} query {} --provider {provider} --at {at} {flags}",
                network(peer)
            ));
            let (user, body) =
                (nodes.iter().find(|node| node.role == Role::User), query.to_string());
            let body = format!("'{}'", body.replace('\'', r"'\''"));
            commands.extend(user.map(|user| format!("curl -s {}/v1/query -d {body}", user.api)));
        }
        let providers = publications.into_iter().map(|(_, summary, ..)| summary).collect();
        Report {
            peer: peer.unwrap_or_default(),
            folder,
            nodes,
            providers,
            links: self.layout.links(),
            commands,
        }
    }

    fn print(&self, session: &Session, report: &Report, olbsq: &str) -> Result<(), Failure> {
        let columns = [
            ("NODE", Align::Left),
            ("ADDRESS", Align::Left),
            ("PID", Align::Right),
            ("MAP", Align::Left),
        ];
        let row = |node: &RunningNode| {
            let map =
                if node.role == Role::User { format!("{}/", node.api) } else { String::new() };
            let pid = node.pid.map(|pid| pid.to_string()).unwrap_or_default();
            [node.name.clone(), node.address.clone(), pid, map]
        };
        output::table(columns, &[], report.nodes.iter().map(row))?;
        output::to_stdout(|out| {
            writeln!(out)?;
            for (host, summary, places, _) in session.publications() {
                let (places, grid) = (output::counted(places, "place"), output::grid(&summary));
                writeln!(
                    out,
                    "{host} serves {}: {places} in {grid}, {} scheme",
                    summary.name, summary.scheme
                )?;
            }
            let credit = report
                .providers
                .iter()
                .map(|summary| &summary.credit)
                .find(|credit| !credit.is_empty());
            credit.map(|credit| writeln!(out, "{credit}")).transpose()?;
            for (whose, link) in
                [("provider", report.links.providers), ("user node", report.links.users)]
            {
                link.map(|link| writeln!(out, "Each {whose}'s link: {link}")).transpose()?;
            }
            writeln!(out, "\nTry these in another terminal:")?;
            report.commands.iter().try_for_each(|command| writeln!(out, "  {command}"))?;
            writeln!(out, "  {olbsq} testnet status")?;
            if let Some(user) = report.nodes.iter().find(|node| node.role == Role::User) {
                writeln!(out, "  {olbsq} testnet do restart={}", user.name)?;
            }
            let fate = if self.keep.is_some() { "" } else { " and removes it" };
            writeln!(
                out,
                "\nHomes and logs are in {}. Ctrl-C stops the nodes{fate}.",
                report.folder.display()
            )
        })
    }
}

pub(super) fn warn(warning: &str) {
    output::note(format_args!("warning: {warning}"));
}

/// Gives the flags of a search that finds something, and adds the same to `query`.
fn example_search(
    publication: &Summary,
    is_private: bool,
    query: &mut serde_json::Value,
) -> String {
    match publication.nearest.map(|terms| terms.k.min(3)) {
        Some(count) if is_private => {
            (query["nearest"], query["fetch"]) = (count.into(), "private".into());
            format!("--nearest {count} --fetch private")
        }
        Some(count) => {
            query["nearest"] = count.into();
            format!("--nearest {count}")
        }
        None => {
            let radius_m =
                (2.0 * publication.grid.cell_m()).min(publication.max_radius_m.unwrap_or(f64::MAX));
            (query["radius_m"], query["limit"]) = (radius_m.into(), 3.into());
            format!("--radius {radius_m}m")
        }
    }
}
