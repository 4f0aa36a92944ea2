//! `--explain`: one query's messages as a sequence diagram.

use std::collections::HashSet;

use olbsq_node::protocol::Elements;
use olbsq_node::trace::Message;

use crate::output;

/// Between the two lifelines.
const WIDTH: usize = 72;
/// The last letters of a peer id, since all begin alike.
const ID_LETTERS: usize = 6;

/// The messages of one kind on one connection. A download has hundreds, which are drawn as one.
struct Arrow<'a> {
    first: &'a Message,
    count: usize,
    bytes: u64,
}

pub(super) fn diagram(messages: &[Message], is_answered: bool) -> String {
    let (mut lines, mut explained) = (Vec::new(), HashSet::new());
    let mut connections = by_connection(messages);
    // While nobody can be reached, she asks the same peer for its adverts again and again.
    connections.dedup_by(|later, earlier| {
        let is_for_adverts = |connection: &[&Message]| connection[0].message == "advert_request";
        is_for_adverts(later) && is_for_adverts(earlier) && later[0].to == earlier[0].to
    });
    for connection in connections {
        let (first, start_ms) = (connection[0], messages[0].ms);
        let (own, peer) = ends(first);
        let route = if first.relayed { ", through a relay" } else { "" };
        let (own, peer) =
            (format!("you, as {}", short(own)), format!("node {}{route}", short(peer)));
        lines.push(format!(
            "\n{own}{peer:>room$}",
            room = (WIDTH + 2).saturating_sub(own.chars().count())
        ));
        for arrow in arrows(&connection) {
            let ms = arrow.first.ms.saturating_sub(start_ms);
            lines.push(format!("{} {ms:>5} ms", draw(&arrow)));
            let meaning = Some(arrow.first.meaning()).filter(|meaning| explained.insert(*meaning));
            let notes = contents(arrow.first).into_iter().chain(meaning.map(String::from));
            lines.extend(
                notes
                    .flat_map(|note| wrapped(&note))
                    .map(|line| format!("│    {line:<0$}│", WIDTH - 4)),
            );
        }
    }
    let has = |kind: &str| messages.iter().any(|message| message.message == kind);
    if messages.is_empty() {
        lines.push("No message was exchanged.".into());
    }
    if has("hello") && !has("chunks") {
        lines.push("\nPP was in your cache already, so nothing was downloaded.".into());
    }
    if messages.iter().any(|message| message.relayed) {
        lines.push("\nThe relay saw your address, and these sizes and times. The others saw only the relay's address.".into());
    }
    if is_answered {
        lines.push("\nYou hung up, and only then unblinded the keys and opened the places.".into());
    }
    lines.join("\n").trim_start().to_owned() + "\n"
}

/// Her id, which is new for each connection, and the peer's.
fn ends(message: &Message) -> (&str, &str) {
    if message.sent { (&message.from, &message.to) } else { (&message.to, &message.from) }
}

fn short(id: &str) -> String {
    format!("…{}", &id[id.len().saturating_sub(ID_LETTERS)..])
}

fn by_connection(messages: &[Message]) -> Vec<Vec<&Message>> {
    let mut connections: Vec<Vec<&Message>> = Vec::new();
    for message in messages {
        match connections.iter_mut().find(|known| ends(known[0]) == ends(message)) {
            Some(known) => known.push(message),
            None => connections.push(vec![message]),
        }
    }
    connections
}

fn arrows<'a>(connection: &[&'a Message]) -> Vec<Arrow<'a>> {
    let mut arrows: Vec<Arrow> = Vec::new();
    for &message in connection {
        let is_bulk = ["advert", "chunk_request", "chunks", "wait"].contains(&&message.message[..]);
        match arrows.iter_mut().find(|arrow| is_bulk && arrow.first.message == message.message) {
            Some(arrow) => {
                (arrow.count, arrow.bytes) = (arrow.count + 1, arrow.bytes + message.bytes)
            }
            None => arrows.push(Arrow { first: message, count: 1, bytes: message.bytes }),
        }
    }
    arrows
}

fn draw(&Arrow { first, count, bytes }: &Arrow) -> String {
    let times = if count > 1 { format!(" ×{count}") } else { String::new() };
    let symbols = if first.symbols.is_empty() {
        String::new()
    } else {
        format!(": {}", first.symbols.join(", "))
    };
    let label = format!(
        " {}{times}{symbols} ({}) ",
        first.message,
        output::counted(bytes as usize, "byte")
    );
    match first.sent {
        true => format!("├──{label:─<0$}▶│", WIDTH - 3),
        false => format!("│◀─{label:─<0$}┤", WIDTH - 2),
    }
}

/// What is in it, for the messages where that is more than their kind says.
fn contents(message: &Message) -> Option<String> {
    let field = |name: &str| message.fields.get(name);
    if let Some(reason) = field("reason").and_then(|reason| reason.as_str()) {
        return Some(format!("The reason is {reason}."));
    }
    let Elements { g1, g2, gt, scalars, .. } = message.elements?;
    let counts = [
        (g1, "G1"),
        (g2, "G2"),
        (gt, "GT"),
        (scalars, if scalars == 1 { "scalar" } else { "scalars" }),
    ]
    .into_iter()
    .filter(|(count, _)| *count > 0);
    let counts =
        Vec::from_iter(counts.map(|(count, group)| format!("{count} {group}"))).join(" + ");
    let size = field("size").map(|size| format!("a window of {}x{}; ", size[0], size[1]));
    Some(format!("{}{}: {counts}", size.unwrap_or_default(), field("scheme")?.as_str()?))
}

fn wrapped(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines
            .last_mut()
            .filter(|line| line.chars().count() + word.chars().count() < WIDTH - 6)
        {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.into()),
        }
    }
    lines
}
