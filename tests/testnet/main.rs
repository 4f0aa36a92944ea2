//! `olbsq demo` and `olbsq testnet`, driven as a user would.
#![cfg(target_os = "linux")]

mod links;
mod load;
mod run;
mod steer;
mod up;

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use quick_xml::events::Event;
use rustix::process::{Pid, PidfdFlags, Signal, kill_process, kill_process_group, pidfd_open};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::net::unix::pipe::Receiver;

const PATIENCE: Duration = Duration::from_secs(120);

/// Its next step is on line 19.
const STORY: &str = r#"[node.shop]

[node.alice]
dials = "shop"

[[step]]
publish = "shop"
places = [
  { name = "Bakery", at = [48.8566, 2.3522] },
  { name = "Fish & <Chips>", at = [48.8570, 2.3530] },
  { name = "Airport", at = [49.0097, 2.5479] },
]
cell_m = 2000

[[step]]
start = ["shop", "alice"]

[[step]]
"#;
const ASK: &str = "query = 'alice'\nat = [48.85651, 2.35219]\n";

/// A folder for one test, which is also the temporary folder of what it runs.
struct Sandbox(TempDir);

impl Sandbox {
    fn new() -> Self {
        // Commands that are printed for pasting must cope with the space.
        let sandbox = Self(TempDir::with_prefix("olbsq test ").unwrap());
        fs::create_dir(sandbox.path("tmp")).unwrap();
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn story(&self, name: &str, last_step: &str) {
        fs::write(self.path(name), format!("{STORY}{last_step}\n")).unwrap();
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_olbsq"));
        command.args(line.split(' ')).current_dir(self.0.path()).env("TMPDIR", self.path("tmp"));
        command
    }

    /// Its stdout and stderr.
    #[track_caller]
    fn run(&self, line: &str, exit_code: i32) -> (String, String) {
        let texts = texts(self.command(line).output().unwrap(), exit_code);
        self.assert_clean();
        texts
    }

    /// In a process group of its own, as a shell's job is.
    fn spawn(&self, line: &str) -> Job {
        let mut command = self.command(line);
        Job(command.process_group(0).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
    }

    /// The processes whose home is in the sandbox and ends in `suffix`.
    fn nodes(&self, suffix: &str) -> Vec<Pid> {
        let is_home =
            |arg: &str| Path::new(arg).starts_with(self.0.path()) && arg.ends_with(suffix);
        let node = |entry: fs::DirEntry| {
            let arguments = fs::read_to_string(entry.path().join("cmdline")).ok()?;
            arguments.split('\0').find(|arg| is_home(arg))?;
            Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)
        };
        fs::read_dir("/proc").unwrap().flatten().filter_map(node).collect()
    }

    #[track_caller]
    fn assert_clean(&self) {
        assert_eq!(self.nodes(""), [], "processes are left");
        assert_eq!(self.path("tmp").read_dir().unwrap().count(), 0, "a folder is left");
    }
}

/// Killed if its test fails.
struct Job(Child);

impl Job {
    fn pid(&self) -> Pid {
        Pid::from_child(&self.0)
    }

    fn json_line(&mut self) -> Value {
        let mut line = String::new();
        BufReader::new(self.0.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap()
    }

    fn exit_code(&mut self) -> Option<i32> {
        wait_for_end(self.pid());
        self.0.wait().unwrap().code()
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// It need not be a child. Its handle becomes readable when it ends, and Tokio can wait on that.
#[tokio::main(flavor = "current_thread")]
async fn wait_for_end(process: Pid) {
    match pidfd_open(process, PidfdFlags::empty()) {
        Err(error) => assert_eq!(error, rustix::io::Errno::SRCH),
        Ok(handle) => {
            let handle = Receiver::from_owned_fd_unchecked(handle).unwrap();
            let ended = tokio::time::timeout(PATIENCE, handle.readable()).await;
            assert!(ended.is_ok(), "process {process:?} still runs");
        }
    }
}

#[track_caller]
fn texts(Output { status, stdout, stderr }: Output, exit_code: i32) -> (String, String) {
    let (stdout, stderr) = (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
    assert_eq!(status.code(), Some(exit_code), "{stdout}\n{stderr}");
    (stdout, stderr)
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part:?} in:\n{text}"));
}

fn parse(json: &str) -> Value {
    serde_json::from_str(json).unwrap()
}
