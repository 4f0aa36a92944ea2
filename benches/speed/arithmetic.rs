//! The protocol without a network, encoding and decoding included.

use std::collections::HashMap;

use olbsq_protocol::identity::{PeerId, ed25519};
use olbsq_protocol::message::{TransferReply, TransferRequest};
use olbsq_protocol::{
    Cell, CheckedParameters, Manifest, Peers, Place, Plan, Position, Provider, Publication, Query,
    Scheme, Size, Window, system_rng,
};

use crate::rivals::{self, Prices};
use crate::{in_pairings, on_one_thread, row, timed};

const SIDES: [u32; 5] = [1, 5, 10, 32, 64];
const GRID_SIDE: u32 = 256;

/// The milliseconds of one transfer, both rounds, and the bytes of its query and its answer.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub(crate) query: f64,
    pub(crate) answer: f64,
    pub(crate) open: f64,
    pub(crate) bytes_up: usize,
    pub(crate) bytes_down: usize,
}

impl Cost {
    fn fastest(self, other: Self) -> Self {
        Self {
            query: self.query.min(other.query),
            answer: self.answer.min(other.answer),
            open: self.open.min(other.open),
            ..self
        }
    }
}

/// Positions in distinct cells of 250 m, near the equator.
pub(crate) fn lattice(side: u32) -> impl Iterator<Item = Position> {
    let degrees = move |step: u32| (f64::from(step) - f64::from(side) / 2.0) * 250.2 / 111_195.08;
    (0..side * side)
        .map(move |n| Position::new(degrees(n / side) + 0.0001, degrees(n % side)).unwrap())
}

fn set_up(scheme: Scheme, places: &[Place]) -> Publication {
    let mut plan = Plan::new("bench");
    (plan.scheme, plan.window_cap) = (scheme, 64);
    Publication::new(
        &plan,
        places,
        &ed25519::Keypair::generate(),
        &mut system_rng(),
        &mut |_, _| {},
    )
    .unwrap()
}

pub(crate) struct Parties {
    manifest: Manifest,
    parameters: Vec<u8>,
    provider: Provider,
    checked: CheckedParameters,
}

impl Parties {
    pub(crate) fn new(scheme: Scheme) -> Self {
        let diagonal =
            lattice(GRID_SIDE).step_by(GRID_SIDE as usize + 1).map(Place::at).collect::<Vec<_>>();
        let Publication { manifest, mut files, secret } = set_up(scheme, &diagonal);
        assert_eq!(manifest.header().grid().size(), Size { columns: GRID_SIDE, rows: GRID_SIDE });
        let parameters = files.remove(0).1;
        let provider = Provider::new(&manifest, parameters.clone(), secret, &[0; 32]).unwrap();
        let checked =
            CheckedParameters::check(&manifest, parameters.clone(), &mut system_rng()).unwrap();
        Self { manifest, parameters, provider, checked }
    }

    pub(crate) fn transfer(&self, side: u32) -> Cost {
        let (peers, rng) =
            (Peers { user: PeerId::random(), provider: PeerId::random() }, &mut system_rng());
        let window = Window {
            first: Cell { column: 100, row: 50 },
            size: Size { columns: side, rows: side },
        };
        let serve = |request: &[u8]| {
            let rng = &mut system_rng();
            let reply = match TransferRequest::decode(request).unwrap() {
                TransferRequest::Hello(hello) => {
                    TransferReply::Offer(self.provider.offer(&hello, peers, 0, rng).unwrap())
                }
                TransferRequest::Query(query) => TransferReply::Answer(
                    self.provider
                        .answer(&self.provider.admit(query, peers, 0).unwrap(), rng)
                        .unwrap(),
                ),
            };
            reply.encode()
        };
        let ((user, hello), blind) = timed(|| {
            let (user, hello) = Query::new(&self.checked, window, rng).unwrap().begin(peers);
            (user, TransferRequest::Hello(hello).encode())
        });
        let (offer, round_one) = timed(|| serve(&hello));
        let ((user, query), prove) = timed(|| {
            let Ok(TransferReply::Offer(offer)) = TransferReply::decode(&offer) else {
                panic!("no offer")
            };
            let (user, query) = user.ask(&offer).unwrap();
            (user, TransferRequest::Query(query).encode())
        });
        let (answer, round_two) = timed(|| serve(&query));
        let (keys, open) = timed(|| {
            let Ok(TransferReply::Answer(answer)) = TransferReply::decode(&answer) else {
                panic!("no answer")
            };
            user.accept(&answer, rng).unwrap().keys()
        });
        assert_eq!(keys.len() as u64, window.size.cells());
        let (bytes_up, bytes_down) = (query.len(), answer.len());
        Cost { query: blind + prove, answer: round_one + round_two, open, bytes_up, bytes_down }
    }

