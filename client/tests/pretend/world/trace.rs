//! What the holders, and anyone who watches the network, see of the user.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use libp2p::PeerId;

use super::Ask;
use super::clock::Clock;

/// Connections are numbered in the order in which they were dialled.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Seen {
    /// Identities are numbered in the order in which they first appear.
    Dial {
        holder: usize,
        connection: usize,
        identity: usize,
    },
    Write {
        connection: usize,
        bytes: usize,
    },
    HangUp {
        connection: usize,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Asked {
    pub(crate) at: Duration,
    pub(crate) holder: usize,
    pub(crate) user: PeerId,
    pub(crate) ask: Ask,
    pub(crate) bytes: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Trace {
    /// Nothing in here is random.
    pub(crate) on_the_wire: Vec<(Duration, Seen)>,
    pub(crate) requests: Vec<Asked>,
}

impl Trace {
    pub(crate) fn of(&self, holder: usize, ask: Ask) -> Vec<&Asked> {
        self.requests.iter().filter(|asked| (asked.holder, asked.ask) == (holder, ask)).collect()
    }

    pub(crate) fn count(&self, holder: usize, ask: Ask) -> usize {
        self.of(holder, ask).len()
    }

    /// The holders that were asked this, in order.
    pub(crate) fn holders(&self, ask: Ask) -> Vec<usize> {
        self.requests.iter().filter(|asked| asked.ask == ask).map(|asked| asked.holder).collect()
    }
}

pub(super) struct Recorder {
    clock: Arc<Clock>,
    trace: Mutex<Trace>,
    /// The identity of each connection.
    identities: Mutex<Vec<PeerId>>,
}

/// Dropping it is the hang-up.
pub(super) struct OpenConnection {
    recorder: Arc<Recorder>,
    pub(super) number: usize,
}

impl Recorder {
    pub(super) fn new(clock: Arc<Clock>) -> Arc<Self> {
        Arc::new(Self { clock, trace: Mutex::default(), identities: Mutex::default() })
    }

    pub(super) fn dial(self: &Arc<Self>, holder: usize, user: PeerId) -> OpenConnection {
        let identities = &mut *self.identities.lock().unwrap();
        let connection = identities.len();
        identities.push(user);
        let identity = identities.iter().position(|known| *known == user).unwrap();
        self.see(Seen::Dial { holder, connection, identity });
        OpenConnection { recorder: self.clone(), number: connection }
    }

    pub(super) fn see(&self, seen: Seen) {
        self.trace.lock().unwrap().on_the_wire.push((self.clock.now(), seen));
    }

    pub(super) fn request(&self, holder: usize, user: PeerId, ask: Ask, bytes: &[u8]) {
        let asked = Asked { at: self.clock.now(), holder, user, ask, bytes: bytes.into() };
        self.trace.lock().unwrap().requests.push(asked);
    }

    pub(super) fn take(&self) -> Trace {
        std::mem::take(&mut self.trace.lock().unwrap())
    }
}

impl Drop for OpenConnection {
    fn drop(&mut self) {
        self.recorder.see(Seen::HangUp { connection: self.number });
    }
}
