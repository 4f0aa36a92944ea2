//! Every command in the README runs, here or in CI, and so does the code in the library's page.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Stdio};

use rustix::process::Signal;

use crate::support::{Node, Output, Sandbox, copy_dir, signal};

#[test]
fn the_readmes_commands_work() {
    let (root, sandbox) = (Path::new(env!("CARGO_MANIFEST_DIR")), Sandbox::default());
    let read = |file: &str| std::fs::read_to_string(root.join(file)).unwrap();
    let (readme, ci) = (read("README.md"), read(".ci/run"));
    for folder in ["examples/data", "testnet/scenarios"] {
        copy_dir(&root.join(folder), &sandbox.path(folder));
    }
    let blocks = readme.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let lines = Vec::from_iter(blocks.flat_map(str::lines));
    assert!(lines.len() >= 14);

    let (mut nodes, mut testnet) = (Vec::<Node>::new(), None);
    for line in lines {
        let (command, comment) = line.split_once(" # ").unwrap_or((line, ""));
        let command = command.trim().replace('\'', "");
        let Some(arguments) = command.strip_prefix("olbsq ") else {
            assert!(ci.lines().any(|line| line == command), "CI does not run `{command}`");
            continue;
        };
        // Free ports stand in for the fixed ones.
        let provider = nodes.first().map_or("127.0.0.1:0", |provider| &provider.address);
        let arguments = arguments.replace("127.0.0.1:4001", provider).replace(":8080", ":0");
        // `do` finds its network in the temporary folder, where other tests have theirs.
        let mut olbsq = sandbox.command(&arguments);
        olbsq.env("TMPDIR", sandbox.path(""));
        if let Some(flags) = arguments.strip_prefix("node ") {
            nodes.push(sandbox.node(flags));
            nodes.last().unwrap().wait_for("provider");
        } else if arguments.starts_with("testnet up") {
            let up = testnet.insert(Up(olbsq.stdout(Stdio::piped()).spawn().unwrap()));
            let mut lines = BufReader::new(up.0.stdout.as_mut().unwrap()).lines();
            assert!(lines.any(|line| line.unwrap().contains("Ctrl-C")));
        } else if comment.starts_with("fails") {
            Output::from(olbsq.output().unwrap()).fails(1, "unreachable");
        } else {
            let output = Output::from(olbsq.output().unwrap()).ok();
            assert!(!output.stdout.is_empty() || output.stderr.starts_with("done"), "{command}");
        }
    }
    let Up(up) = testnet.as_mut().unwrap();
    signal(up, Signal::INT);
    assert!(up.wait().unwrap().success());
    assert!(sandbox.path("report.html").exists());
    let story = std::fs::read_to_string(sandbox.path("story.toml")).unwrap();
    assert!(["cut =", "error = \"unreachable\"", "heal ="].iter().all(|step| story.contains(step)));
}

/// Ends the testnet if the test fails.
struct Up(Child);

impl Drop for Up {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn the_librarys_snippets_come_from_the_examples() {
    let read = |file: &str| {
        std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(file)).unwrap()
    };
    let lines = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    let page = read("docs/library.md");
    for (language, example) in [
        ("rust", "examples/network.rs"),
        ("python", "examples/api/ask.py"),
        ("js", "examples/api/ask.js"),
    ] {
        let (fence, example) = (format!("```{language}\n"), lines(&read(example)));
        let snippets: Vec<&str> =
            page.split(&fence).skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
        assert!(!snippets.is_empty(), "{language}");
        snippets.iter().for_each(|snippet| assert!(example.contains(&lines(snippet)), "{snippet}"));
    }
}
