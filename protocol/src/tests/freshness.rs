use std::collections::HashSet;

use blstrs::{Compress, Gt};

use super::*;
use crate::curve::{G1, G2, Reader, encode_gt, inverse};

#[test]
fn no_nonce_or_blinding_factor_is_shared_within_a_query_or_between_two() {
    for &scheme in Scheme::ALL {
        let (world, rng) = (World::new(scheme, 30), &mut rng(0));
        let (mut seen, mut expected) = (HashSet::new(), 0);
        for _ in 0..2 {
            let query = Query::new(&world.checked, window(1, 1, 2, 2), rng).unwrap();
            let scheme::Blinded { witnesses: w, nonces, factors, .. } = &query.blinded;
            let blinding = match scheme {
                // r and r', then v and v' from the witnesses −v/r.
                Scheme::Hardened => {
                    vec![factors[0], factors[1], -w[1] * factors[0], -w[3] * factors[1]]
                }
                Scheme::Paper => [&w[1..6], &w[7..]].concat(),
            };
            assert_eq!(nonces.len(), w.len());
            expected += blinding.len() + nonces.len();
            seen.extend(blinding.iter().chain(nonces.iter()).map(|scalar| scalar.to_bytes_be()));
        }
        assert_eq!(seen.len(), expected, "{scheme}");
    }
}

#[test]
fn two_transfers_of_one_window_share_no_field() {
    for &scheme in Scheme::ALL {
        let (world, asked, rng) = (World::new(scheme, 31), window(1, 1, 2, 2), &mut rng(0));
        let mut fields = Vec::new();
        for _ in 0..2 {
            let (user, hello) = Query::new(&world.checked, asked, rng).unwrap().begin(peers());
            let offer = world.provider.offer(&hello, peers(), NOW, rng).unwrap();
            let query = user.ask(&offer).unwrap().1;
            fields.extend(split(&query.payload, &Field::query(scheme)));
            let admitted = world.provider.admit(query, peers(), NOW).unwrap();
            let answer = world.provider.answer(&admitted, rng).unwrap();
            fields.extend(split(&offer.proof, &Field::key_proof(scheme)));
            fields.extend(split(&answer.payload, &Field::answer(scheme, asked.size)));
            fields.push(hello.nonce.to_vec());
        }
        assert_eq!(fields.iter().collect::<HashSet<_>>().len(), fields.len(), "{scheme}");
    }
}

#[test]
fn the_providers_nonces_are_fresh_even_for_the_same_request() {
    for &scheme in Scheme::ALL {
        let (world, asked) = (World::new(scheme, 34), window(0, 0, 1, 1));
        let (secret, query) = (&world.publication.secret.scalars, world.ask(asked, 0).1);
        let q: G2 = group::Group::generator();
        // Each nonce is z + c·witness, compared as a multiple of Q.
        let mut nonces: Vec<G2> = Vec::new();
        for seed in [1, 2] {
            let offer = world
                .provider
                .offer(&query.hello, peers(), NOW, &mut rng(seed + 10))
                .unwrap()
                .proof;
            let admitted = world.provider.admit(query.clone(), peers(), NOW).unwrap();
            let answer = world.provider.answer(&admitted, &mut rng(seed)).unwrap().payload;
            let mut offer = Reader::exactly(offer.len(), "offer", &offer).unwrap();
            let proof = &answer[if scheme == Scheme::Paper { 48 + 288 } else { 48 + 96 }..];
            let mut proof = Reader::exactly(proof.len(), "answer", proof).unwrap();
            let (c_key, [c, z1, z2]) = (offer.scalar().unwrap(), proof.scalars().unwrap());
            if scheme == Scheme::Hardened {
                let (s, a) = (secret[4], curve::draw(1, &mut rng(seed))[0]);
                nonces.extend(
                    [offer.scalar().unwrap() + c_key * s, a, z1 + c * a, z2 + c * a * inverse(s)]
                        .map(|n| q * n),
                );
            } else {
                let round_one = transfer::round_one(scheme, peers(), &query.hello);
                let transcript = transfer::round_two(&round_one, &query.token, query.size);
                let weight = transcript
                    .with("query", &query.payload)
                    .with("answer statement", &answer[..336])
                    .weights(1)[0];
                nonces.extend(
                    [z1 + c * weight * secret[0], z2 + c * weight * secret[3]].map(|n| q * n),
                );
                nonces.push(offer.point::<G2>().unwrap() + q * (c_key * secret[6]));
                nonces.push(proof.point::<G2>().unwrap() + q * (c * secret[6]));
            }
        }
        assert_eq!(
            nonces.iter().map(G2::to_compressed).collect::<HashSet<_>>().len(),
            8,
            "{scheme}"
        );
    }
}

#[test]
fn a_row_and_a_column_open_the_grid_in_paper_and_not_in_hardened() {
    for (scheme, opened) in [(Scheme::Paper, vec!["3,2"]), (Scheme::Hardened, vec![])] {
        let world = World::new(scheme, 32);
        let element = |column, row| {
            let elements =
                world.transfer(window(column, row, 1, 1), u64::from(column + row)).elements();
            Gt::read_compressed(&elements[0][..]).unwrap()
        };
        let guess = encode_gt(&(element(3, 0) + element(0, 2) - element(0, 0)));
        let key =
            CellKey::derive(world.publication.manifest.salt(), Cell { column: 3, row: 2 }, &guess);
        assert_eq!(world.open(&[key]), opened);
    }
}

#[test]
fn hardened_columns_of_one_answer_do_not_pair_with_rows_of_another() {
    use group::Curve;
    let (world, rng) = (World::new(Scheme::Hardened, 33), &mut rng(0));
    let mut unblinded = |column, row| {
        let query = Query::new(&world.checked, window(column, row, 1, 1), rng).unwrap();
        let factors = query.blinded.factors.clone();
        let (user, hello) = query.begin(peers());
        let admitted =
            world.provider.admit(user.ask(&world.offer(&hello)).unwrap().1, peers(), NOW);
        let answer = world.provider.answer(&admitted.unwrap(), rng).unwrap();
        let mut reader = Reader::exactly(240, "answer", &answer.payload).unwrap();
        let (u, v): (G1, G2) = (reader.point().unwrap(), reader.point().unwrap());
        ((u * inverse(factors[0])).to_affine(), (v * inverse(factors[1])).to_affine())
    };
    let (first, second) = (unblinded(0, 0), unblinded(3, 2));
    let open = |u, v, column, row| {
        let element = encode_gt(&blstrs::pairing(u, v));
        world.open(&[CellKey::derive(
            world.publication.manifest.salt(),
            Cell { column, row },
            &element,
        )])
    };
    assert_eq!(open(&first.0, &first.1, 0, 0), ["0,0"]);
    assert_eq!(open(&second.0, &second.1, 3, 2), ["3,2"]);
    assert!(open(&first.0, &second.1, 0, 2).is_empty());
    assert!(open(&second.0, &first.1, 3, 0).is_empty());
}