    fn check(&self) -> f64 {
        let check =
            || CheckedParameters::check(&self.manifest, self.parameters.clone(), &mut system_rng());
        timed(|| check().unwrap()).1
    }
}

pub(crate) type Table = HashMap<(&'static str, u32), Cost>;

pub(crate) fn print_table(prices: &Prices) -> Table {
    let (hardened, paper, mut table) =
        (Parties::new(Scheme::Hardened), Parties::new(Scheme::Paper), Table::new());
    println!(
        "| Window | Scheme | Query, ms | Answer, ms | Open, ms | Query, bytes | Answer, bytes |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|");
    for side in SIDES {
        // Taking turns gives each the same share of whatever else the machine is doing.
        let round = || {
            [
                hardened.transfer(side),
                paper.transfer(side),
                rivals::voprf(side),
                prices.printed_paper(side),
            ]
        };
        let runs = if side <= 10 { 30 } else { 6 };
        let best = on_one_thread(|| {
            (1..runs).fold(round(), |best, _| {
                let next = round();
                std::array::from_fn(|scheme| best[scheme].fastest(next[scheme]))
            })
        });
        for (name, cost) in ["hardened", "paper", "voprf", "Table 1"].into_iter().zip(best) {
            let Cost { query, answer, open, bytes_up, bytes_down } = cost;
            println!(
                "| {side}×{side} | {name} | {query:.2} | {answer:.2} | {open:.2} | {bytes_up} | {bytes_down} |"
            );
            table.insert((name, side), cost);
        }
    }
    table
}

pub(crate) fn print_ratios(table: &Table, prices: &Prices) {
    let pairing = prices.pairing;
    for side in [5, 10, 32] {
        let ratio = table[&("voprf", side)].answer / table[&("hardened", side)].answer;
        row(
            &format!("`hardened` answer, {side}×{side}"),
            format!("{ratio:.2}× the speed of voprf"),
        );
    }
    let ratio = table[&("Table 1", 10)].answer / table[&("paper", 10)].answer;
    row("`paper` answer, 10×10", format!("{ratio:.1}× the speed of Table 1"));
    row(
        "`hardened` query, 10×10",
        format!(
            "{:.2} pairings; its eight multiplications alone are {:.2}",
            table[&("hardened", 10)].query / pairing,
            prices.blinding / pairing
        ),
    );

    let hardened = Parties::new(Scheme::Hardened);
    let (open, speed_up) = alone_and_together(15, || hardened.transfer(32).open);
    let (per_cell, prepared) = (open / 1024.0, prices.prepared_pairing / pairing);
    row(
        "`hardened` open, 32×32",
        format!("{per_cell:.3} pairings a cell (a prepared pairing is {prepared:.3}); {speed_up}"),
    );

    let places: Vec<Place> = lattice(GRID_SIDE).map(Place::at).collect();
    let (printed_ms, printed_bytes) = prices.printed_setup(GRID_SIDE);
    let printed = printed_ms / pairing / places.len() as f64;
    row(
        "Table 1 Setup, 65,536 cells",
        format!("{printed:.2} pairings a cell; {printed_bytes} bytes in Table 2"),
    );
    for &scheme in Scheme::ALL {
        let parties = Parties::new(scheme);
        let (check, speed_up) = alone_and_together(9, || parties.check());
        row(
            &format!("`{scheme}` parameter check, 256×256"),
            format!("{check:.0} pairings; {speed_up}"),
        );
        let (setup, speed_up) = alone_and_together(3, || timed(|| set_up(scheme, &places)).1);
        let per_cell = setup / places.len() as f64;
        let bytes: usize = set_up(scheme, &places).files.iter().map(|(_, file)| file.len()).sum();
        row(
            &format!("`{scheme}` Setup, 65,536 occupied cells"),
            format!(
                "{per_cell:.3} pairings a cell, {:.0}× the speed of Table 1; {bytes} bytes; {speed_up}",
                printed / per_cell
            ),
        );
    }
}

/// The pairings that `work` takes on one thread, and how much all cores help.
fn alone_and_together(runs: usize, work: impl Fn() -> f64 + Sync) -> (f64, String) {
    let alone = on_one_thread(|| in_pairings(runs, &work));
    (alone, format!("{:.2}× faster on all cores", alone / in_pairings(runs, &work)))
}
