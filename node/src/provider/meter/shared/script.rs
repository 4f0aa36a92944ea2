//! The calls of `ledger.lua`, and the names of its keys.

use std::net::IpAddr;
use std::sync::LazyLock;
use std::time::Duration;

use libp2p::PeerId;
use olbsq_client::net::Origin;
use redis::{Script, ScriptInvocation};

use super::connection::{Connection, Fault};
use crate::home::LedgerKey;
use crate::provider::meter::rules::{FREE_RESENDS, RESEND_WINDOW_S, Step, Tally, Usage};

static SCRIPT: LazyLock<Script> = LazyLock::new(|| Script::new(include_str!("ledger.lua")));

/// The calls that one node makes on one provider's keys in Redis.
pub(super) struct Calls<'a> {
    pub(super) connection: &'a Connection,
    pub(super) key: &'a LedgerKey,
    pub(super) node: PeerId,
}

impl Calls<'_> {
    /// Whether the query is granted, the server's time, and her tally after the step.
    pub(super) async fn member(
        &self,
        usage: &Usage,
        step: Step,
        allowance: u64,
        known: Tally,
    ) -> Result<(bool, u64, Tally), Fault> {
        let mut call = SCRIPT.key(self.name("member", &usage.peer.to_bytes()));
        call.arg("member").arg(self.own_field()).arg(&[known.day, known.total, known.own]);
        call.arg(usage.cells).arg(allowance);
        let (is_granted, now_s, day, total, own) =
            self.connection.run(self.settling(&mut call, usage, step)).await?;
        Ok((is_granted, now_s, Tally { day, total, own }))
    }

    /// Whether the query is granted, and how long the address's bucket then takes to drain.
    pub(super) async fn address(
        &self,
        usage: &Usage,
        step: Step,
        cost: Duration,
    ) -> Result<(bool, Duration), Fault> {
        let (Origin::Ip(ip) | Origin::Relay(ip)) = usage.origin;
        let ip = match ip {
            IpAddr::V4(ip) => ip.to_ipv6_mapped(),
            IpAddr::V6(ip) => ip,
        };
        let account =
            [&[usage.is_nearest.into(), usage.origin.is_relay().into()], &ip.octets()[..]].concat();
        let mut call = SCRIPT.key(self.name("address", &account));
        call.arg("address").arg(u64::try_from(cost.as_nanos()).unwrap_or(u64::MAX));
        let (is_granted, backlog_ns) =
            self.connection.run(self.settling(&mut call, usage, step)).await?;
        Ok((is_granted, Duration::from_nanos(backlog_ns)))
    }

    /// Tells the server what this node knows of these members, and gives what both know together.
    pub(super) async fn reconcile(&self, known: &[(PeerId, Tally)]) -> Result<Vec<Tally>, Fault> {
        let mut call = SCRIPT.arg("reconcile");
        call.arg(self.own_field());
        for (member, Tally { day, total, own }) in known {
            call.key(self.name("member", &member.to_bytes())).arg(&[day, total, own]);
        }
        let tallies: Vec<[u64; 3]> = self.connection.run(&call).await?;
        Ok(tallies.into_iter().map(|[day, total, own]| Tally { day, total, own }).collect())
    }

    /// Proves that the server takes writes, and says whether it has kept the last one.
    pub(super) async fn heartbeat(&self) -> Result<bool, Fault> {
        let mut call = SCRIPT.key(self.name("node", &self.node.to_bytes()));
        self.connection.run(call.arg("heartbeat")).await
    }

    fn settling<'c>(
        &self,
        call: &'c mut ScriptInvocation<'static>,
        usage: &Usage,
        step: Step,
    ) -> &'c ScriptInvocation<'static> {
        call.key(self.name("query", &usage.fingerprint));
        call.arg(if step == Step::Charge { "charge" } else { "check" });
        call.arg(FREE_RESENDS).arg(RESEND_WINDOW_S);
        call
    }

    fn name(&self, kind: &str, value: &[u8]) -> String {
        format!("olbsq:1:{}:{kind}:{}", self.key.provider, self.pseudonym(kind, value))
    }

    fn own_field(&self) -> String {
        self.pseudonym("node", &self.node.to_bytes())
    }

    fn pseudonym(&self, kind: &str, value: &[u8]) -> String {
        self.key.hash(kind, value).to_hex()[..32].to_owned()
    }
}
