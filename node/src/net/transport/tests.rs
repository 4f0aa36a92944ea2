use std::future::poll_fn;

use futures::{AsyncReadExt, AsyncWriteExt, StreamExt};
use libp2p::core::muxing::StreamMuxerExt;

use super::*;
use crate::platform::Native;

/// The user's end and the swarm's end of one QUIC connection, and what must outlive them.
async fn quic_ends(time_limit: Duration) -> (StreamMuxerBox, StreamMuxerBox, impl Sized) {
    let (filter, identity) = (DialFilter::new(false), Keypair::generate_ed25519);
    let activities = Activities::new(Native::new(None));
    let (mut stack, relay_client) = for_swarm(&identity(), &filter, activities).unwrap();
    stack.listen_on(ListenerId::next(), "/ip4/127.0.0.1/udp/0/quic-v1".parse().unwrap()).unwrap();
    let address = stack.select_next_some().await.into_new_address().unwrap();
    let accepting = async { stack.select_next_some().await.into_incoming().unwrap().0.await };
    let dialling = dial(&mut quic_for_user(&identity(), time_limit), &address);
    let (dialled, accepted) = tokio::join!(dialling, accepting);
    (dialled.unwrap().1, accepted.unwrap().1, (stack, relay_client))
}

#[tokio::test]
async fn quic_carries_a_stream_for_each_circuit_of_a_relay() {
    let (mut user, _swarm, _kept) = quic_ends(HANDSHAKE_TIMEOUT).await;
    let mut streams = Vec::new();
    let opening = async {
        while streams.len() < MAX_STREAMS {
            streams.push(poll_fn(|cx| user.poll_outbound_unpin(cx)).await.unwrap());
        }
    };
    assert!(tokio::time::timeout(HANDSHAKE_TIMEOUT, opening).await.is_ok(), "{}", streams.len());
}

#[tokio::test]
async fn a_quic_connection_outlasts_a_silence_within_her_timeout() {
    let (mut user, mut swarm, _kept) = quic_ends(Duration::from_secs(60)).await;
    // The last packets of the handshake would restart the idle timers if they were read afterwards.
    tokio::time::sleep(Duration::from_millis(200)).await;
    // Both ends run on this one thread, so neither sends a packet meanwhile.
    std::thread::sleep(QUIC_NEIGHBOUR_SILENCE + Duration::from_secs(1));
    tokio::task::yield_now().await;
    let mut sent = poll_fn(|cx| user.poll_outbound_unpin(cx)).await.unwrap();
    sent.write_all(b"?").await.unwrap();
    let (mut received, mut byte) = (poll_fn(|cx| swarm.poll_inbound_unpin(cx)).await.unwrap(), [0]);
    received.read_exact(&mut byte).await.unwrap();
    assert_eq!(&byte, b"?");
}
