use super::*;
use crate::curve::{G1, G2, Reader, Writer, draw, hash_to_g1, inverse, scalar};
use crate::publication::sign;

#[test]
fn any_changed_field_of_an_offer_is_refused() {
    for &scheme in Scheme::ALL {
        let world = World::new(scheme, 20);
        let begin = || world.begin(window(0, 0, 2, 2), 0);
        let offer = world.offer(&begin().1);
        for (proof, error) in forgeries(&offer.proof, &Field::key_proof(scheme), &Error::KeyProof) {
            assert_eq!(begin().0.ask(&Offer { proof, ..offer.clone() }).err(), Some(error));
        }
        // Only the provider can check its token.
        let mut forged = offer.clone();
        forged.token.mac[0] ^= 1;
        assert_eq!(world.answer(begin().0.ask(&forged).unwrap().1), Err(Error::Token));
    }
}

#[test]
fn a_key_proof_moved_to_another_peer_nonce_or_publication_is_refused() {
    for &scheme in Scheme::ALL {
        let (world, other) = (World::new(scheme, 21), World::new(scheme, 22));
        let hello = world.begin(window(0, 0, 1, 1), 0).1;
        let verdict = |from: &World, peers: Peers, hello: Hello| {
            let offer = from.provider.offer(&hello, peers, NOW, &mut rng(1)).unwrap();
            world.begin(window(0, 0, 1, 1), 0).0.ask(&offer).err()
        };
        let refused = Some(Error::KeyProof);
        assert_eq!(verdict(&world, peers(), hello), None);
        assert_eq!(verdict(&world, Peers { user: peer(4), ..peers() }, hello), refused);
        assert_eq!(verdict(&world, Peers { provider: peer(4), ..peers() }, hello), refused);
        assert_eq!(verdict(&world, peers(), Hello { nonce: [0; 32], ..hello }), refused);
        let manifest = other.provider.header().manifest();
        assert_eq!(verdict(&other, peers(), Hello { manifest, ..hello }), refused);
        assert_eq!(
            other.provider.offer(&hello, peers(), NOW, &mut rng(1)),
            Err(Error::OtherPublication)
        );
    }
}

#[test]
fn any_changed_field_of_an_answer_is_refused() {
    for &scheme in Scheme::ALL {
        let (world, asked) = (World::new(scheme, 23), window(1, 0, 2, 2));
        let answer = world.answer(world.ask(asked, 0).1).unwrap();
        let layout = Field::answer(scheme, asked.size);
        for (payload, error) in forgeries(&answer.payload, &layout, &Error::AnswerProof) {
            let verdict = world.ask(asked, 0).0.accept(&Answer { payload }, &mut rng(1));
            assert_eq!(verdict.err(), Some(error), "{scheme}");
        }
    }
}

#[test]
fn an_answer_of_the_wrong_size_or_to_another_query_is_refused() {
    for &scheme in Scheme::ALL {
        let world = World::new(scheme, 24);
        let verdict = |answered: Window, seed| {
            let answer = world.answer(world.ask(answered, seed).1).unwrap();
            world.ask(window(0, 0, 2, 2), 0).0.accept(&answer, &mut rng(1)).err()
        };
        assert_eq!(verdict(window(0, 0, 2, 2), 0), None);
        assert_eq!(verdict(window(0, 0, 2, 1), 0), Some(Error::AnswerSize));
        assert_eq!(verdict(window(0, 0, 3, 2), 0), Some(Error::AnswerSize));
        assert_eq!(verdict(window(0, 0, 2, 2), 1), Some(Error::AnswerProof));
    }
}

/// The world's provider with one scalar of its secret changed, which it then uses consistently.
fn under_another_key(world: &World, changed: usize) -> Provider {
    let Publication { manifest, secret, .. } = &world.publication;
    let mut secret = Secret { manifest: secret.manifest, scalars: secret.scalars.clone() };
    secret.scalars[changed] += scalar(1);
    let parameters = world.publication.file(Manifest::PARAMETERS).unwrap().to_vec();
    Provider::new(manifest, parameters, secret, &TOKEN_KEY).unwrap()
}

#[test]
fn an_offer_or_answer_under_another_key_is_refused() {
    // s; then η, x and y. The last two do not show in round 1.
    for (scheme, changed, shows_in_round_one) in [
        (Scheme::Hardened, 4, true),
        (Scheme::Paper, 6, true),
        (Scheme::Paper, 0, false),
        (Scheme::Paper, 3, false),
    ] {
        let (world, asked) = (World::new(scheme, 25), window(1, 1, 2, 2));
        let impostor = under_another_key(&world, changed);
        let (user, hello) = world.begin(asked, 0);
        let offer = impostor.offer(&hello, peers(), NOW, &mut rng(1)).unwrap();
        assert_eq!(user.ask(&offer).err(), shows_in_round_one.then_some(Error::KeyProof));

        let (user, query) = world.ask(asked, 0);
        let answer = impostor.answer(&impostor.admit(query, peers(), NOW).unwrap(), &mut rng(1));
        assert_eq!(user.accept(&answer.unwrap(), &mut rng(2)).err(), Some(Error::AnswerProof));
    }
}

