//! The network that `up` starts without a scenario, written as one, so that it can be saved like any other.

use std::path::Path;

use clap::Args;
use olbsq_testnet::{Dataset, Error, Link, Links, MAX_NODES, Scenario};
use toml::{Table, Value};

use super::data::Data;
use crate::failure::Failure;

/// Ample for a provider to prepare the largest publication for private fetch.
const WITHIN_S: i64 = 600;

#[derive(Args)]
#[command(next_help_heading = "Without a scenario")]
pub(super) struct Layout {
    /// Providers, each with its own publication of the data
    #[arg(long, value_name = "N", default_value_t = 1)]
    providers: usize,
    /// User nodes, each with its own map
    #[arg(long, value_name = "N", default_value_t = 3)]
    users: usize,
    /// Each provider's link, crossed by all who call it, such as delay_ms=50,kbit=1000
    #[arg(long, value_name = "LINK")]
    link: Option<Link>,
    /// Each user node's link
    #[arg(long, value_name = "LINK")]
    user_link: Option<Link>,
    #[command(flatten)]
    pub(super) data: Data,
}

/// The ids of all its flags.
pub(super) const FLAGS: [&str; 10] = [
    "providers",
    "users",
    "link",
    "user_link",
    "data",
    "made_up",
    "cell",
    "nearest",
    "private_fetch",
    "schemes",
];

/// Without the keys that have no value.
fn table<const N: usize>(keys: [(&str, Option<Value>); N]) -> Value {
    Value::Table(Table::from_iter(
        keys.into_iter().filter_map(|(key, value)| Some((key.into(), value?))),
    ))
}

fn some(value: impl Into<Value>) -> Option<Value> {
    Some(value.into())
}

impl Layout {
    pub(super) fn links(&self) -> Links {
        let mut links = Links::default();
        (links.providers, links.users) = (self.link, self.user_link);
        links
    }

    pub(super) fn scenario(&self, sample: &Dataset) -> Result<Scenario, Failure> {
        if self.providers == 0 || self.providers.saturating_add(self.users) >= MAX_NODES {
            let rule =
                format!("at least one provider, and at most {} providers and users", MAX_NODES - 1);
            return Err(Failure::usage(format!("a testnet takes {rule} together")));
        }
        if self.data.schemes.len() > 1 {
            return Err(Failure::usage("a network that stays up takes one --scheme"));
        }
        let text = toml::to_string(&self.keys()).map_err(Failure::usage)?;
        Scenario::parse(Path::new("testnet"), text.as_bytes(), sample, None).map_err(|error| {
            match error {
                // The line would be one of a file that nobody has seen.
                Error::Mistake { problem, .. } => Failure::usage(problem),
                error => error.into(),
            }
        })
    }

    fn keys(&self) -> Value {
        let is_sample = self.data.data.is_none() && self.data.made_up.is_none();
        let group = |count: usize, link: Option<Link>, provider_name: Option<&str>| {
            table([
                ("count", some(count as i64)),
                ("dials", some("bootstrap")),
                ("link", link.and_then(|link| Value::try_from(link).ok())),
                ("provider_name", provider_name.map(Value::from)),
            ])
        };
        let nodes = table([
            ("bootstrap", some(Table::new())),
            (
                "provider",
                some(group(
                    self.providers,
                    self.link,
                    Some(if is_sample { "helsinki" } else { "places" }),
                )),
            ),
            ("user", (self.users > 0).then(|| group(self.users, self.user_link, None))),
        ]);
        let all = Vec::from_iter(nodes.as_table().into_iter().flat_map(Table::keys).cloned());
        let mut steps =
            Vec::from_iter((1..=self.providers).map(|number| self.publish_step(number)));
        steps.push(table([("start", some(all.clone()))]));
        steps.push(table([
            ("expect", some(all)),
            ("knows", some("provider")),
            ("within_s", some(WITHIN_S)),
        ]));
        table([("node", some(nodes)), ("step", some(steps))])
    }

    fn publish_step(&self, number: usize) -> Value {
        let Data { data, made_up, cell, nearest, private_fetch, schemes } = &self.data;
        table([
            ("publish", some(format!("provider-{number}"))),
            ("data", data.as_ref().map(|file| file.to_string_lossy().into_owned().into())),
            ("made_up_kb", made_up.map(|bytes| ((bytes / 1000) as i64).into())),
            ("scheme", some(schemes[0].name())),
            ("cell_m", cell.map(Value::from)),
            ("nearest", nearest.map(Value::from)),
            ("private_fetch", private_fetch.then_some(true.into())),
        ])
    }
}
