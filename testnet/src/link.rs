//! What a node's link to the network is like.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

const MAX_DELAY_MS: u32 = 10_000;

/// A node's link to the network, the same each way. The default is a perfect one.
///
/// It is written as `delay_ms=50,kbit=500`, or as the same in TOML's braces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a link, such as { delay_ms = 50, kbit = 500 }")]
#[non_exhaustive]
pub struct Link {
    /// How long a packet takes one way.
    pub delay_ms: u32,
    /// How much longer or shorter than that it may take.
    pub jitter_ms: u32,
    /// Thousands of bits a second, shared by all of the node's connections.
    pub kbit: Option<u32>,
    /// The same for each connection by itself.
    pub per_connection_kbit: Option<u32>,
    /// The fraction of packets that are lost.
    pub loss: f64,
    /// Decides which packets are lost or late.
    pub seed: u64,
}

impl Link {
    pub(crate) fn checked(self) -> Result<Self, Error> {
        let problem = if self.delay_ms.max(self.jitter_ms) > MAX_DELAY_MS {
            format!("delay_ms and jitter_ms must be at most {MAX_DELAY_MS}")
        } else if [self.kbit, self.per_connection_kbit].contains(&Some(0)) {
            "a rate is at least 1 kbit; leave it out for no limit, or give loss = 1 for a dead link"
                .into()
        } else if !(0.0..=1.0).contains(&self.loss) {
            "loss is a fraction from 0 to 1; for 2% write 0.02".into()
        } else {
            return Ok(self);
        };
        Err(Error::Input(problem))
    }
}

impl FromStr for Link {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let keys = text.trim().trim_start_matches('{').trim_end_matches('}').replace(',', "\n");
        let unreadable = |problem: &str| {
            Error::Input(format!("{problem}; write a link like delay_ms=50,kbit=500,loss=0.02"))
        };
        let table: toml::Table = toml::from_str(&keys)
            .map_err(|_| unreadable("each key takes one number, with no unit"))?;
        table.try_into::<Self>().map_err(|error| unreadable(error.message()))?.checked()
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { delay_ms, jitter_ms, kbit, per_connection_kbit, loss, .. } = *self;
        let jitter = if jitter_ms > 0 { format!(" ± {jitter_ms}") } else { String::new() };
        let flaws = [
            (delay_ms > 0 || jitter_ms > 0).then(|| format!("{delay_ms}{jitter} ms each way")),
            kbit.map(|kbit| format!("{kbit} kbit/s")),
            per_connection_kbit.map(|kbit| format!("{kbit} kbit/s for each connection")),
            (loss > 0.0).then(|| format!("{}% loss", (loss * 1e6).round() / 1e4)),
        ];
        match Vec::from_iter(flaws.into_iter().flatten()).join(", ") {
            flaws if flaws.is_empty() => f.write_str("no delay, limit or loss"),
            flaws => f.write_str(&flaws),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_is_read_with_or_without_braces_and_nonsense_names_its_cause() {
        let read =
            |text: &str| text.parse::<Link>().map_or_else(|e| e.to_string(), |l| l.to_string());
        assert_eq!(read("delay_ms=50,jitter_ms=5,loss=0.07"), "50 ± 5 ms each way, 7% loss");
        assert_eq!(read("{ kbit = 128 }"), "128 kbit/s");
        for (text, complaint) in [
            ("delay=5", "unknown field `delay`"),
            ("loss=2", "write 0.02"),
            ("loss=2%", "one number, with no unit"),
            ("loss=nan", "from 0 to 1"),
            ("kbit=0", "at least 1 kbit"),
            ("jitter_ms=10001", "at most 10000"),
            ("slow", "write a link like"),
        ] {
            assert!(read(text).contains(complaint), "{}", read(text));
        }
    }
}
