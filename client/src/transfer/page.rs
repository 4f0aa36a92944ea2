//! Private fetch at the user: a request made before she dials, and a reply unread until she has hung up.

use olbsq_protocol::message::Reason;
use olbsq_protocol::{AwaitingPage, Retrieval};

use crate::Error;
use crate::contents::WantedPage;
use crate::failover::WaitBudget;
use crate::net::Connection;
use crate::progress::Observer;

/// Under a secret of its own, for one replica.
pub(crate) struct PageRequest {
    awaiting: AwaitingPage,
    bytes: Vec<u8>,
    retrieval: Retrieval,
}

/// A reply of which nothing but the form has been looked at.
pub(crate) struct FetchedPage {
    awaiting: AwaitingPage,
    reply: Vec<u8>,
}

impl PageRequest {
    pub(crate) fn new(WantedPage { retrieval, number }: WantedPage) -> Result<Self, Error> {
        let (awaiting, bytes) = retrieval.request(number).map_err(Error::BadPublication)?;
        Ok(Self { awaiting, bytes, retrieval })
    }

    /// On a connection whose transfer has been answered. While the replica is busy she stays on it, which
    /// keeps her right to the page.
    pub(crate) async fn send(
        &self,
        connection: &Connection,
        waiting: &WaitBudget,
        observer: &Observer,
    ) -> Result<Vec<u8>, Error> {
        loop {
            match connection.page(&self.bytes, self.retrieval.reply_bytes()).await? {
                // This check does not depend on which page she asked for, so failing over after it leaks nothing.
                Ok(reply) => {
                    let checked = self.retrieval.check_reply(&reply);
                    return checked.map(|()| reply).map_err(Error::bad_peer(connection.peer));
                }
                Err(refusal)
                    if refusal.reason == Reason::BUSY
                        && waiting.wait(connection, &refusal, observer).await? => {}
                Err(refusal) => return Err(Error::Refused(refusal)),
            }
        }
    }

    pub(crate) fn answered_with(self, reply: Vec<u8>) -> FetchedPage {
        FetchedPage { awaiting: self.awaiting, reply }
    }
}

impl FetchedPage {
    /// The page, checked against the root. Only for after the last hang-up.
    pub(crate) fn decode(self) -> Result<Vec<u8>, Error> {
        self.awaiting.decode(&self.reply).map_err(Error::BadPage)
    }
}
