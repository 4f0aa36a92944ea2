use std::ops::ControlFlow;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures::channel::oneshot;
use futures::io::Cursor;
use libp2p::PeerId;
use libp2p::swarm::ConnectionId;
use olbsq_protocol::{Manifest, NearestPlan, PageServer, Place, Plan, Position, Retrieval};

use super::*;
use crate::Home;

/// Sends a request, takes the first notice, and stalls on the second for good.
struct StallingUser {
    request: Cursor<Vec<u8>>,
    writes: usize,
    stalled: Option<oneshot::Sender<()>>,
}

impl AsyncRead for StallingUser {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.request).poll_read(cx, buffer)
    }
}

impl AsyncWrite for StallingUser {
    fn poll_write(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        if self.writes == 1 && bytes == PageNotice::Received(self.request.position() as u32).frame()
        {
            self.stalled.take().map(|stalled| stalled.send(()));
            return Poll::Pending;
        }
        self.writes += 1;
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// With one worker.
fn pages_of_one_place(home: &Home) -> (Pages, Retrieval, ManifestHash) {
    let (mut plan, mut nearest) = (Plan::new("shops"), NearestPlan::new(1));
    nearest.private_fetch = Some(true);
    plan.nearest = Some(nearest);
    let places = [Place::at(Position::new(60.17, 24.94).unwrap())];
    let header = home.publisher().unwrap().publish(plan, &places, &|_| {}).unwrap();
    let (folder, answerer) = home.load(&home.stamps().unwrap().pop().unwrap()).unwrap();
    let retrieval = Retrieval::new(folder.manifest()).unwrap();
    let go_on = &mut |_, _| ControlFlow::Continue(());
    let server = PageServer::prepare(&retrieval, folder.reader(Manifest::PAGES), go_on).unwrap();
    let telemetry = Arc::new(Telemetry::new().0);
    let epochs = ServedEpochs::new(Duration::ZERO, telemetry.clone());
    let answerer = Answerer { pages: Some(Arc::new(server)), ..answerer.unwrap() };
    epochs.put(Arc::new(folder), Some(answerer), false);
    (Pages::new(NonZeroUsize::MIN, epochs, telemetry), retrieval, header.manifest())
}

#[tokio::test]
async fn a_page_that_was_worked_out_and_then_pushed_out_uses_up_the_right_to_it() {
    let folder = tempfile::tempdir().unwrap();
    let (pages, retrieval, publication) = pages_of_one_place(&Home::new(folder.path()));
    let [origin, other] = [1, 2].map(|host| Origin::Ip([127, 0, 0, host].into()));
    let connection = ConnectionId::new_unchecked(0);
    let caller = Caller { peer: PeerId::random(), connection, origin, slowed_for: None };
    let (page_right, (stalled, has_stalled)) = (PageRight::default(), oneshot::channel());
    page_right.grant(publication);
    let request = Cursor::new(retrieval.request(0).unwrap().1);
    let user = StallingUser { request, writes: 0, stalled: Some(stalled) };

    // Her page waits behind this job until she has stalled.
    let first = pages.workers.run(other, || futures::executor::block_on(has_stalled));
    let mut serving = std::pin::pin!(pages.serve(user, &page_right, &caller, None));
    let push_out = async {
        first.await.unwrap().unwrap();
        pages.workers.run(origin, || ()).await.unwrap();
        pages.admission.permit(other, 64 << 20, Instant::now() + PERIOD).unwrap()
    };
    let _permit = tokio::select! {
        permit = push_out => permit,
        _ = &mut serving => panic!("it ended before its permit was taken"),
    };
    serving.await;
    assert_eq!(page_right.take(), None);
}
