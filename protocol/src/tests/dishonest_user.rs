use super::*;
use crate::curve::{G1, G2, Writer, draw, scalar};
use crate::message::Token;

#[test]
fn any_changed_field_of_a_query_payload_is_refused() {
    for &scheme in Scheme::ALL {
        let world = World::new(scheme, 10);
        let query = world.ask(window(1, 1, 2, 2), 0).1;
        assert!(world.answer(query.clone()).is_ok());
        for (payload, error) in forgeries(&query.payload, &Field::query(scheme), &Error::QueryProof)
        {
            assert_eq!(
                world.answer(BlindedQuery { payload, ..query.clone() }),
                Err(error),
                "{scheme}"
            );
        }
    }
}

#[test]
fn any_changed_field_around_the_payload_is_refused() {
    for &scheme in Scheme::ALL {
        let world = World::planned(&Plan { window_cap: 3, ..plan(scheme) }, 11);
        let query = world.ask(window(0, 0, 2, 2), 0).1;
        let refusal = |change: fn(&mut BlindedQuery)| {
            let mut query = query.clone();
            change(&mut query);
            world.answer(query).unwrap_err()
        };
        let past_the_cap = Error::WindowSize { largest: Size { columns: 3, rows: 3 } };
        assert_eq!(refusal(|q| q.hello.manifest.0[0] ^= 1), Error::OtherPublication);
        assert_eq!(refusal(|q| q.hello.nonce[0] ^= 1), Error::Token);
        assert_eq!(refusal(|q| q.token.mac[0] ^= 1), Error::Token);
        assert_eq!(refusal(|q| q.token.expires_s += 1), Error::Token);
        assert_eq!(refusal(|q| q.size.columns = 3), Error::QueryProof);
        assert_eq!(refusal(|q| q.size.rows = 1), Error::QueryProof);
        assert_eq!(refusal(|q| q.size.columns = 4), past_the_cap);
        assert_eq!(refusal(|q| q.size.rows = 0), past_the_cap);
        assert_eq!(refusal(|q| q.size.rows = u32::MAX), past_the_cap);
        assert!(matches!(refusal(|q| q.payload.push(0)), Error::Malformed { what: "query", .. }));
        assert!(matches!(refusal(|q| q.payload.clear()), Error::Malformed { what: "query", .. }));
        let late = world.provider.admit(query, peers(), NOW + limits::TOKEN_LIFETIME_S + 1);
        assert_eq!(late.unwrap_err(), Error::TokenExpired);
    }
}

#[test]
fn an_honest_client_builds_no_off_grid_or_oversized_query() {
    let world = World::planned(&Plan { window_cap: 3, ..plan(Scheme::Hardened) }, 12);
    let refusal = |asked| Query::new(&world.checked, asked, &mut rng(0)).err().unwrap();
    for asked in [window(3, 0, 2, 1), window(0, 1, 1, 3), window(u32::MAX, 0, 1, 1)] {
        assert_eq!(refusal(asked), Error::OffGrid { grid: Size { columns: 4, rows: 3 } });
    }
    for asked in [window(0, 0, 4, 1), window(0, 0, 0, 1)] {
        assert!(matches!(refusal(asked), Error::WindowSize { .. }));
    }
}

/// Runs the honest prover on `blinded`, but for a window of `claimed` size.
fn claim(world: &World, claimed: Window, blinded: scheme::Blinded) -> Result<Answer, Error> {
    let mut query = Query::new(&world.checked, claimed, &mut rng(0)).unwrap();
    query.blinded = blinded;
    let (user, hello) = query.begin(peers());
    world.answer(user.ask(&world.offer(&hello)).unwrap().1)
}

#[test]
fn a_window_that_runs_off_the_grid_is_refused_even_with_a_fresh_proof() {
    for &scheme in Scheme::ALL {
        let world = World::new(scheme, 13);
        let corner =
            || Query::new(&world.checked, window(3, 2, 1, 1), &mut rng(1)).unwrap().blinded;
        assert!(claim(&world, window(0, 0, 1, 1), corner()).is_ok());
        assert_eq!(claim(&world, window(0, 0, 2, 1), corner()), Err(Error::QueryProof), "{scheme}");
        assert_eq!(claim(&world, window(0, 0, 1, 2), corner()), Err(Error::QueryProof), "{scheme}");
    }
}

