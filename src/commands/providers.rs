//! `olbsq providers`.

use clap::Args;
use olbsq_node::{Home, ProviderInfo, User};
use tokio::runtime::Builder;

use crate::arguments::Network;
use crate::failure::Failure;
use crate::output::{self, Align};

/// List the providers that your peers know of
#[derive(Args)]
#[command(
    after_help = "Example:\n  olbsq providers --peer 127.0.0.1:4001",
    mut_arg("peers", |peers| peers.required_unless_present("relay"))
)]
pub(crate) struct Providers {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    network: Network,
}

impl Providers {
    pub(crate) fn run(self, home: Home) -> Result<(), Failure> {
        let user = User::new(home, self.network.config()?)?;
        let providers = crate::runtime::block_on(Builder::new_current_thread(), user.providers())?;
        for ProviderInfo { summary, .. } in providers.iter().filter(|provider| provider.conflict) {
            let error = olbsq_node::Error::Equivocation {
                provider: summary.provider,
                epoch: summary.epoch,
            };
            output::note(format_args!("warning: {error}"));
        }
        for ProviderInfo { summary, .. } in providers.iter().filter(|one| one.provider_changed) {
            output::note(output::namesake(&summary.name, summary.provider));
        }
        if self.json {
            return output::json(&providers);
        }
        if providers.is_empty() {
            output::note(
                "No provider is advertised. One appears when a node with a publication joins these peers.",
            );
            return Ok(());
        }
        let columns = [
            ("NAME", Align::Left),
            ("SCHEME", Align::Left),
            ("GRID", Align::Left),
            ("MAX RADIUS", Align::Right),
            ("DOWNLOAD", Align::Right),
            ("PRIVATE FETCH", Align::Left),
            ("EPOCH", Align::Left),
            ("PROVIDER", Align::Left),
        ];
        let row = |ProviderInfo { summary, .. }: &ProviderInfo| {
            [
                summary.name.clone(),
                summary.scheme.to_owned(),
                summary
                    .nearest
                    .map_or_else(|| output::grid(summary), |terms| format!("nearest {}", terms.k)),
                output::largest_radius(summary),
                output::bytes(summary.bytes),
                if summary.nearest.is_some_and(|terms| terms.private_fetch) { "yes" } else { "" }
                    .into(),
                summary.epoch.to_string(),
                summary.provider.to_string(),
            ]
        };
        output::table(
            columns,
            &[&["EPOCH"], &["SCHEME"], &["GRID"], &["DOWNLOAD", "PRIVATE FETCH"], &["MAX RADIUS"]],
            providers.iter().map(row),
        )
    }
}
