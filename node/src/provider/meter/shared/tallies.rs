//! A node's own record of what the shared ledger has said about its members.
//!
//! The record is loaded from the embedded ledger and saved there. A day's spending therefore survives a
//! switch between the two ledgers in either direction, and a server's loss of its data.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Mutex;

use libp2p::PeerId;
use olbsq_client::lock::lock;

use crate::Error;
use crate::provider::meter::disk::DiskLedger;
use crate::provider::meter::rules::Tally;

struct Known {
    tallies: HashMap<PeerId, Tally>,
    unsaved: HashSet<PeerId>,
}

pub(super) struct Tallies {
    disk: DiskLedger,
    known: Mutex<Known>,
    saving: Mutex<()>,
}

impl Tallies {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        let disk = DiskLedger::open(path)?;
        let known = Known { tallies: disk.tallies()?, unsaved: HashSet::new() };
        Ok(Self { disk, known: Mutex::new(known), saving: Mutex::default() })
    }

    pub(super) fn of(&self, member: PeerId) -> Tally {
        lock(&self.known).tallies.get(&member).copied().unwrap_or_default()
    }

    pub(super) fn hear(&self, member: PeerId, heard: Tally) {
        // Most members have spent nothing today, and need no entry.
        if heard.total == 0 {
            return;
        }
        let Known { tallies, unsaved } = &mut *lock(&self.known);
        let tally = tallies.entry(member).or_default();
        let before = *tally;
        tally.update(heard);
        unsaved.extend((*tally != before).then_some(member));
    }

    /// It waits for the disk.
    pub(super) fn save(&self) -> Result<(), Error> {
        // An earlier save whose future was dropped may still be running. It must not overwrite this one's
        // newer tallies.
        let _one_at_a_time = lock(&self.saving);
        let changed = {
            let Known { tallies, unsaved } = &mut *lock(&self.known);
            Vec::from_iter(unsaved.drain().map(|member| (member, tallies[&member])))
        };
        if changed.is_empty() {
            return Ok(());
        }
        let saved = self.disk.reopen().and_then(|()| self.disk.record(&changed));
        saved.inspect_err(|_| lock(&self.known).unsaved.extend(changed.iter().map(|(id, _)| *id)))
    }
}
