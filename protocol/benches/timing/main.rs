//! Whether the time that secret work takes depends on the secret. `docs/security.md` has the method.
//!
//! `cargo bench --workspace --bench timing -- 600` measures for 600 seconds in all, and not for 60.
//! It fails if the real code shows a leak, or if a leaky version does not.

mod leaky;
mod replay;
mod samples;
mod subjects;

use std::process::ExitCode;
use std::time::Duration;

use olbsq_protocol::Scheme;

use self::samples::{Samples, Subject};
use self::subjects::{Parties, Town, page_request};

const DEFAULT_SECONDS: u32 = 60;

/// Prints a row, and says whether the time depends on the class.
fn leaks(name: &str, subject: &mut Subject, duration: Duration) -> bool {
    // Chance seldom strikes twice, and a leak does.
    let mut samples = Samples::take(subject, duration);
    if samples.differ() {
        samples = Samples::take(subject, duration);
    }
    let (verdict, resolution) = match samples.resolution_us() {
        _ if samples.differ() => ("leaks", String::new()),
        Some(us) => ("no leak seen", format!("{us:.2}")),
        None => ("too few runs", String::new()),
    };
    let (runs, median, t) = (samples.len(), samples.median_us(), samples.t());
    println!("| {name} | {runs} | {median:.0} | {t:.1} | {resolution} | {verdict} |");
    samples.differ()
}

fn main() -> ExitCode {
    let argument = std::env::args().skip(1).find(|word| !word.starts_with("--"));
    let Some(seconds @ 1..) = argument.map_or(Some(DEFAULT_SECONDS), |word| word.parse().ok())
    else {
        eprintln!("the only argument is the whole seconds to measure for, such as 60");
        return ExitCode::from(2);
    };
    let [hardened, paper] =
        [Scheme::Hardened, Scheme::Paper].map(|scheme| Parties::new(scheme, 16));
    let (large, town) = (Parties::new(Scheme::Hardened, 2048), Town::new());

    // Each has its share of the time, since slow work needs longer for as many runs.
    let real = [
        ("The comb in G1: an offer", 1, hardened.offer()),
        ("Both combs: an 8×8 answer", 3, hardened.answer()),
        ("The table scan: a query on 2,048×2,048", 3, large.query()),
        ("A `hardened` query on 16×16", 2, hardened.query()),
        ("A `paper` query on 16×16", 3, paper.query()),
        ("A page request", 4, page_request()),
        ("Finding her region and its page", 1, town.region()),
    ];
    let controls = [
        ("Leaky: a comb that skips zero digits", 1, leaky::offer(&hardened)),
        ("Leaky: a scan that stops at its entry", 2, leaky::query(&large)),
        ("Leaky: a category folded while the clock runs", 1, leaky::region(&town)),
    ];
    // A leak is measured twice.
    let shares: u32 = real.iter().chain(&controls).chain(&controls).map(|row| row.1).sum();
    let share = Duration::from_secs(seconds.into()) / shares;
    let measure =
        |(name, shares, mut subject): (_, u32, _)| leaks(name, &mut subject, share * shares);

    println!("| Work | Runs | Median, µs | Largest t | Would show, µs | Verdict |");
    println!("|---|--:|--:|--:|--:|---|");
    let (real, controls) = (real.map(measure), controls.map(measure));
    if real.contains(&true) {
        eprintln!("the time of real code depends on a secret");
    } else if controls.contains(&false) {
        eprintln!("a leaky version passed, so this run shows nothing; give it more seconds");
    } else {
        return ExitCode::SUCCESS;
    }
    ExitCode::FAILURE
}
