//! Three defects of Jinguang Han's "Oblivious Location-Based Service Query" as printed, each worked
//! through, and the same attempt against `hardened`. `docs/schemes.md` numbers them.
//!
//! Run it with `cargo run --example paper_defects`.

mod printed;
mod real;

use blstrs::{G1Projective, G2Projective, Scalar};
use ff::Field;
use group::{Curve, Group};
use olbsq_protocol::{Cell, Scheme, Size, Window, system_rng};

use crate::real::{Real, SIDE};

/// Two responses `z = nonce − c·witness` under one nonce give the witness.
fn solve([z_a, z_b]: [Scalar; 2], [c_a, c_b]: [Scalar; 2]) -> Option<Scalar> {
    (c_b - c_a).invert().into_option().map(|inverse| (z_a - z_b) * inverse)
}

fn small(scalar: Scalar) -> Option<u64> {
    (0..=u64::from(SIDE)).find(|n| Scalar::from(*n) == scalar)
}

/// Tries every pair of responses under every pair of challenges.
fn solve_all(responses: &[Scalar], challenges: &[Scalar]) -> Vec<Scalar> {
    let pairs = |all: &[Scalar]| -> Vec<[Scalar; 2]> {
        all.iter().flat_map(|a| all.iter().map(|b| [*a, *b])).collect()
    };
    let distinct = pairs(responses).into_iter().filter(|[a, b]| a != b);
    distinct.flat_map(|z| pairs(challenges).into_iter().filter_map(move |c| solve(z, c))).collect()
}

fn window(column: u32, row: u32, columns: u32, rows: u32) -> Window {
    Window { first: Cell { column, row }, size: Size { columns, rows } }
}

fn the_query_gives_away_the_column(hardened: &Real) {
    println!("Defect 1: the printed Π_U answers several challenges with one nonce");
    let (responses, challenges) = printed::user_proof(5);
    let column = solve(responses, challenges).and_then(small);
    println!(
        "  printed:  she hid column 5; the provider computes (z2 − z6)/(c3 − c1) = {column:?}"
    );
    assert_eq!(column, Some(5));

    // One proof has a single challenge, so the provider is even given two from the same spot.
    let (mut responses, mut challenges) = (Vec::new(), Vec::new());
    for transfer in [(); 2].map(|()| hardened.transfer(window(5, 2, 2, 2))) {
        let scalars = real::last_scalars(&transfer.query, 5);
        challenges.push(scalars[0]);
        responses.extend(&scalars[1..]);
    }
    let guesses = solve_all(&responses, &challenges);
    let hits = guesses.iter().filter(|guess| small(**guess).is_some()).count();
    println!("  hardened: of {} such quotients, {hits} are a column or a row\n", guesses.len());
    assert_eq!(hits, 0);
}

fn the_answer_gives_away_the_key(hardened: &Real) {
    println!("Defect 2: the printed Π_SP² does the same with the provider's master key");
    let master_key = G2Projective::random(&mut system_rng());
    let ([z_a, z_b], [c_a, c_b]) = printed::provider_proof(master_key);
    let recovered = (z_a - z_b) * (c_b - c_a).invert().unwrap();
    println!(
        "  printed:  from two cells of one answer the user recovers it: {}",
        recovered == master_key
    );
    assert_eq!(recovered, master_key);

    let (mut responses, mut challenges) = (Vec::new(), Vec::new());
    for transfer in [(); 2].map(|()| hardened.transfer(window(0, 0, 2, 2))) {
        // Π_SP¹ is (c, z) and Π_SP² is (c, z_a, z_d).
        for scalars in
            [real::last_scalars(&transfer.key_proof, 2), real::last_scalars(&transfer.answer, 3)]
        {
            challenges.push(scalars[0]);
            responses.extend(&scalars[1..]);
        }
    }
    let opens_first_cell = |s: &Scalar| {
        let element = blstrs::pairing(
            &(G1Projective::generator() * s).to_affine(),
            &G2Projective::generator().to_affine(),
        );
        hardened.opens(Cell { column: 0, row: 0 }, element)
    };
    let guesses = solve_all(&responses, &challenges);
    let hits = guesses.iter().filter(|guess| opens_first_cell(guess)).count();
    println!("  hardened: of {} such quotients, {hits} are the key s\n", guesses.len());
    assert_eq!(hits, 0);
}

/// How many cells outside the first row and column open with `key(i,0) + key(0,j) − key(0,0)`.
fn cells_stolen(provider: &Real) -> usize {
    let row = provider.transfer(window(0, 0, SIDE, 1)).elements;
    let column = provider.transfer(window(0, 0, 1, SIDE)).elements;
    let guess = |cell: Cell| row[cell.column as usize] + column[cell.row as usize] - row[0];
    window(1, 1, SIDE - 1, SIDE - 1)
        .cells()
        .filter(|cell| provider.opens(*cell, guess(*cell)))
        .count()
}

fn main() {
    let (hardened, paper) = (Real::new(Scheme::Hardened), Real::new(Scheme::Paper));
    the_query_gives_away_the_column(&hardened);
    the_answer_gives_away_the_key(&hardened);

    println!(
        "Defect 4: a key is a column part plus a row part, which no repair of the proofs changes"
    );
    let (others, stolen) = ((SIDE as usize - 1).pow(2), [&paper, &hardened].map(cells_stolen));
    println!(
        "  paper:    she asks for one row and one column, and opens {} of the other {others} cells",
        stolen[0]
    );
    println!("  hardened: she does the same, and opens {}", stolen[1]);
    assert_eq!(stolen, [others, 0]);
}
