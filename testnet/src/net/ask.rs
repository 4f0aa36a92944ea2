//! Asking as a user does: through her node's local API, or with `olbsq query`.

use std::io;
use std::process::Stdio;

use olbsq_node::protocol::Position;
use olbsq_node::{Fetch, PeerId, Traffic, Transfer};
use serde::Deserialize;
use serde_json::json;
use tokio::io::AsyncWriteExt;
use tokio::process::Child;
use tokio::sync::oneshot;
use tokio::time::timeout_at;

use super::{Deadline, NodeId, Published, Testnet, metrics};
use crate::Error;
use crate::error::Mismatch;
use crate::scan::{self, Findings, Promise, Search};

/// Above the largest reply that the limits on a window allow.
const MAX_REPLY_BYTES: u64 = 1 << 30;

pub(crate) struct Question<'a> {
    pub(crate) provider: Option<&'a str>,
    pub(crate) at: Position,
    pub(crate) search: &'a Search,
}

#[derive(Deserialize)]
pub(crate) struct Answer {
    provider: PeerId,
    epoch: u64,
    pub(crate) provider_saw: Transfer,
    /// The first release does not tell these two.
    pub(crate) traffic: Option<Traffic>,
    pub(crate) fetched: Option<Fetch>,
    #[serde(flatten)]
    pub(crate) findings: Findings,
}

/// A query that ended in an error.
#[derive(Clone, Deserialize)]
pub(crate) struct Declined {
    /// The API's error code, or the command's `exit N`.
    pub(crate) code: String,
    pub(crate) message: String,
}

impl From<Declined> for Mismatch {
    fn from(Declined { code, message }: Declined) -> Self {
        Self::new("an answer", format!("{code}: {message}"))
    }
}

#[derive(Deserialize)]
struct ErrorBody {
    error: Declined,
}

/// As the flag, the API and the JSON have it.
pub(crate) fn fetch_word(fetch: Fetch) -> &'static str {
    match fetch {
        Fetch::All => "all",
        Fetch::Private => "private",
        _ => "auto",
    }
}

impl Testnet {
    pub(crate) async fn ask_node(
        &self,
        node: NodeId,
        Question { provider, at, search }: &Question<'_>,
        deadline: Deadline,
    ) -> Result<Result<Answer, Declined>, Error> {
        let mut query = json!({
            "provider": provider, "lat": at.lat(), "lon": at.lon(), "radius_m": search.radius_m,
            "category": search.filter.categories, "text": search.filter.text, "limit": search.limit,
        });
        // The first release refuses these keys, even with null.
        if let Some(count) = search.nearest {
            query["nearest"] = count.into();
        }
        if search.fetch != Fetch::Auto {
            query["fetch"] = fetch_word(search.fetch).into();
        }
        Ok(match self.call(node, "/v1/query", Some(query.to_string()), deadline).await? {
            (true, body) => Ok(self.decode(node, body.as_bytes())?),
            (false, body) => Err(self.decode::<ErrorBody>(node, body.as_bytes())?.error),
        })
    }

    /// Runs `olbsq query` with the node's home, peers and relay. The node need not be running.
    pub(crate) async fn ask_once(
        &self,
        node: NodeId,
        Question { provider, at, search }: &Question<'_>,
        deadline: Deadline,
    ) -> Result<Result<Answer, Declined>, Error> {
        let mut command = tokio::process::Command::from(self.command("query", node)?);
        let Search { radius_m, nearest, filter, limit, fetch } = search;
        command.arg("--at=-").args(radius_m.map(|metres| format!("--radius={metres}")));
        command.args(nearest.map(|count| format!("--nearest={count}")));
        command.args((*fetch != Fetch::Auto).then(|| format!("--fetch={}", fetch_word(*fetch))));
        command.args(provider.map(|name| format!("--provider={name}")));
        command.args(filter.categories.iter().map(|category| format!("--category={category}")));
        command.args(filter.text.as_ref().map(|text| format!("--text={text}")));
        command.args(limit.map(|limit| format!("--limit={limit}")));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let run = async {
            let mut child = self.on_link_of(node, || {
                let child = command.process_group(0).kill_on_drop(true).spawn();
                (child.as_ref().ok().and_then(Child::id), child)
            })?;
            if let Some(mut stdin) = child.stdin.take() {
                // If it ends before reading this, its own error says more.
                let _ = stdin.write_all(format!("{},{}\n", at.lat(), at.lon()).as_bytes()).await;
            }
            child.wait_with_output().await
        };
        let output = self.in_time(node, deadline, run).await?;
        let output = output.map_err(Error::system("run olbsq query"))?;
        let message = String::from_utf8_lossy(&output.stderr).trim().replace('\n', "; ");
        Ok(match output.status.code() {
            Some(0) => Ok(self.decode(node, &output.stdout)?),
            Some(code) => Err(Declined { code: format!("exit {code}"), message }),
            None => Err(Declined { code: output.status.to_string(), message }),
        })
    }

