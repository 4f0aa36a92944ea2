//! The `run` step: a program of one's own, told where the nodes are.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process_group};
use tokio::process::Command;

use super::run::Runner;
use super::script::Program;
use crate::error::Mismatch;
use crate::net::Deadline;
use crate::{Error, Unmet};

/// How much of the end of its output is shown.
const SHOWN_BYTES: u64 = 16 << 10;

/// Dropping it ends the program, and all that the program has started.
struct Running<'a> {
    group: Option<Pid>,
    count: &'a Cell<usize>,
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        // It fails if all of them have ended.
        let _ = self.group.map(|group| kill_process_group(group, Signal::KILL));
        self.count.set(self.count.get() - 1);
    }
}

impl Runner<'_> {
    pub(super) async fn run(&self, program: &Program, deadline: Deadline) -> Result<(), Error> {
        let failed = || Error::system(format!("run {}", program.name));
        // A file, since a pipe would stay open for as long as any process that it leaves behind.
        let mut output = tempfile::tempfile_in(self.net.folder()).map_err(failed())?;
        let mut child =
            self.command(program, &output).and_then(|mut it| it.spawn()).map_err(failed())?;
        let count = &self.history.programs;
        count.set(count.get() + 1);
        let running = Running { group: child.id().and_then(|id| Pid::from_raw(id as i32)), count };
        let ended = deadline.limit(child.wait()).await.transpose().map_err(failed())?;
        drop(running);
        self.output.replace(last_lines(&mut output).map_err(failed())?);
        let expected = format!("{} to exit with 0", program.name);
        let Mismatch { expected, found, .. } = match ended {
            Some(status) if status.success() => return Ok(()),
            Some(status) => Mismatch::new(expected, status),
            None => deadline.missed(Mismatch::new(expected, "it still runs")),
        };
        Err(Error::Unmet(Box::new(Unmet { node: None, expected, found, log: self.output.take() })))
    }

    fn command(&self, program: &Program, output: &File) -> io::Result<Command> {
        let (net, folder) = (self.net, std::path::absolute(Path::new(".").join(&program.folder))?);
        // A bare name is looked for in PATH, as a shell would.
        let path = if program.name.contains('/') {
            folder.join(&program.name)
        } else {
            PathBuf::from(&program.name)
        };
        let mut command = Command::new(path);
        command.args(&program.arguments).current_dir(folder).process_group(0).kill_on_drop(true);
        command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output.try_clone()?);
        command.env("OLBSQ", std::path::absolute(net.own_binary())?);
        command.env("OLBSQ_NET", std::path::absolute(net.folder())?);
        for status in net.ids().map(|node| net.status(node)) {
            let name = status.name.to_uppercase().replace('-', "_");
            command.envs(status.address.map(|address| (format!("OLBSQ_PEER_{name}"), address)));
            command.envs(status.api.map(|api| (format!("OLBSQ_API_{name}"), api)));
        }
        Ok(command)
    }
}

fn last_lines(file: &mut File) -> io::Result<Vec<String>> {
    let (start, mut bytes) = (file.metadata()?.len().saturating_sub(SHOWN_BYTES), Vec::new());
    file.seek(SeekFrom::Start(start))?;
    file.take(SHOWN_BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).lines().map(String::from).collect())
}
