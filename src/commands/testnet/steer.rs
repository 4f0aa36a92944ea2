//! `olbsq testnet do`, `status` and `save`: a network that is up, from another terminal.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use olbsq_testnet::{Nearby, NodeStatus, Remote, Reply};

use super::step_words;
use crate::failure::Failure;
use crate::output::{self, Align};

/// Of each reply. `--json` has them all.
const PLACES_SHOWN: usize = 20;

#[derive(Args)]
struct Net {
    /// The network's folder, which `up` prints; needed only if you have several up
    #[arg(long, value_name = "FOLDER", env = "OLBSQ_NET")]
    net: Option<PathBuf>,
}

impl Net {
    fn find(&self) -> Result<Remote, Failure> {
        Ok(Remote::find(self.net.as_deref())?)
    }
}

/// Take one step on a network that is up, in the words of a scenario
#[derive(Args)]
#[command(after_help = "\
Examples:
  olbsq testnet do kill=provider-1
  olbsq testnet do query=user-1 nearest=3
  olbsq testnet do 'cut=[\"user-1\",\"provider-1\"]'
  olbsq testnet do link=user-1 delay_ms=200 loss=0.05
  olbsq testnet do add=late dials=bootstrap

The steps are publish, copy, start, stop, kill, restart, pause, resume, cut, heal, link, move, query, expect,
wait_s, add, run and chaos; docs/testnet-reference.md has their keys.

Exit codes: 0 done, 1 the step failed, 2 it is mistaken. The network stays up either way.
A step that has begun goes on to its end, even after Ctrl-C here.")]
pub(crate) struct Do {
    /// The step's keys. Each value is TOML, and a bare word is a string
    #[arg(required = true, value_name = "KEY=VALUE", value_parser = step_words::line)]
    keys: Vec<String>,
    #[command(flatten)]
    net: Net,
    /// Print the outcome as JSON
    #[arg(long)]
    json: bool,
}

impl Do {
    pub(super) fn run(self) -> Result<(), Failure> {
        let outcome = self.net.find()?.step(&self.keys.join("\n"))?;
        if self.json {
            output::json(&outcome)?;
        } else {
            outcome.output.iter().try_for_each(output::harmless_line)?;
            let is_judged = |reply: &&Reply| reply.error.is_none() || outcome.failure.is_none();
            let mut users = HashSet::new();
            let shown = outcome.replies.iter().filter(is_judged);
            shown.filter(|reply| users.insert(&reply.node)).try_for_each(print_reply)?;
            let queries = outcome.answers + outcome.errors;
            if queries > 1 {
                output::line(format_args!(
                    "{} of {queries} queries were answered.",
                    outcome.answers
                ))?;
            }
        }
        if let Some(mut failure) = outcome.failure {
            // The node's events are in the terminal of `up`, and here they would bury the cause.
            failure.unmet.log.retain(|_| failure.unmet.node.is_none());
            return Err(Failure::other(format!("the step failed\n{failure}")));
        }
        output::note(format_args!("done in {:.1} s: {}", outcome.seconds, outcome.text));
        Ok(())
    }
}

fn print_reply(Reply { node, places, error, .. }: &Reply) -> Result<(), Failure> {
    if let Some(error) = error {
        return output::line(format_args!("{node} got the error {error}"));
    }
    let shown = if places.len() > PLACES_SHOWN {
        format!("; the nearest {PLACES_SHOWN}:")
    } else {
        String::new()
    };
    output::line(format_args!("{node} found {}{shown}", output::counted(places.len(), "place")))?;
    let row = |Nearby { name, category, distance_m, .. }: &Nearby| {
        [
            output::distance(*distance_m),
            name.clone().unwrap_or_default(),
            category.clone().unwrap_or_default(),
        ]
    };
    let columns = [("DISTANCE", Align::Right), ("NAME", Align::Left), ("CATEGORY", Align::Left)];
    if places.is_empty() {
        Ok(())
    } else {
        output::table(columns, &[], places.iter().take(PLACES_SHOWN).map(row))
    }
}

/// List the nodes of a network that is up
#[derive(Args)]
#[command(after_help = "Example:\n  olbsq testnet status")]
pub(crate) struct Status {
    #[command(flatten)]
    net: Net,
    /// Print them as JSON
    #[arg(long)]
    json: bool,
}

impl Status {
    pub(super) fn run(self) -> Result<(), Failure> {
        let nodes = self.net.find()?.status()?;
        if self.json {
            return output::json(&serde_json::json!({ "nodes": nodes }));
        }
        let row = |node: &NodeStatus| {
            let state = match (node.running, node.paused) {
                (false, _) => "down",
                (true, true) => "paused",
                (true, false) => "running",
            };
            [
                node.name.clone(),
                state.into(),
                node.roles.join(", "),
                node.epoch.map(|epoch| epoch.to_string()).unwrap_or_default(),
                node.neighbours.join(" "),
                node.link.map(|link| link.to_string()).unwrap_or_default(),
                node.cuts.join(" "),
            ]
        };
        let headings = ["NODE", "STATE", "ROLES", "EPOCH", "NEIGHBOURS", "LINK", "CUT FROM"];
        output::table(headings.map(|heading| (heading, Align::Left)), &[], nodes.iter().map(row))
    }
}

/// Write all that has been done on a network that is up as a scenario that replays it
#[derive(Args)]
#[command(after_help = "Example:\n  olbsq testnet save story.toml && olbsq testnet run story.toml")]
pub(crate) struct Save {
    /// A file that does not exist yet
    file: PathBuf,
    #[command(flatten)]
    net: Net,
}

impl Save {
    pub(super) fn run(self) -> Result<(), Failure> {
        let folder = Path::new(".").join(self.file.parent().unwrap_or(Path::new("")));
        let (text, name) = (self.net.find()?.replay(&folder)?, self.file.to_string_lossy());
        File::create_new(&self.file)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(|cause| Failure::usage(format!("cannot write {name}: {cause}")))?;
        output::line(format_args!(
            "Saved. To replay it: olbsq testnet run {}",
            output::shell_word(&name)
        ))
    }
}