    /// Holds the answer to a scan of the data behind the epoch that gave it, and returns that epoch.
    pub(crate) async fn check(
        &self,
        node: NodeId,
        question: &Question<'_>,
        answer: &Answer,
        deadline: Deadline,
    ) -> Result<Published, Error> {
        let unknown = || Mismatch::new("an epoch that was published here", answer.epoch);
        // A node can serve an epoch a moment before `publish` has recorded it.
        let published = self.wait(node, deadline, |journal| {
            journal.find((answer.provider, answer.epoch)).cloned().ok_or_else(unknown)
        });
        let published = published.await?;
        let name = published.header.name();
        match question.provider {
            Some(asked) if asked != name && asked != answer.provider.to_string() => {
                Err(Mismatch::new(format!("an answer from {asked}"), format!("one from {name}")))
            }
            _ => {
                let (data, promise) =
                    (&published.dataset, Promise::of(&published.header, &published.dataset));
                scan::check(data.places(), promise, question.at, question.search, &answer.findings)
            }
        }
        .map_err(|mismatch| self.blame(node, mismatch))?;
        Ok(published)
    }

    /// A metric of the node's present process, such as `olbsq_offences_total`.
    pub(crate) async fn metric(&self, node: NodeId, name: &str) -> Result<f64, Error> {
        let (_, page) = self.call(node, "/metrics", None, Deadline::after(Deadline::USUAL)).await?;
        metrics::value(&page, name)
            .ok_or_else(|| self.blame(node, Mismatch::new(name, "no such metric")))
    }

    /// A GET, or with a body a POST. Returns whether it succeeded, and the reply's body.
    async fn call(
        &self,
        node: NodeId,
        path: &str,
        body: Option<String>,
        deadline: Deadline,
    ) -> Result<(bool, String), Error> {
        let url = self.ready(node, deadline).await?.api + path;
        let exchange = move || {
            // A proxy named in the environment must not see a position.
            let config = ureq::config::Config::builder().proxy(None).http_status_as_error(false);
            let agent = config.timeout_global(Some(deadline.allowed)).build().new_agent();
            let mut reply = match body {
                Some(body) => agent.post(url).content_type("application/json").send(body),
                None => agent.get(url).call(),
            }?;
            let text = reply.body_mut().with_config().limit(MAX_REPLY_BYTES).read_to_string()?;
            Ok::<_, ureq::Error>((reply.status().is_success(), text))
        };
        // On a thread of its own, since a pool would hold back the queries of a steady rate.
        let (done, reply) = oneshot::channel();
        let thread = std::thread::Builder::new().spawn(move || _ = done.send(exchange()));
        thread.map_err(Error::system("call a node's API"))?;
        let reply = self.in_time(node, deadline, reply).await?.map_err(io::Error::other);
        match reply.map_err(Error::system("call a node's API"))? {
            Ok(reply) => Ok(reply),
            Err(error) => Err(self.blame(node, Mismatch::new("a reply from its API", error))),
        }
    }

    pub(crate) async fn in_time<T>(
        &self,
        node: NodeId,
        deadline: Deadline,
        reply: impl Future<Output = T>,
    ) -> Result<T, Error> {
        let late = |_| self.blame(node, deadline.missed(Mismatch::new("a reply", "none")));
        timeout_at(deadline.at, reply).await.map_err(late)
    }

    fn decode<T: for<'a> Deserialize<'a>>(&self, node: NodeId, json: &[u8]) -> Result<T, Error> {
        serde_json::from_slice(json)
            .map_err(|error| self.blame(node, Mismatch::new("a query's JSON", error)))
    }
}
