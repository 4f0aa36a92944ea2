//! Round 2 of a transfer, once the query is admitted: check the quota, verify and answer on a worker, and
//! charge.

use std::sync::Arc;

use futures::FutureExt;
use futures::future::BoxFuture;
use libp2p::PeerId;
use olbsq_client::net::Origin;
use olbsq_protocol::message::{Answer, Balance, Membership};
use olbsq_protocol::{Admitted, ManifestHash, Size, system_rng};

use super::caller::{Declined, busy};
use super::meter::{Embedded, Meter, Shared, Step, Usage, unavailable};
use super::workers::Workers;
use crate::home::Answerer;
use crate::misbehaviour::spoil_answer;

pub(super) struct RoundTwo {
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
pub(super) struct Answered {
    pub(super) answer: Answer,
    pub(super) balance: Option<Balance>,
    pub(super) size: Size,
    pub(super) page_of: Option<ManifestHash>,
}

/// Who asked (the member if one signed, or else the connection's peer), and her answer or refusal.
type Outcome = (PeerId, Result<Answered, Declined>);

impl RoundTwo {
    pub(super) fn run(self, meter: &Meter, workers: &Arc<Workers>) -> BoxFuture<'static, Outcome> {
        let (user, origin) = (self.user, self.origin);
        match meter.clone() {
            Meter::Embedded(ledger) => {
                let job = workers.run(origin, move || match self.usage() {
                    Ok(usage) => (usage.peer, self.run_embedded(&usage, &ledger)),
                    Err(forged) => (user, Err(forged)),
                });
                job.map(move |done| done.unwrap_or_else(|_dropped| (user, Err(busy())))).boxed()
            }
            Meter::Shared(ledger) => {
                let (this, workers, mut asker) = (Arc::new(self), workers.clone(), user);
                async move {
                    let answered = this.run_shared(ledger, &workers, &mut asker).await;
                    (asker, answered)
                }
                .boxed()
            }
        }
    }

    fn run_embedded(&self, usage: &Usage, ledger: &Embedded) -> Result<Answered, Declined> {
        ledger.settle(usage, Step::Check)?;
        let answer = self.answer()?;
        Ok(self.answered(answer, ledger.settle(usage, Step::Charge)?))
    }

    /// The same steps with a shared ledger. The calls to Redis are made outside the workers, which meanwhile
    /// go on with other queries.
    async fn run_shared(
        self: Arc<Self>,
        ledger: Arc<Shared>,
        workers: &Workers,
        asker: &mut PeerId,
    ) -> Result<Answered, Declined> {
        let (this, limits) = (self.clone(), ledger.clone());
        let assess = move || this.usage().map(|usage| (limits.limit(&usage), usage));
        let (limit, usage) = match self.membership.is_some() || ledger.is_closed() {
            true => workers.run(self.origin, assess).await.map_err(|_dropped| busy())?,
            false => assess(),
        }?;
        *asker = usage.peer;
        let (limit, key) = (limit?, self.answerer.ledger_key.as_ref().ok_or_else(unavailable)?);
        if let Some(limit) = limit {
            ledger.settle(key, &usage, limit, Step::Check).await?;
        }
        let this = self.clone();
        let answer = workers.run(self.origin, move || this.answer());
        let answer = answer.await.map_err(|_dropped| busy())??;
        let balance = match limit {
            Some(limit) => ledger.settle(key, &usage, limit, Step::Charge).await?,
            None => None,
        };
        Ok(self.answered(answer, balance))
    }

    fn usage(&self) -> Result<Usage, Declined> {
        let (provider, admitted) = (&self.answerer.provider, &self.admitted);
        let member = self.membership.as_ref().map(|proof| provider.member(admitted, proof));
        Ok(Usage {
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

    fn answered(&self, answer: Answer, balance: Option<Balance>) -> Answered {
        let Answerer { provider, pages, .. } = &*self.answerer;
        let page_of = pages.as_ref().map(|_| provider.header().manifest());
        Answered { answer, balance, size: self.admitted.size(), page_of }
    }
}
