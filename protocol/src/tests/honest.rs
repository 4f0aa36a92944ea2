use super::*;
use crate::message::{TransferReply, TransferRequest};

#[test]
fn every_window_yields_the_keys_of_setup() {
    for &scheme in Scheme::ALL {
        let world = World::new(scheme, 1);
        let grid = world.checked.header().grid().size();
        assert_eq!(grid, Size { columns: 4, rows: 3 });
        let of_setup =
            scheme.construction().cell_elements(&world.publication.secret.scalars, grid, 12);
        let mut tried = 0;
        for Cell { column, row } in window(0, 0, 4, 3).cells() {
            for last in window(column, row, 4 - column, 3 - row).cells() {
                let asked = window(column, row, last.column + 1 - column, last.row + 1 - row);
                let elements = world.transfer(asked, tried).elements();
                let expected: Vec<_> =
                    asked.cells().map(|c| curve::encode_gt(&of_setup(c))).collect();
                assert!(*elements == expected, "{scheme}, {asked:?}");
                tried += 1;
            }
        }
        assert_eq!(tried, 60);
    }
}

#[test]
fn the_keys_open_the_window_and_nothing_else() {
    for &scheme in Scheme::ALL {
        let world = World::new(scheme, 2);
        let keys = world.transfer(window(2, 1, 2, 2), 0).keys();
        assert_eq!(world.open(&keys), ["2,1", "3,1", "2,2", "3,2"]);
        assert!(World::new(scheme, 3).open(&keys).is_empty(), "a new publication has new keys");
    }
}

#[test]
fn message_lengths_depend_on_the_size_alone() {
    for &scheme in Scheme::ALL {
        let world = World::new(scheme, 4);
        let lengths = |asked| {
            let query = world.ask(asked, 0).1;
            let answer = TransferReply::Answer(world.answer(query.clone()).unwrap());
            (TransferRequest::Query(query).encode().len(), answer.encode().len())
        };
        assert_eq!(lengths(window(0, 0, 2, 2)), lengths(window(2, 1, 2, 2)));
        assert_eq!(lengths(window(0, 0, 1, 1)).0, lengths(window(0, 0, 4, 3)).0);
    }
    assert_eq!(World::new(Scheme::Hardened, 4).ask(window(0, 0, 3, 3), 0).1.payload.len(), 448);
}

#[test]
fn a_receipt_stands_for_one_publication_under_one_key() {
    let (world, other) = (World::new(Scheme::Hardened, 5), World::new(Scheme::Hardened, 6));
    let restore = |world: &World, receipt: &[u8; 32], key: &[u8; 32]| {
        let bytes = world.publication.file(Manifest::PARAMETERS).unwrap().to_vec();
        CheckedParameters::restore(&world.publication.manifest, bytes, receipt, key).err()
    };
    let receipt = world.checked.receipt(&[1; 32]);
    assert_eq!(restore(&world, &receipt, &[1; 32]), None);
    assert_eq!(restore(&world, &receipt, &[2; 32]), Some(Error::Unchecked));
    assert_eq!(restore(&other, &receipt, &[1; 32]), Some(Error::Unchecked));

    let mut damaged = world.publication.file(Manifest::PARAMETERS).unwrap().to_vec();
    *damaged.last_mut().unwrap() ^= 1;
    let restored =
        CheckedParameters::restore(&world.publication.manifest, damaged, &receipt, &[1; 32]);
    assert_eq!(restored.err(), Some(Error::Hash("chunk")));
}

#[test]
fn setup_refuses_what_users_would_refuse() {
    let refusal = |plan: &Plan, places: &[Place]| {
        let made = Publication::new(plan, places, &keypair(1), &mut rng(0), &mut |_, _| {});
        made.err().expect("Setup should refuse").to_string()
    };
    let good = plan(Scheme::Hardened);
    assert!(refusal(&good, &[]).contains("no places"));
    assert!(
        refusal(&Plan { name: "a\u{1b}[2J".into(), ..good.clone() }, &places()).contains("name")
    );
    assert!(
        refusal(&Plan { credit: "x".repeat(513), ..good.clone() }, &places()).contains("credit")
    );
    assert!(refusal(&Plan { window_cap: 257, ..good.clone() }, &places()).contains("window cap"));
    assert!(
        refusal(&Plan { cell_m: Some(f64::NAN), ..good.clone() }, &places())
            .contains("at least 1 m")
    );

    let far = [0.0, 1.0].map(|lat| Place::at(Position::new(lat, 0.0).unwrap()));
    assert!(refusal(&Plan { cell_m: Some(1.0), ..good.clone() }, &far).contains("at least 7 m"));
    let heavy = |bytes: usize| Place { name: Some("x".repeat(bytes)), ..far[0].clone() };
    assert!(refusal(&good, &[heavy(2 << 20)]).contains("one place"));
    assert!(refusal(&good, &vec![heavy(1 << 20); 64]).contains("one cell"));
}
