use std::net::{Ipv4Addr, SocketAddr};

use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::watch;
use tokio::task::JoinSet;

/// Forwards to a node from another loopback address, so that it sees a second IP address.
pub struct Proxy {
    /// The node's address with the proxy's port.
    pub address: String,
    silenced: watch::Sender<()>,
    _task: JoinSet<()>,
}

impl Proxy {
    /// `node` is `/ip4/127.0.0.1/tcp/PORT/p2p/ID`; connections arrive from `127.0.0.host`.
    pub async fn from_host(host: u8, node: &str) -> Self {
        let parts: Vec<&str> = node.split('/').collect();
        let target = SocketAddr::from((Ipv4Addr::LOCALHOST, parts[4].parse().unwrap()));
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
        let address = format!(
            "/ip4/127.0.0.1/tcp/{}/p2p/{}",
            listener.local_addr().unwrap().port(),
            parts[6]
        );
        let (mut task, silenced) = (JoinSet::new(), watch::Sender::new(()));
        let silence = silenced.clone();
        task.spawn(async move {
            while let Ok((mut near, _)) = listener.accept().await {
                let mut silence = silence.subscribe();
                tokio::spawn(async move {
                    let socket = TcpSocket::new_v4()?;
                    socket.bind((Ipv4Addr::new(127, 0, 0, host), 0).into())?;
                    let mut far = socket.connect(target).await?;
                    near.set_nodelay(true).and(far.set_nodelay(true))?;
                    tokio::select! {
                        copied = tokio::io::copy_bidirectional(&mut near, &mut far) => copied,
                        Ok(()) = silence.changed() => std::future::pending().await,
                    }
                });
            }
        });
        Self { address, silenced, _task: task }
    }

    /// Its open connections stay open and carry nothing more, as when a NAT's public address changes.
    pub fn forget_connections(&self) {
        self.silenced.send_replace(());
    }
}
