//! Looks at how a Redis server is set up, since some settings would lose charges.

use redis::{InfoDict, cmd};

use super::connection::{Connection, Fault};

#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Settings {
    /// Changes when the server restarts, or another takes its place.
    pub(super) run_id: Option<String>,
    /// Why a charge might not outlast a crash.
    pub(super) weakness: Option<&'static str>,
}

impl Settings {
    /// Fails for a server that would lose charges while it runs.
    pub(super) async fn of(connection: &Connection) -> Result<Self, Fault> {
        let Some(info) = connection.ask::<InfoDict>(&cmd("INFO")).await? else {
            return Ok(Self { run_id: None, weakness: Some("it does not allow INFO") });
        };
        let text = |field| info.get::<String>(field).unwrap_or_default();
        let is_set = |field| !matches!(&text(field)[..], "" | "0");
        if is_set("loading") {
            // While it loads, it reports settings that are not yet in force.
            return Err(Fault::Away("it is still loading its data".into()));
        }
        let unfit = if text("role") == "slave" {
            Some("it is a replica of another Redis; give the primary")
        } else if is_set("cluster_enabled") {
            Some("it is part of a Redis Cluster, which is not supported")
        } else if is_set("maxmemory") && text("maxmemory_policy") != "noeviction" {
            Some("it would forget charges when it is full; set maxmemory-policy noeviction")
        } else {
            None
        };
        unfit.map_or(Ok(()), |cause| Err(Fault::Unfit(cause.into())))?;
        let weakness = match is_set("aof_enabled") {
            true => flushing_weakness(connection).await?,
            false => Some("appendonly is not yes"),
        };
        Ok(Self { run_id: info.get("run_id"), weakness })
    }
}

async fn flushing_weakness(connection: &Connection) -> Result<Option<&'static str>, Fault> {
    for (name, wanted, weakness) in [
        ("appendfsync", "always", "appendfsync is not always"),
        ("no-appendfsync-on-rewrite", "no", "no-appendfsync-on-rewrite is not no"),
    ] {
        let found = connection.ask::<Vec<String>>(cmd("CONFIG").arg("GET").arg(name)).await?;
        match found.and_then(|mut pair| pair.pop()) {
            None => return Ok(Some("it does not allow CONFIG GET")),
            Some(value) if value != wanted => return Ok(Some(weakness)),
            Some(_) => {}
        }
    }
    Ok(None)
}
