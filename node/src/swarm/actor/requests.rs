//! The actor's side of the request-response protocols.

use std::time::Instant;

use futures::FutureExt;
use libp2p::PeerId;
use libp2p::request_response::{self, Message};
use libp2p::swarm::ConnectionId;
use olbsq_client::net::Origin;
use olbsq_client::net::wire::{FILES_IN_TURN, Wire};
use olbsq_protocol::message::{AdvertRequest, FileReplyHead, FileRequest};

use super::{Actor, Job};
use crate::Misbehaviour;
use crate::misbehaviour::silence;
use crate::net::Reply;
use crate::provider::{Caller, serve_files};
use crate::swarm::gossip::Sender;

type ExchangeMessage = Message<(Wire, Vec<u8>), Reply>;
type ExchangeEvent = request_response::Event<(Wire, Vec<u8>), Reply>;

impl Actor {
    /// The message of an event, unless its connection is being closed.
    fn message(
        &self,
        event: ExchangeEvent,
    ) -> Option<(PeerId, ConnectionId, Origin, ExchangeMessage)> {
        let ExchangeEvent::Message { peer, connection_id, message } = event else { return None };
        Some((peer, connection_id, self.swarm.behaviour().limits.origin(connection_id)?, message))
    }

    pub(super) fn on_transfer(&mut self, event: ExchangeEvent) {
        let Some((peer, connection, origin, Message::Request { request, channel, .. })) =
            self.message(event)
        else {
            return;
        };
        if self.service.misbehaviour == Some(Misbehaviour::Silent) {
            let _ = self.swarm.behaviour_mut().transfer.send_response(channel, silence());
            return;
        }
        let slowed_for = self.swarm.behaviour().limits.slowed_for(connection, origin);
        let handling = self.service.handle(
            Caller { peer, connection, origin, slowed_for },
            request.0,
            &request.1,
        );
        let mut job =
            handling.map(move |handled| Job { connection, origin, channel, handled }).boxed();
        match (&mut job).now_or_never() {
            Some(done) => self.on_job(done),
            None => {
                self.transferring.insert(connection);
                self.jobs.push(job);
            }
        }
    }

    pub(super) fn on_job(&mut self, Job { connection, origin, channel, handled }: Job) {
        if handled.is_served && self.swarm.behaviour().limits.origin(connection).is_some() {
            self.transferring.insert(connection);
            handled.page_of.into_iter().for_each(|epoch| self.grant_page(connection, epoch));
        }
        // Sending fails only if the peer has gone, here and below.
        let _ =
            self.swarm.behaviour_mut().transfer.send_response(channel, Reply::Whole(handled.reply));
        if handled.is_offence {
            self.offend(connection, origin);
        }
    }

    pub(super) fn on_secrets(&mut self, event: ExchangeEvent) {
        if let Some((peer, connection, origin, Message::Request { request, channel, .. })) =
            self.message(event)
        {
            let caller = Caller { peer, connection, origin, slowed_for: None };
            let (reply, is_offence) = self.service.serve_replica(&caller, request.0, &request.1);
            let _ = self.swarm.behaviour_mut().secrets.send_response(channel, Reply::Secret(reply));
            if is_offence {
                self.offend(connection, origin);
            }
        }
    }

    pub(super) fn on_files(&mut self, event: ExchangeEvent) {
        let Some((_, connection, origin, Message::Request { request, channel, .. })) =
            self.message(event)
        else {
            return;
        };
        let (wire, request) = match FileRequest::decode(&request.1) {
            Ok(decoded) => (request.0, decoded),
            Err(error) if error.is_from_later_version() => return,
            Err(_) => return self.offend(connection, origin),
        };
        let takes_turns = wire == FILES_IN_TURN && matches!(request, FileRequest::Chunks { .. });
        let wait =
            takes_turns.then(|| self.turns.ask(connection, origin, Instant::now())).flatten();
        let reply = match (self.service.misbehaviour, wait) {
            (Some(Misbehaviour::Silent), _) => silence(),
            (_, Some(wait)) => {
                self.telemetry.told_to_wait.inc();
                Reply::Whole(FileReplyHead::Wait(wait.as_millis() as u64).encode())
            }
            (fault, None) => serve_files(
                &self.epochs,
                request,
                fault == Some(Misbehaviour::BadChunk),
                &self.telemetry,
            ),
        };
        let _ = self.swarm.behaviour_mut().files.send_response(channel, reply);
    }

    pub(super) fn on_adverts(&mut self, event: ExchangeEvent) {
        let Some((peer, connection, origin, message)) = self.message(event) else { return };
        let behaviour = self.swarm.behaviour_mut();
        let is_sound = match message {
            Message::Request { request, channel, .. } => match AdvertRequest::decode(&request.1) {
                Ok(AdvertRequest::All) => {
                    let _ = behaviour.adverts.send_response(channel, self.gossip.list());
                    true
                }
                Err(error) => error.is_from_later_version(),
            },
            Message::Response { response, .. } => {
                let sender =
                    Sender { origin, named: Some(peer).filter(|peer| self.dialer.is_named(*peer)) };
                let list = response.into_bytes();
                let is_sound = self.gossip.hear_list(&list, sender, &mut behaviour.gossip.inner);
                if is_sound {
                    self.neighbours.note_adverts_from(peer);
                    self.note_if_caught_up();
                }
                is_sound
            }
        };
        if !is_sound {
            self.offend(connection, origin);
        }
    }
}
