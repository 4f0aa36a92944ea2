//! Round 2 once it is admitted: check the bill, verify and answer on a worker, and charge.

use std::sync::Arc;

use futures::FutureExt;
use futures::future::BoxFuture;
use libp2p::PeerId;
use olbsq_client::net::Origin;
use olbsq_protocol::message::{Answer, Balance, Membership};
use olbsq_protocol::{Admitted, ManifestHash, Size, system_rng};

use super::caller::{Declined, busy};
use super::meter::{Bill, Embedded, Meter, Shared, Step, unavailable};
use super::workers::Workers;
use crate::home::Answerer;
use crate::misbehaviour::spoil_answer;

pub(super) struct Order {
    pub(super) answerer: Arc<Answerer>,
    pub(super) admitted: Admitted,
    pub(super) membership: Option<Membership>,
    /// The connection's identity.
    pub(super) user: PeerId,
    pub(super) origin: Origin,
    /// For network tests.
    pub(super) spoils: bool,
}

/// An answer that has been charged for.
pub(super) struct Sale {
    pub(super) answer: Answer,
    pub(super) balance: Option<Balance>,
    pub(super) size: Size,
    pub(super) page_of: Option<ManifestHash>,
}

/// Whom it concerns, who is the member if one signed, and what she got.
type Outcome = (PeerId, Result<Sale, Declined>);

impl Order {
    pub(super) fn fill(self, meter: &Meter, workers: &Arc<Workers>) -> BoxFuture<'static, Outcome> {
        let (user, origin) = (self.user, self.origin);
        match meter.clone() {
            Meter::Embedded(ledger) => {
                let job = workers.run(origin, move || match self.bill() {
                    Ok(bill) => (bill.peer, self.sell(&bill, &ledger)),
                    Err(forged) => (user, Err(forged)),
                });
                job.map(move |done| done.unwrap_or_else(|_dropped| (user, Err(busy())))).boxed()
            }
            Meter::Shared(ledger) => {
                let (order, workers, mut payer) = (Arc::new(self), workers.clone(), user);
                async move {
                    let sale = order.sell_shared(ledger, &workers, &mut payer).await;
                    (payer, sale)
                }
                .boxed()
            }
        }
    }

    fn sell(&self, bill: &Bill, ledger: &Embedded) -> Result<Sale, Declined> {
        ledger.settle(bill, Step::Check)?;
        let answer = self.answer()?;
        Ok(self.sale(answer, ledger.settle(bill, Step::Charge)?))
    }

    /// The same steps, but the workers go on with others' queries while the server is asked.
    async fn sell_shared(
        self: Arc<Self>,
        ledger: Arc<Shared>,
        workers: &Workers,
        payer: &mut PeerId,
    ) -> Result<Sale, Declined> {
        let (order, terms) = (self.clone(), ledger.clone());
        let price = move || order.bill().map(|bill| (terms.limit(&bill), bill));
        let (limit, bill) = match self.membership.is_some() || ledger.is_closed() {
            true => workers.run(self.origin, price).await.map_err(|_dropped| busy())?,
            false => price(),
        }?;
        *payer = bill.peer;
        let (limit, key) = (limit?, self.answerer.ledger_key.as_ref().ok_or_else(unavailable)?);
        if let Some(limit) = limit {
            ledger.settle(key, &bill, limit, Step::Check).await?;
        }
        let order = self.clone();
        let answer = workers.run(self.origin, move || order.answer());
        let answer = answer.await.map_err(|_dropped| busy())??;
        let balance = match limit {
            Some(limit) => ledger.settle(key, &bill, limit, Step::Charge).await?,
            None => None,
        };
        Ok(self.sale(answer, balance))
    }

    fn bill(&self) -> Result<Bill, Declined> {
        let (provider, admitted) = (&self.answerer.provider, &self.admitted);
        let member = self.membership.as_ref().map(|proof| provider.member(admitted, proof));
        Ok(Bill {
            peer: member.transpose()?.unwrap_or(self.user),
            origin: self.origin,
            cells: admitted.size().cells(),
            is_nearest: provider.header().nearest().is_some(),
            fingerprint: admitted.fingerprint(),
        })
    }

    fn answer(&self) -> Result<Answer, Declined> {
        let provider = &self.answerer.provider;
        let mut answer = provider.answer(&self.admitted, &mut system_rng())?;
        if self.spoils {
            spoil_answer(&mut answer, provider.header().scheme());
        }
        Ok(answer)
    }

    fn sale(&self, answer: Answer, balance: Option<Balance>) -> Sale {
        let Answerer { provider, pages, .. } = &*self.answerer;
        let page_of = pages.as_ref().map(|_| provider.header().manifest());
        Sale { answer, balance, size: self.admitted.size(), page_of }
    }
}
