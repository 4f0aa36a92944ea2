//! Records, by remote address, how many bytes each of a swarm's TCP connections has carried and when it last
//! received any.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use libp2p::Multiaddr;
use olbsq_client::lock::lock;
use olbsq_client::platform::{Activity, Bytes, Platform};

#[derive(Clone)]
pub(crate) struct Activities {
    platform: Arc<dyn Platform>,
    by_address: Arc<Mutex<HashMap<Multiaddr, Weak<Activity>>>>,
}

impl Activities {
    pub(crate) fn new(platform: Arc<dyn Platform>) -> Self {
        Self { platform, by_address: Arc::default() }
    }

    pub(super) fn watch(&self, remote: &Multiaddr) -> Arc<Activity> {
        let (activity, mut all) = (Activity::new(self.platform.clone()), lock(&self.by_address));
        if all.len() == all.capacity() {
            all.retain(|_, last| last.strong_count() > 0);
        }
        all.insert(remote.clone(), Arc::downgrade(&activity));
        activity
    }

    pub(crate) fn was_heard_within(&self, remote: &Multiaddr, time: Duration) -> bool {
        self.of(remote).is_some_and(|activity| activity.silent_for() < time)
    }

    pub(crate) fn bytes(&self, remote: &Multiaddr) -> Option<Bytes> {
        self.of(remote).map(|activity| activity.bytes())
    }

    fn of(&self, remote: &Multiaddr) -> Option<Arc<Activity>> {
        lock(&self.by_address).get(remote).and_then(Weak::upgrade)
    }
}
