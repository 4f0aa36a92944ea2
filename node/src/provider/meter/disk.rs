//! What each member has spent today, in a database that survives a crash.

use std::collections::HashMap;
use std::path::Path;

use libp2p::PeerId;
use redb::{ReadableDatabase, ReadableTable};

use super::database::{CHARGED, DatabaseFile, ELSEWHERE, Outcome, SPENT};
use super::rules::{DAY_S, FREE_RESENDS, RESEND_WINDOW_S, Tally, Usage};
use crate::Error;

pub(super) struct DiskLedger(DatabaseFile);

/// The day to charge, and the cells that she has spent in it. If the clock steps back, the stored day stays
/// in force, so that her quota is not renewed.
fn today(
    spent: &impl ReadableTable<&'static [u8], (u64, u64)>,
    member: PeerId,
    now_s: u64,
) -> Outcome<(u64, u64)> {
    let stored = spent.get(&member.to_bytes()[..])?.map(|entry| entry.value());
    Ok(stored.filter(|(day, _)| *day >= now_s / DAY_S).unwrap_or((now_s / DAY_S, 0)))
}

/// If this query has been charged and has a free resend left: when it was charged, and its resends so far.
fn covering(
    charged: &impl ReadableTable<&'static [u8; 32], (u64, u8)>,
    usage: &Usage,
) -> Outcome<Option<(u64, u8)>> {
    Ok(charged
        .get(&usage.fingerprint)?
        .map(|entry| entry.value())
        .filter(|(_, resends)| *resends < FREE_RESENDS))
}

impl DiskLedger {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        DatabaseFile::open_or_create(path).map(Self)
    }

    /// Opens the database again after an error. Every other call fails until this has succeeded.
    pub(super) fn reopen(&self) -> Result<(), Error> {
        self.0.reopen()
    }

    /// What she has spent, if [`charge`](Self::charge) would succeed now.
    pub(super) fn check(
        &self,
        usage: &Usage,
        allowance: u64,
        now_s: u64,
    ) -> Result<Option<u64>, Error> {
        self.0.with(|database| {
            let snapshot = database.begin_read()?;
            let (_, cells) = today(&snapshot.open_table(SPENT)?, usage.peer, now_s)?;
            let is_resend = covering(&snapshot.open_table(CHARGED)?, usage)?.is_some();
            Ok((is_resend || cells.saturating_add(usage.cells) <= allowance).then_some(cells))
        })
    }

    /// Charges the query if it fits her allowance, and returns her new total once that is on the disk. redb
    /// runs one write at a time, so concurrent queries cannot overspend.
    pub(super) fn charge(
        &self,
        usage: &Usage,
        allowance: u64,
        now_s: u64,
    ) -> Result<Option<u64>, Error> {
        self.0.with(|database| {
            let transaction = database.begin_write()?;
            let (mut spent, mut charged) =
                (transaction.open_table(SPENT)?, transaction.open_table(CHARGED)?);
            let (day, mut cells) = today(&spent, usage.peer, now_s)?;
            if let Some((at, resends)) = covering(&charged, usage)? {
                charged.insert(&usage.fingerprint, (at, resends + 1))?;
            } else {
                match cells.checked_add(usage.cells).filter(|sum| *sum <= allowance) {
                    Some(sum) => cells = sum,
                    None => return Ok(None),
                }
                spent.insert(&usage.peer.to_bytes()[..], (day, cells))?;
                // Remove expired entries, but only those whose first byte is this fingerprint's. Fingerprints
                // are uniform, so every entry is visited in time, at a 256th of the cost of a full sweep.
                let [mut low, mut high] = [[0; 32], [255; 32]];
                (low[0], high[0]) = (usage.fingerprint[0], usage.fingerprint[0]);
                let is_live =
                    |_: &[u8; 32], (at, _): (u64, u8)| now_s.abs_diff(at) <= RESEND_WINDOW_S;
                charged.retain_in(&low..=&high, is_live)?;
                charged.insert(&usage.fingerprint, (now_s, 0))?;
            }
            drop((spent, charged));
            transaction.commit()?;
            Ok(Some(cells))
        })
    }

    /// Every member's latest day, for a shared ledger to start from.
    pub(super) fn tallies(&self) -> Result<HashMap<PeerId, Tally>, Error> {
        self.0.with(|database| {
            // Only a writer can open a table that may not exist yet. Nothing is committed.
            let (transaction, mut tallies) = (database.begin_write()?, HashMap::new());
            let (spent, elsewhere) =
                (transaction.open_table(SPENT)?, transaction.open_table(ELSEWHERE)?);
            for entry in spent.iter()? {
                let (member, value) = entry?;
                let (day, total) = value.value();
                let others = elsewhere.get(member.value())?.map(|entry| entry.value());
                let others = others.filter(|(then, _)| *then == day).map_or(0, |(_, cells)| cells);
                let tally = Tally { day, total, own: total.saturating_sub(others) };
                tallies.insert(PeerId::from_bytes(member.value())?, tally);
            }
            Ok(tallies)
        })
    }

    /// Stores the tallies that a shared ledger has reported, so that the node can go on from them if it is
    /// restarted without that ledger.
    pub(super) fn record(&self, tallies: &[(PeerId, Tally)]) -> Result<(), Error> {
        self.0.with(|database| {
            let transaction = database.begin_write()?;
            let (mut spent, mut elsewhere) =
                (transaction.open_table(SPENT)?, transaction.open_table(ELSEWHERE)?);
            for (member, Tally { day, total, own }) in tallies {
                spent.insert(&member.to_bytes()[..], (*day, *total))?;
                elsewhere.insert(&member.to_bytes()[..], (*day, total.saturating_sub(*own)))?;
            }
            drop((spent, elsewhere));
            Ok(transaction.commit()?)
        })
    }
}
