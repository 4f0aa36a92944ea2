//! The controls: the real work, and then one of its steps again as a careless programmer would write
//! it. So a leak has to show through the same noise as one in the real code.

use std::hint::black_box;

use blstrs::G1Projective;
use group::Group;

use crate::replay::Replay;
use crate::samples::Subject;
use crate::subjects::{Parties, Town};

/// An entry of G1 and one of G2.
const ENTRY_BYTES: usize = 96 + 192;

/// A comb with a table for each byte of the scalar, which adds nothing for a byte that is zero.
pub(crate) fn offer(parties: &Parties) -> Subject<'_> {
    Box::new(move |class| {
        let mut nonce = Replay::of(class);
        Box::new(move || {
            parties.make_offer(&mut nonce);
            // Any entry costs the same to add, so one point stands for the tables.
            let entries = nonce.scalar.iter().filter(|&&digit| digit != 0);
            black_box(entries.map(|_| G1Projective::generator()).sum::<G1Projective>());
        })
    })
}

/// The query's three scans of each axis, which here stop when they have come to her column.
pub(crate) fn query(parties: &Parties) -> Subject<'_> {
    Box::new(move |class| {
        let window = parties.window(class);
        Box::new(move || {
            parties.make_query(window);
            for _ in 0..3 {
                black_box(scan_up_to(&parties.parameters, window.first.column as usize));
            }
        })
    })
}

/// The region, with her category folded only now.
pub(crate) fn region(town: &Town) -> Subject<'_> {
    Box::new(move |class| {
        let (position, category) = town.search(class);
        Box::new(move || _ = black_box(town.0.page(town.0.locate(position, category))))
    })
}

fn scan_up_to(table: &[u8], wanted: usize) -> Vec<u8> {
    let mut found = vec![0; ENTRY_BYTES];
    for (index, entry) in table.chunks_exact(ENTRY_BYTES).enumerate().take(wanted + 1) {
        let mask = black_box(if index == wanted { !0 } else { 0 });
        for (found, byte) in found.iter_mut().zip(entry) {
            *found |= byte & mask;
        }
    }
    found
}