#[test]
fn a_false_hardened_answer_is_refused_even_with_a_fresh_proof() {
    let (world, asked) = (World::new(Scheme::Hardened, 26), window(0, 0, 3, 3));
    let [x, _, y, _, s] = world.publication.secret.scalars[..] else { panic!() };
    // Factors on U_0 and V_0, which their chains follow, then on the last U and V alone.
    let verdict = |factors: [u32; 4]| {
        let [on_u, on_v, last_x, last_y] = factors.map(scalar);
        let (user, query) = world.ask(asked, 0);
        let mut reader = Reader::exactly(448, "query", &query.payload).unwrap();
        let (f, _, j): (G1, G1, G2) =
            (reader.point().unwrap(), reader.point().unwrap(), reader.point().unwrap());
        let [a, k_a, k_d] = draw(3, &mut rng(1))[..] else { panic!() };
        let (u, v) = (f * (a * on_u), j * (s * inverse(a) * on_v));
        let points = Writer::default().points(&[u, u * x, u * (x * x * last_x)]);
        let points = points.points(&[v, v * y, v * (y * y * last_y)]).finish().unwrap();
        let of_key = hash_to_g1("hardened G") * (k_a - k_d * s);
        let commitments = Writer::default().points(&[f * k_a, of_key]).points(&[v * k_d]);
        let round_one = transfer::round_one(Scheme::Hardened, peers(), &query.hello);
        let c = transfer::round_two(&round_one, &query.token, query.size)
            .with("query", &query.payload)
            .with("answer statement", &points)
            .challenge(&commitments.finish().unwrap());
        let proof = Writer::default().scalars(&[c, k_a - c * a, k_d - c * a * inverse(s)]);
        let payload = [points, proof.finish().unwrap()].concat();
        user.accept(&Answer { payload }, &mut rng(2)).err()
    };
    assert_eq!(verdict([1, 1, 1, 1]), None);
    assert_eq!(verdict([2, 1, 1, 1]), Some(Error::AnswerProof));
    assert_eq!(verdict([1, 2, 1, 1]), Some(Error::AnswerProof));
    assert_eq!(verdict([1, 1, 2, 1]), Some(Error::AnswerChain));
    assert_eq!(verdict([1, 1, 1, 2]), Some(Error::AnswerChain));
}

/// The entries of a parameters file for the 4×3 grid, and whether a query could depend on each.
fn table_layout(scheme: Scheme) -> Vec<(Field, bool)> {
    use Field::*;
    let runs: &[(Field, usize)] = match scheme {
        Scheme::Hardened => &[(G1, 1), (G2, 2), (G1, 9), (G1, 2), (G2, 7)],
        Scheme::Paper => &[
            (Gt, 1),
            (G1, 2),
            (G2, 5),
            (G1, 5),
            (G2, 5),
            (Gt, 5),
            (G1, 2),
            (G2, 4),
            (G1, 4),
            (G2, 4),
            (Gt, 4),
        ],
    };
    let fields = runs.iter().flat_map(|&(field, count)| vec![field; count]);
    fields.enumerate().map(|(index, field)| (field, index > 0 && field != Gt)).collect()
}

#[test]
fn one_bad_table_entry_leaves_no_way_to_build_a_query() {
    use group::{Curve, Group};
    for &scheme in Scheme::ALL {
        let world = World::new(scheme, 27);
        let check = |offset: usize, entry: &[u8]| {
            let mut files = world.publication.files.clone();
            files[0].1[offset..offset + entry.len()].copy_from_slice(entry);
            let grid = *world.checked.header().grid();
            let manifest = sign(&plan(scheme), grid, [0; 32], &files, &keypair(1)).unwrap();
            CheckedParameters::check(&manifest, files.remove(0).1, &mut rng(1)).err()
        };
        let mut offset = publication::Parameters::head(scheme, Size { columns: 4, rows: 3 }).len();
        for (field, matters) in table_layout(scheme) {
            let [other, identity, outside] = match field {
                Field::G1 => {
                    [G1::generator().double().to_affine(), G1Affine::identity(), outside_subgroup()]
                        .map(|point| point.to_uncompressed().to_vec())
                }
                Field::G2 => {
                    [G2::generator().double().to_affine(), G2Affine::identity(), outside_subgroup()]
                        .map(|point| point.to_uncompressed().to_vec())
                }
                _ => [field.other(), vec![0; 288], vec![1; 288]],
            };
            assert_eq!(
                check(offset, &other),
                matters.then_some(Error::Tables),
                "{scheme} at {offset}"
            );
            assert_eq!(check(offset, &identity), Some(Error::Identity));
            assert_eq!(check(offset, &outside), Some(Error::WrongSubgroup));
            if field != Field::Gt {
                assert_eq!(check(offset, &field.other()), Some(Error::PointEncoding), "compressed");
            }
            offset += other.len();
        }
        assert_eq!(offset, world.publication.files[0].1.len(), "every entry was tried");
    }
}

#[test]
fn parameters_do_not_pass_under_another_scheme_or_size() {
    let world = World::new(Scheme::Hardened, 28);
    let (grid, files) = (*world.checked.header().grid(), &world.publication.files);
    let smaller =
        Grid::covering(places().iter().map(|place| place.position), Some(2000.0)).unwrap();
    for (scheme, grid) in [(Scheme::Paper, grid), (Scheme::Hardened, smaller)] {
        let manifest = sign(&plan(scheme), grid, [0; 32], files, &keypair(1)).unwrap();
        let error =
            CheckedParameters::check(&manifest, files[0].1.clone(), &mut rng(1)).err().unwrap();
        assert!(error.to_string().contains("another scheme or grid"), "{error}");
    }
}
