//! Another build of `olbsq`, and which flags it has.

use std::io::{self, Read};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

/// The flags that a testnet may give and that the first release lacks.
const LATER_FLAGS: [&str; 6] =
    ["--hosts", "--misbehave", "--max-downloads", "--replica-of", "--allow-replica", "--trace"];
const LONGEST_PROBE: Duration = Duration::from_secs(20);
const MAX_COMPLAINT_BYTES: u64 = 4096;

#[derive(Clone, Debug)]
pub(crate) struct Build {
    pub(crate) path: PathBuf,
    lacks: Vec<&'static str>,
}

impl Build {
    /// Runs it once for each flag, since `--help` does not list the hidden ones.
    pub(crate) fn probe(path: PathBuf) -> io::Result<Self> {
        let mut build = Self { path, lacks: Vec::new() };
        for flag in LATER_FLAGS {
            if build.complaint_about(flag)?.contains("unexpected argument") {
                build.lacks.push(flag);
            }
        }
        Ok(build)
    }

    pub(crate) fn has_flag(&self, flag: &str) -> bool {
        !self.lacks.contains(&flag)
    }

    /// Each of these flags needs a value, so the program ends with a complaint either way.
    fn complaint_about(&self, flag: &str) -> io::Result<String> {
        let mut command = Command::new(&self.path);
        command.args(["node", flag]).stdin(Stdio::null()).stdout(Stdio::null());
        let mut child = command.stderr(Stdio::piped()).spawn()?;
        let (stderr, (tell, told)) = (child.stderr.take(), mpsc::channel());
        std::thread::spawn(move || {
            let mut bytes = Vec::new();
            let _ = stderr.map(|pipe| pipe.take(MAX_COMPLAINT_BYTES).read_to_end(&mut bytes));
            tell.send(String::from_utf8_lossy(&bytes).into_owned())
        });
        let complaint = told.recv_timeout(LONGEST_PROBE);
        child.kill().and_then(|()| child.wait())?;
        complaint.map_err(|_| io::Error::other("it does not end when it is given a bad flag"))
    }
}
