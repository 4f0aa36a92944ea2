//! Looks up host names. Only addresses that the operator typed are ever looked up.

use std::io;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use libp2p::Multiaddr;
use libp2p::multiaddr::Protocol;
use tokio::io::AsyncReadExt;

const LOOKUP_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_ADDRESSES_PER_FAMILY: usize = 4;
const MAX_HOSTS_BYTES: u64 = 1 << 20;

pub(crate) struct Resolver {
    /// A testnet's own names, in place of the system's.
    pub(crate) hosts: Option<PathBuf>,
}

impl Resolver {
    /// The addresses that `address` resolves to, of which there is at least one. One without a host name is
    /// returned unchanged.
    pub(crate) async fn resolve(&self, address: &Multiaddr) -> Result<Vec<Multiaddr>, String> {
        let (host, fits): (_, fn(&IpAddr) -> bool) = match address.iter().next() {
            Some(Protocol::Dns(host)) => (host, |_| true),
            Some(Protocol::Dns4(host)) => (host, IpAddr::is_ipv4),
            Some(Protocol::Dns6(host)) => (host, IpAddr::is_ipv6),
            _ => return Ok(vec![address.clone()]),
        };
        let found = tokio::time::timeout(LOOKUP_TIMEOUT, self.look_up(&host)).await;
        let found =
            found.unwrap_or_else(|_| Err(io::Error::other("looking up the name took too long")));
        let mut ips = found.map_err(|cause| cause.to_string())?;
        ips.retain(fits);
        ips.sort();
        ips.dedup();
        if ips.is_empty() {
            return Err("the name has no address".into());
        }
        let at = |ip: IpAddr| address.replace(0, |_| Some(ip.into()));
        // IPv4 and IPv6 alternate, since either family may be the one that does not work here.
        let families: (Vec<_>, Vec<_>) = ips.into_iter().partition(IpAddr::is_ipv4);
        let alternating =
            (0..MAX_ADDRESSES_PER_FAMILY).flat_map(|n| [families.0.get(n), families.1.get(n)]);
        Ok(alternating.flatten().copied().filter_map(at).collect())
    }

    async fn look_up(&self, host: &str) -> io::Result<Vec<IpAddr>> {
        match &self.hosts {
            Some(file) => look_up_in(file, host).await,
            None => Ok(tokio::net::lookup_host((host, 0)).await?.map(|found| found.ip()).collect()),
        }
    }
}

async fn look_up_in(file: &Path, host: &str) -> io::Result<Vec<IpAddr>> {
    let mut text = String::new();
    tokio::fs::File::open(file).await?.take(MAX_HOSTS_BYTES).read_to_string(&mut text).await?;
    let ip_of_host = |line: &str| {
        let mut words = line.split_whitespace();
        let ip = words.next()?.parse().ok()?;
        words.any(|name| name.eq_ignore_ascii_case(host)).then_some(ip)
    };
    Ok(text.lines().filter_map(ip_of_host).collect())
}

#[cfg(test)]
mod tests {
    use olbsq_client::net::ip_of;

    use super::*;

    #[tokio::test]
    async fn ipv6_is_tried_however_many_ipv4_addresses_a_name_has() {
        let hosts = tempfile::NamedTempFile::new().unwrap();
        let lines = (1..=5).map(|n| format!("127.0.0.{n} crowd\n")).chain(["::1 crowd".into()]);
        std::fs::write(&hosts, String::from_iter(lines)).unwrap();
        let resolver = Resolver { hosts: Some(hosts.path().into()) };
        let found = resolver.resolve(&"/dns/crowd/tcp/1".parse().unwrap()).await.unwrap();
        let ips = Vec::from_iter(found.iter().flat_map(ip_of).map(|ip| ip.to_string()));
        assert_eq!(ips, ["127.0.0.1", "::1", "127.0.0.2", "127.0.0.3", "127.0.0.4"]);
    }
}