#[test]
fn every_witness_and_every_point_is_held_by_a_relation() {
    for &scheme in Scheme::ALL {
        let (world, asked) = (World::new(scheme, 18), window(1, 1, 2, 1));
        let honest = || Query::new(&world.checked, asked, &mut rng(1)).unwrap().blinded;
        for witness in 0..honest().witnesses.len() {
            let mut blinded = honest();
            blinded.witnesses[witness] += scalar(1);
            assert_eq!(
                claim(&world, asked, blinded),
                Err(Error::QueryProof),
                "{scheme}, witness {witness}"
            );
        }
        let points: Vec<Field> =
            Field::query(scheme).into_iter().filter(|field| *field != Field::Scalar).collect();
        for (index, point) in points.iter().enumerate() {
            let mut blinded = honest();
            blinded.statement = replaced(&blinded.statement, &points, index, point.other());
            assert_eq!(
                claim(&world, asked, blinded),
                Err(Error::QueryProof),
                "{scheme}, point {index}"
            );
        }
    }
}

#[test]
fn hardened_refuses_a_start_that_sums_two_columns() {
    let world = World::new(Scheme::Hardened, 14);
    let [x, alpha, y, beta, _] = world.publication.secret.scalars[..] else { panic!() };
    let (p, q): (G1, G2) = (group::Group::generator(), group::Group::generator());
    // Only public table entries are used; the secret is a short way to write them.
    let (c0, c1, d0, d1) = (p, p * x, q, q * y);
    let (sigma1, tau1) =
        (c1 * curve::inverse(alpha + scalar(1)), d1 * curve::inverse(beta + scalar(1)));
    let attempt = |f: G1, shifted: G1| {
        let k = draw(4, &mut rng(2));
        let commitments = Writer::default()
            .points(&[sigma1 * k[0] + shifted * k[1]])
            .points(&[tau1 * k[2] + d1 * k[3]]);
        let blinded = scheme::Blinded {
            statement: Writer::default().points(&[f, sigma1]).points(&[d0, tau1]).finish().unwrap(),
            commitments: commitments.finish().unwrap(),
            witnesses: vec![scalar(1), -scalar(1), scalar(1), -scalar(1)].into(),
            nonces: k,
            factors: vec![].into(),
        };
        claim(&world, window(0, 0, 1, 1), blinded)
    };
    assert!(attempt(c0, c1).is_ok());
    assert_eq!(attempt(c0 + c1, c1 + c1 * x), Err(Error::QueryProof));
}

#[test]
fn a_query_proof_moved_to_another_peer_nonce_token_or_publication_is_refused() {
    for &scheme in Scheme::ALL {
        let (world, other) = (World::new(scheme, 15), World::new(scheme, 16));
        let query = world.ask(window(1, 0, 2, 2), 0).1;
        // The thief runs round 1 himself, so his token is good and only the proof is moved.
        let moved = |to: &World, peers: Peers, hello: Hello, now: u64| {
            let token: Token = to.provider.offer(&hello, peers, now, &mut rng(1)).unwrap().token;
            let query = BlindedQuery { hello, token, ..query.clone() };
            to.provider.answer(&to.provider.admit(query, peers, now).unwrap(), &mut rng(2)).err()
        };
        let (hello, refused) = (query.hello, Some(Error::QueryProof));
        assert_eq!(moved(&world, peers(), hello, NOW), None);
        assert_eq!(moved(&world, Peers { user: peer(4), ..peers() }, hello, NOW), refused);
        assert_eq!(moved(&world, Peers { provider: peer(4), ..peers() }, hello, NOW), refused);
        assert_eq!(moved(&world, peers(), Hello { nonce: [0; 32], ..hello }, NOW), refused);
        assert_eq!(moved(&world, peers(), hello, NOW + 1), refused);
        let manifest = other.provider.header().manifest();
        assert_eq!(moved(&other, peers(), Hello { manifest, ..hello }, NOW), refused);

        let stolen = world.provider.admit(query, Peers { user: peer(4), ..peers() }, NOW);
        assert_eq!(stolen.unwrap_err(), Error::Token);
    }
}

#[test]
fn only_a_resend_has_the_same_fingerprint() {
    let world = World::new(Scheme::Hardened, 17);
    let print = |query| world.provider.admit(query, peers(), NOW).unwrap().fingerprint();
    let query = world.ask(window(0, 0, 2, 2), 0).1;
    let payload = world.ask(window(1, 1, 2, 2), 1).1.payload;
    assert_eq!(print(query.clone()), print(query.clone()));
    assert_ne!(print(query.clone()), print(BlindedQuery { payload, ..query }));
}
