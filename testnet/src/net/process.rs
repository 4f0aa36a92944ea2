//! One child process, whose output goes to the journal and to a log file.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use tokio::io::{AsyncBufReadExt, AsyncRead, BufReader};
use tokio::process::{ChildStderr, ChildStdout};
use tokio::sync::watch;

use super::{Journal, NodeId};

/// Dropping it kills the process and waits for it.
pub(super) struct Process(RefCell<Child>);

impl Process {
    pub(super) fn spawn(
        mut command: Command,
        node: NodeId,
        journal: watch::Sender<Journal>,
        log: &Path,
    ) -> io::Result<Self> {
        let log = File::options().create(true).append(true).open(log)?;
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // In a group of its own, so that Ctrl-C reaches the testnet and not the node.
        let mut process = Self(RefCell::new(command.process_group(0).spawn()?));
        let child = process.0.get_mut();
        let (stdout, stderr) =
            child.stdout.take().zip(child.stderr.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let (stdout, stderr) = (ChildStdout::from_std(stdout)?, ChildStderr::from_std(stderr)?);
        tokio::spawn(async move {
            let hear = |line: String| {
                // The journal has the line even if the disk is full.
                let _ = (&log).write_all(format!("{line}\n").as_bytes());
                journal.send_modify(|journal| journal.hear(node, line));
            };
            tokio::join!(each_line(stdout, hear), each_line(stderr, hear));
            journal.send_modify(|journal| journal.nodes[node].current.has_ended = true);
        });
        Ok(process)
    }

    pub(super) fn id(&self) -> u32 {
        self.0.borrow().id()
    }

    pub(super) fn signal(&self, signal: Signal) -> io::Result<()> {
        Ok(kill_process(Pid::from_child(&self.0.borrow()), signal)?)
    }

    /// Writes a line to its stdin.
    pub(super) fn order(&self, line: &str) -> io::Result<()> {
        let child = self.0.borrow();
        let mut stdin = child.stdin.as_ref().ok_or(io::ErrorKind::BrokenPipe)?;
        stdin.write_all(format!("{line}\n").as_bytes())
    }

    pub(super) fn kill(&self) {
        // It fails only for a process that has gone already.
        let _ = self.0.borrow_mut().kill();
    }

    /// Blocks until it has ended, which is at once if its output has.
    pub(super) fn status(&self) -> io::Result<ExitStatus> {
        self.0.borrow_mut().wait()
    }

    pub(super) fn ending(&self) -> String {
        self.status().map_or_else(|error| error.to_string(), |status| status.to_string())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        let _ = self.status();
    }
}

async fn each_line(pipe: impl AsyncRead + Unpin, hear: impl Fn(String)) {
    let mut lines = BufReader::new(pipe).split(b'\n');
    while let Ok(Some(line)) = lines.next_segment().await {
        hear(String::from_utf8_lossy(&line).into_owned());
    }
}
