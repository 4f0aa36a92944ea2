//! Starting, ending and pausing nodes, and cutting them off from each other.

use std::rc::Rc;

use rustix::process::Signal;

use super::journal::ProcessState;
use super::{Deadline, Journal, NodeId, Process, Ready, Testnet, Usage};
use crate::Error;
use crate::error::{Mismatch, ensure};

impl Testnet {
    /// Starts the nodes side by side; each waits only for those earlier in the list that it dials.
    pub(crate) async fn start(&self, nodes: &[NodeId], deadline: Deadline) -> Result<(), Error> {
        for (index, &node) in nodes.iter().enumerate() {
            for contact in self.node(node).spec.contacts().filter(|c| nodes[..index].contains(c)) {
                self.ready(contact, deadline).await?;
            }
            self.spawn(node)?;
        }
        for &node in nodes {
            self.ready(node, deadline).await?;
            let cut_from = self.node(node).cut_from.borrow().clone();
            for other in cut_from {
                self.confirm_cut(node, other, true, deadline).await?;
            }
        }
        Ok(())
    }

    fn spawn(&self, node: NodeId) -> Result<(), Error> {
        // Steps by hand run side by side, and a home takes one process.
        if self.process_id(node).is_some() || self.node(node).ending.borrow().strong_count() > 0 {
            return Err(Error::Input(format!(
                "another step is starting or stopping {}",
                self.name(node)
            )));
        }
        let log = self.log_file(node);
        self.journal.send_modify(|journal| journal.nodes[node].current = ProcessState::default());
        self.node(node).was_started.set(true);
        self.write_hosts()?;
        self.shaper.iter().for_each(|shaper| shaper.set_behind(node, None));
        let command = self.node_command(node)?;
        let process = self.on_link_of(node, || {
            let process = Process::spawn(command, node, self.journal.clone(), &log);
            (process.as_ref().ok().map(Process::id), process)
        });
        let process =
            process.map_err(Error::system(format!("start {}", self.binary(node).display())))?;
        self.node(node).process.replace(Some(Rc::new(process)));
        self.node(node).is_paused.set(false);
        // At once, so that it is cut off before its first handshake can end.
        let cut_from = self.node(node).cut_from.borrow().clone();
        cut_from.into_iter().try_for_each(|other| self.order_cut(node, other, true))
    }

    pub(crate) async fn ready(&self, node: NodeId, deadline: Deadline) -> Result<Ready, Error> {
        let ready = self.wait(node, deadline, |journal| {
            let record = &journal.nodes[node];
            let ready = record.ready.clone().filter(|_| record.current.is_ready);
            let has_ended = record.current.has_ended.then_some("has ended");
            ready.ok_or_else(|| Mismatch::new("it to be ready", "it is not").final_if(has_ended))
        });
        ready.await.inspect(|ready| self.connect_front(node, ready))
    }

    /// By SIGTERM, after which the node must exit with 0.
    pub(crate) async fn stop(&self, node: NodeId, deadline: Deadline) -> Result<(), Error> {
        let process = self.end(node, Signal::TERM, deadline).await?;
        let is_clean = process.status().is_ok_and(|status| status.success());
        ensure(is_clean, || ("it to exit with 0", process.ending()))
            .map_err(|mismatch| self.blame(node, mismatch))
    }

    pub(crate) async fn kill(&self, node: NodeId, deadline: Deadline) -> Result<(), Error> {
        self.end(node, Signal::KILL, deadline).await.map(drop)
    }

    async fn end(
        &self,
        node: NodeId,
        signal: Signal,
        deadline: Deadline,
    ) -> Result<Rc<Process>, Error> {
        self.measure(node);
        self.signal(node, signal)?;
        let process = self.process(node)?;
        // Out of its slot, its end is no longer taken for a death.
        self.node(node).process.take();
        self.node(node).ending.replace(Rc::downgrade(&process));
        let has_ended = |journal: &Journal| {
            ensure(journal.nodes[node].current.has_ended, || ("it to end", "it still runs"))
        };
        self.wait(node, deadline, has_ended).await?;
        self.close_front(node);
        Ok(process)
    }

    pub(crate) fn set_paused(&self, node: NodeId, is_paused: bool) -> Result<(), Error> {
        self.signal(node, if is_paused { Signal::STOP } else { Signal::CONT })?;
        self.node(node).is_paused.set(is_paused);
        Ok(())
    }

    /// Returns once the ends that are running have acted on it. One that is down or paused does so as soon as
    /// it runs.
    pub(crate) async fn set_cuts(
        &self,
        pairs: &[[NodeId; 2]],
        is_cut: bool,
        deadline: Deadline,
    ) -> Result<(), Error> {
        let ends = || pairs.iter().flat_map(|&[one, other]| [[one, other], [other, one]]);
        for [node, other] in ends() {
            match is_cut {
                true => self.node(node).cut_from.borrow_mut().insert(other),
                false => self.node(node).cut_from.borrow_mut().remove(&other),
            };
            if self.process_id(node).is_some() {
                self.order_cut(node, other, is_cut)?;
            }
        }
        for [node, other] in ends() {
            if self.process_id(node).is_some() && !self.is_paused(node) {
                self.confirm_cut(node, other, is_cut, deadline).await?;
            }
        }
        Ok(())
    }

    fn order_cut(&self, node: NodeId, other: NodeId, is_cut: bool) -> Result<(), Error> {
        let order = format!("{} {}", if is_cut { "cut" } else { "heal" }, self.peer_id(other)?);
        self.process(node)?
            .order(&order)
            .map_err(Error::system(format!("write to {}", self.name(node))))
    }

    async fn confirm_cut(
        &self,
        node: NodeId,
        other: NodeId,
        is_cut: bool,
        deadline: Deadline,
    ) -> Result<(), Error> {
        let (peer, verb) =
            (self.peer_id(other)?, if is_cut { "cut itself off" } else { "heal its cut" });
        self.wait(node, deadline, |journal| {
            let current = &journal.nodes[node].current;
            let lingers = is_cut && current.neighbours.contains(&peer);
            ensure(current.cut.contains(&peer) == is_cut && !lingers, || {
                (format!("it to {verb} from {}", self.name(other)), "it has not")
            })
        })
        .await
    }

    /// `None` unless it runs.
    pub(crate) fn process_id(&self, node: NodeId) -> Option<u32> {
        self.node(node).process.borrow().as_ref().map(|process| process.id())
    }

    /// What its process has used so far. The peak memory is also noted in its record.
    pub(crate) fn measure(&self, node: NodeId) -> Option<Usage> {
        let usage = Usage::of(self.process_id(node)?)?;
        self.journal.send_modify(|journal| {
            let peak = &mut journal.nodes[node].peak_memory_bytes;
            *peak = Some(usage.peak_memory_bytes).max(*peak);
        });
        Some(usage)
    }

    fn signal(&self, node: NodeId, signal: Signal) -> Result<(), Error> {
        let action = format!("signal {}", self.name(node));
        self.process(node)?.signal(signal).map_err(Error::system(action))
    }

    fn process(&self, node: NodeId) -> Result<Rc<Process>, Error> {
        let process = self.node(node).process.borrow().clone();
        process.ok_or_else(|| self.blame(node, Mismatch::new("it to be running", "it is not")))
    }
}
