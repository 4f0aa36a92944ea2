//! The actor's side of the request-response protocols.

use std::time::Instant;

use futures::FutureExt;
use libp2p::PeerId;
use libp2p::request_response::{self, Message, ResponseChannel};
use libp2p::swarm::ConnectionId;
use olbsq_client::net::Origin;
use olbsq_client::net::wire::{ADVERTS, FILES_IN_TURN, Wire};
use olbsq_client::trace::{ReplyTap, Tap};
use olbsq_protocol::message::{AdvertRequest, FileReplyHead, FileRequest};

use super::{Actor, Job};
use crate::Misbehaviour;
use crate::misbehaviour::silence;
use crate::net::Reply;
use crate::provider::{Caller, serve_files};
use crate::swarm::codec::Exchange;
use crate::swarm::gossip::Sender;

type ExchangeEvent = request_response::Event<(Wire, Vec<u8>), Reply>;

/// A request that has arrived.
struct Request {
    peer: PeerId,
    connection: ConnectionId,
    origin: Origin,
    wire: Wire,
    bytes: Vec<u8>,
    responder: Responder,
}

/// Where the reply to one request goes.
pub(super) struct Responder {
    channel: ResponseChannel<Reply>,
    tap: Option<ReplyTap>,
}

impl Responder {
    fn send(self, exchange: &mut Exchange, reply: Reply) {
        // It fails only if the peer has gone.
        let _ = exchange.send_response(self.channel, reply.traced(self.tap));
    }
}

impl Actor {
    /// `None` unless messages are traced.
    pub(super) fn tap(&self, peer: PeerId, origin: Origin) -> Option<Tap> {
        self.dialer.tap(|| *self.swarm.local_peer_id(), peer, origin.is_relay())
    }

    /// The request in an event, unless its connection is being closed.
    fn request(&self, event: ExchangeEvent) -> Option<Request> {
        let ExchangeEvent::Message { peer, connection_id: connection, message } = event else {
            return None;
        };
        let Message::Request { request: (wire, bytes), channel, .. } = message else { return None };
        let origin = self.swarm.behaviour().limits.origin(connection)?;
        let tap = self.tap(peer, origin).and_then(|tap| tap.request(wire.name, &bytes, false));
        Some(Request {
            peer,
            connection,
            origin,
            wire,
            bytes,
            responder: Responder { channel, tap },
        })
    }

    pub(super) fn on_transfer(&mut self, event: ExchangeEvent) {
        let Some(Request { peer, connection, origin, wire, bytes, responder }) =
            self.request(event)
        else {
            return;
        };
        if self.service.misbehaviour == Some(Misbehaviour::Silent) {
            return responder.send(&mut self.swarm.behaviour_mut().transfer, silence());
        }
        let slowed_for = self.swarm.behaviour().limits.slowed_for(connection, origin);
        let handling =
            self.service.handle(Caller { peer, connection, origin, slowed_for }, wire, &bytes);
        let mut job =
            handling.map(move |handled| Job { connection, origin, responder, handled }).boxed();
        match (&mut job).now_or_never() {
            Some(done) => self.on_job(done),
            None => {
                self.transferring.insert(connection);
                self.jobs.push(job);
            }
        }
    }

    pub(super) fn on_job(&mut self, Job { connection, origin, responder, handled }: Job) {
        if handled.is_served && self.swarm.behaviour().limits.origin(connection).is_some() {
            self.transferring.insert(connection);
            handled.page_of.into_iter().for_each(|epoch| self.grant_page(connection, epoch));
        }
        responder.send(&mut self.swarm.behaviour_mut().transfer, Reply::Whole(handled.reply));
        if handled.is_offence {
            self.offend(connection, origin);
        }
    }

    pub(super) fn on_secrets(&mut self, event: ExchangeEvent) {
        let Some(Request { peer, connection, origin, wire, bytes, responder }) =
            self.request(event)
        else {
            return;
        };
        let caller = Caller { peer, connection, origin, slowed_for: None };
        let (reply, is_offence) = self.service.serve_replica(&caller, wire, &bytes);
        responder.send(&mut self.swarm.behaviour_mut().secrets, Reply::Secret(reply));
        if is_offence {
            self.offend(connection, origin);
        }
    }

    pub(super) fn on_files(&mut self, event: ExchangeEvent) {
        let Some(Request { connection, origin, wire, bytes, responder, .. }) = self.request(event)
        else {
            return;
        };
        let request = match FileRequest::decode(&bytes) {
            Ok(request) => request,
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
        responder.send(&mut self.swarm.behaviour_mut().files, reply);
    }

    pub(super) fn on_adverts(&mut self, event: ExchangeEvent) {
        if let ExchangeEvent::Message {
            peer,
            connection_id,
            message: Message::Response { response, .. },
        } = event
        {
            return self.on_advert_list(peer, connection_id, &response.into_bytes());
        }
        let Some(Request { connection, origin, bytes, responder, .. }) = self.request(event) else {
            return;
        };
        match AdvertRequest::decode(&bytes) {
            Ok(AdvertRequest::All) => {
                responder.send(&mut self.swarm.behaviour_mut().adverts, self.gossip.list())
            }
            Err(error) if error.is_from_later_version() => {}
            Err(_) => self.offend(connection, origin),
        }
    }

    pub(super) fn ask_for_adverts(&mut self, peer: PeerId, origin: Origin) {
        let request = AdvertRequest::All.encode();
        self.tap(peer, origin).iter().for_each(|tap| _ = tap.request(ADVERTS.name, &request, true));
        self.swarm.behaviour_mut().adverts.send_request(&peer, (ADVERTS, request));
    }

    fn on_advert_list(&mut self, peer: PeerId, connection: ConnectionId, list: &[u8]) {
        let Some(origin) = self.swarm.behaviour().limits.origin(connection) else { return };
        self.tap(peer, origin).iter().for_each(|tap| tap.advert_list(ADVERTS.name, list));
        let sender =
            Sender { origin, named: Some(peer).filter(|peer| self.dialer.is_named(*peer)) };
        if self.gossip.hear_list(list, sender, &mut self.swarm.behaviour_mut().gossip.inner) {
            self.neighbours.note_adverts_from(peer);
            self.note_if_caught_up();
        } else {
            self.offend(connection, origin);
        }
    }
}
