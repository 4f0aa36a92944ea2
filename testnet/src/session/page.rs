//! The report: one HTML file, with its data, style and script inside.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::json;

use super::Recording;

/// Of each run, which keeps the file to some tens of megabytes.
const MAX_MESSAGES: usize = 100_000;
const PAGE: &str = include_str!("../../report/index.html");
const STYLE: &str = include_str!("../../report/report.css");
/// Each after those that it imports.
const MODULES: [&str; 8] = [
    include_str!("../../report/dom.js"),
    include_str!("../../report/steps.js"),
    include_str!("../../report/topology.js"),
    include_str!("../../report/message.js"),
    include_str!("../../report/diagram.js"),
    include_str!("../../report/filters.js"),
    include_str!("../../report/charts.js"),
    include_str!("../../report/main.js"),
];

/// Writes the HTML report of these runs. It asks nothing of any host.
///
/// # Errors
/// If `out` fails.
pub fn write_report(recordings: &[Recording], mut out: impl Write) -> io::Result<()> {
    let messages = recordings.iter().flat_map(|recording| &recording.messages);
    let meanings =
        BTreeMap::from_iter(messages.map(|one| (&one.message.message, one.message.meaning())));
    let run = |Recording { run, messages }: &Recording| {
        let mut run = json!(run);
        run["messages"] = json!(messages[..messages.len().min(MAX_MESSAGES)]);
        run["messages_left_out"] = messages.len().saturating_sub(MAX_MESSAGES).into();
        run
    };
    let data = json!({ "meanings": meanings, "runs": Vec::from_iter(recordings.iter().map(run)) });
    // With no `<` in it, no name or log line can end the element that holds it.
    let data = data.to_string().replace('<', "\\u003c");
    // The data goes in last, since it may hold any text, even one of these marks.
    let page = PAGE.replace("/* STYLE */", STYLE).replace("/* SCRIPT */", &script());
    out.write_all(page.replacen("/* DATA */", &data, 1).as_bytes())
}

/// The modules as one, since a page on the disk cannot import any.
fn script() -> String {
    let lines = MODULES
        .iter()
        .flat_map(|module| module.lines())
        .filter(|line| !line.starts_with("import "));
    lines.map(|line| format!("{}\n", line.strip_prefix("export ").unwrap_or(line))).collect()
}
