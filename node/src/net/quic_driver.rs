//! A Tokio runtime for a single QUIC connection, so that hanging up really closes the socket.
//!
//! quinn keeps a closed connection's socket for three probe timeouts, which the peer can stretch. A
//! socket that lasts until the process ends tells the provider how long opening the cells took.

use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::thread::JoinHandle;

use tokio::runtime::{Builder, Handle};
use tokio::sync::oneshot;

/// How often the runtime yields before it ends, so that quinn can send its closing packet.
const LAST_YIELDS: usize = 4;

/// Dropping it ends quinn's tasks, and returns once their socket is closed.
pub(super) struct QuicDriver {
    runtime: Handle,
    _thread: Thread,
}

struct Thread(Option<(oneshot::Sender<()>, JoinHandle<()>)>);

impl QuicDriver {
    pub(super) async fn start() -> io::Result<Self> {
        let ((started, runtime), (stop, stopped)) = (oneshot::channel(), oneshot::channel());
        let drive = move || match Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => runtime.block_on(async {
                let _ = started.send(Ok(Handle::current()));
                let _ = stopped.await;
                for _ in 0..LAST_YIELDS {
                    tokio::task::yield_now().await;
                }
            }),
            Err(error) => _ = started.send(Err(error)),
        };
        let thread = std::thread::Builder::new().name("quic".into()).spawn(drive)?;
        let _thread = Thread(Some((stop, thread)));
        Ok(Self { runtime: runtime.await.map_err(io::Error::other)??, _thread })
    }

    /// Runs `dialling` here, with the tasks and sockets that it makes on the driver's runtime.
    pub(super) async fn adopt<T>(&self, dialling: impl Future<Output = T>) -> T {
        let mut dialling = pin!(dialling);
        poll_fn(|cx| {
            let _entered = self.runtime.enter();
            dialling.as_mut().poll(cx)
        })
        .await
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            // The thread waits for no peer, so joining it takes only as long as waking it.
            let _ = thread.join();
        }
    }
}
