//! Writing to stdout and stderr.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use olbsq_node::protocol::steers_terminal;

use crate::failure::Failure;

/// A reader that has seen enough, such as `head`, is no failure.
pub(crate) fn to_stdout(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::other(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

pub(crate) fn line(text: impl Display) -> Result<(), Failure> {
    to_stdout(|out| writeln!(out, "{text}"))
}

/// A line that some other program wrote.
pub(crate) fn harmless_line(text: impl AsRef<str>) -> Result<(), Failure> {
    line(harmless(text.as_ref(), &['\t']))
}

/// A hint, warning or error.
pub(crate) fn note(text: impl Display) {
    // With stderr gone there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{}", harmless(&text.to_string(), &['\n']));
}

pub(super) fn harmless<'a>(text: &'a str, kept: &[char]) -> Cow<'a, str> {
    let is_harmful = |letter: char| steers_terminal(letter) && !kept.contains(&letter);
    if !text.contains(is_harmful) {
        return text.into();
    }
    let stand_in =
        |letter: char| if letter.is_whitespace() { ' ' } else { char::REPLACEMENT_CHARACTER };
    text.chars().map(|letter| if is_harmful(letter) { stand_in(letter) } else { letter }).collect()
}
