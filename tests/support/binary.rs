use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

/// The sample that ships with the project.
pub const HELSINKI: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data/helsinki.csv");
/// How long any wait may last before it counts as a hang.
pub const DEADLINE: Duration = Duration::from_secs(90);

/// A scratch directory in which commands run, so that homes and files go by short names.
pub struct Sandbox {
    folder: tempfile::TempDir,
    binary: PathBuf,
}

/// How a command ended.
#[derive(Debug)]
pub struct Output {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    /// Its results.
    pub stdout: String,
    /// Its hints and errors.
    pub stderr: String,
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Self {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code(), stdout, stderr }
    }
}

impl Output {
    /// Requires success.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// Requires success, and parses stdout.
    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok().stdout).unwrap()
    }

    /// Requires this exit code, these words on stderr and nothing on stdout.
    #[track_caller]
    pub fn fails(self, code: i32, words: &str) -> Self {
        assert!(
            self.code == Some(code) && self.stderr.contains(words) && self.stdout.is_empty(),
            "{self:#?}"
        );
        self
    }
}

impl Default for Sandbox {
    fn default() -> Self {
        Self::running(env!("CARGO_BIN_EXE_olbsq").into())
    }
}

impl Sandbox {
    /// One whose commands run another build of olbsq.
    pub fn running(binary: PathBuf) -> Self {
        Self { folder: tempfile::tempdir().unwrap(), binary }
    }

    /// One that runs the released binary that `OLBSQ_RELEASED` names.
    pub fn released() -> Self {
        Self::running(std::env::var_os("OLBSQ_RELEASED").expect("set OLBSQ_RELEASED").into())
    }

    /// One with the Helsinki sample published in the home `p`, under these extra flags.
    pub fn helsinki(flags: &str) -> Self {
        let sandbox = Self::default();
        std::fs::copy(HELSINKI, sandbox.path("helsinki.csv")).unwrap();
        sandbox.run(&format!("publish helsinki.csv --home p {flags}")).ok();
        sandbox
    }

    /// A path inside it.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file inside it.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// The newest epoch's folder in a home's `publications/`.
    pub fn publication(&self, home: &str) -> PathBuf {
        newest_in(&self.path(home).join("publications"))
    }

    /// The folder of the one publication in a home's cache.
    pub fn cached(&self, home: &str) -> PathBuf {
        newest_in(&newest_in(&self.path(home).join("cache")))
    }

    /// `olbsq` with arguments split as a shell would. The default home is `u`.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(&self.binary);
        command.args(shlex::split(arguments).unwrap()).current_dir(self.folder.path());
        command
            .env("OLBSQ_HOME", "u")
            .env_remove("RUST_LOG")
            .env_remove("OLBSQ_LEDGER_PASSWORD")
            .stdin(Stdio::null());
        command
    }

    /// Runs a command to its end.
    pub fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs a command with something on stdin.
    pub fn run_with_input(&self, arguments: &str, input: impl AsRef<[u8]>) -> Output {
        self.write("stdin", input);
        self.command(arguments)
            .stdin(std::fs::File::open(self.path("stdin")).unwrap())
            .output()
            .unwrap()
            .into()
    }

    /// Starts `olbsq node` and waits until it is ready.
    pub fn node(&self, arguments: &str) -> Node {
        self.patient_node(arguments, DEADLINE)
    }

    /// The same, with another deadline for its events.
    pub fn patient_node(&self, arguments: &str, deadline: Duration) -> Node {
        Node::start(self.command(&format!("node --json --supervised {arguments}")), deadline)
    }
}

fn newest_in(folder: &Path) -> PathBuf {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.filter(|path| path.is_dir()).max().unwrap()
}

/// Copies a directory with all that is in it.
pub fn copy_dir(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() { copy_dir(&from, &to) } else { _ = std::fs::copy(from, to).unwrap() }
    }
}

/// Sends a signal to a child.
pub fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

/// A running `olbsq node`, killed when dropped.
pub struct Node {
    /// Its process.
    pub child: Child,
    events: mpsc::Receiver<String>,
    deadline: Duration,
    /// Its first address.
    pub address: String,
    /// Its first event.
    pub ready: Value,
}

impl Node {
    /// Runs a command that becomes `olbsq node --json --supervised`, and waits until it is ready.
    pub fn start(mut command: Command, deadline: Duration) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (lines, (sender, events)) =
            (BufReader::new(child.stdout.take().unwrap()).lines(), mpsc::channel());
        std::thread::spawn(move || {
            lines.map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        let mut node = Self { child, events, deadline, address: String::new(), ready: Value::Null };
        node.ready = node.next_event().expect("the node ended before it was ready");
        assert_eq!(node.ready["event"], "ready");
        node.address = node.ready["addresses"][0].as_str().unwrap_or_default().to_owned();
        node
    }

    fn next_event(&self) -> Option<Value> {
        match self.events.recv_timeout(self.deadline) {
            Ok(line) => Some(serde_json::from_str(&line).unwrap()),
            Err(mpsc::RecvTimeoutError::Disconnected) => None,
            Err(mpsc::RecvTimeoutError::Timeout) => panic!("no event came"),
        }
    }

    /// Skips to the next event of this kind.
    pub fn wait_for(&self, kind: &str) -> Value {
        let started = Instant::now();
        let events = std::iter::from_fn(|| self.next_event())
            .take_while(|_| started.elapsed() < self.deadline);
        events
            .into_iter()
            .find(|event| event["event"] == kind)
            .unwrap_or_else(|| panic!("no {kind} event came"))
    }

    /// Stops it with SIGTERM, requires exit 0, and gives the unread events of this kind, without their times.
    pub fn finish(mut self, kind: &str) -> Vec<Value> {
        signal(&self.child, Signal::TERM);
        let events = std::iter::from_fn(|| self.next_event())
            .filter(|event| event["event"] == kind)
            .map(|mut event| {
                event.as_object_mut().unwrap().remove("time");
                event
            })
            .collect();
        assert_eq!(self.child.wait().unwrap().code(), Some(0));
        events
    }

    /// Sends an HTTP request to its API, and gives the status, the head and the body.
    pub fn http(&self, request_line: &str, headers: &[&str], body: &str) -> (u16, String, String) {
        self.send_http(request_line, headers, body)()
    }

    /// The same, but it gives what waits for the reply.
    pub fn send_http(
        &self,
        request_line: &str,
        headers: &[&str],
        body: &str,
    ) -> impl FnOnce() -> (u16, String, String) + use<> {
        let address = self.ready["api"].as_str().unwrap().trim_start_matches("http://");
        let own_host = format!("Host: {address}");
        let host =
            (!headers.iter().any(|header| header.starts_with("Host:"))).then_some(&own_host[..]);
        let headers: String =
            headers.iter().copied().chain(host).flat_map(|header| [header, "\r\n"]).collect();
        let mut stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(DEADLINE)).unwrap();
        let length = body.len();
        let request = format!(
            "{request_line} HTTP/1.1\r\n{headers}Connection: close\r\nContent-Length: {length}\r\n\r\n{body}"
        );
        stream.write_all(request.as_bytes()).unwrap();
        move || {
            let mut response = String::new();
            stream.read_to_string(&mut response).unwrap();
            let (head, body) = response.split_once("\r\n\r\n").unwrap();
            (head[9..12].parse().unwrap(), head.to_owned(), body.to_owned())
        }
    }

    /// The value of one sample of `/metrics`.
    pub fn metric(&self, name: &str) -> f64 {
        let text = self.http("GET /metrics", &[], "").2;
        text.lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok())
            .unwrap_or(0.0)
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
