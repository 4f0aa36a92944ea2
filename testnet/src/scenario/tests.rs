//! Mistakes in a file are found, each at its line, without starting anything.

use std::path::Path;

use olbsq_node::protocol::{Place, Position};

use crate::{Dataset, Error, Scenario};

const NODES: &str =
    "[node.seed]\n[node.shop]\ndials = 'seed'\n[node.user]\ncount = 2\ndials = 'seed'\n";
const UP: &str = "[[step]]\npublish = 'shop'\n[[step]]\nstart = ['seed', 'shop', 'user']\n";

fn sample() -> Dataset {
    Dataset::of(vec![Place::at(Position::new(60.17, 24.94).unwrap())]).unwrap()
}

fn parse(text: &[u8]) -> Result<Scenario, Error> {
    Scenario::parse(Path::new("story.toml"), text, &sample(), Some(1))
}

/// The mistake must be on the line that ends in `#!`.
#[track_caller]
fn assert_mistake(text: &str, complaint: &str) {
    let marked = text.lines().position(|line| line.ends_with("#!")).unwrap() + 1;
    let error = parse(text.as_bytes()).expect_err(text).to_string();
    let is_right =
        error.starts_with(&format!("story.toml:{marked}: ")) && error.contains(complaint);
    assert!(is_right, "expected line {marked} and {complaint:?}, found {error}\n{text}");
}

#[test]
fn a_mistake_in_a_node_names_its_line() {
    for (table, complaint) in [
        ("[node.a]\ndails = 'seed' #!", "unknown field `dails`"),
        ("[node.a]\ndials = ['seed', 'sead'] #!", "no node is called \"sead\""),
        ("[node.a]\ndials = 'a' #!", "cannot dial itself"),
        ("[node.a]\nrelay = 'user' #!", "is a group"),
        ("[node.a]\ncount = 9999999999999 #!", "at most 128 nodes"),
        ("[node.a]\ncount = 0 #!", "at least 1"),
        ("[node.a]\ngrace_s = nan #!", "from 0 to 3600"),
        ("[node.a]\nadvert_lifetime_s = 0.5 #!", "at least 1 second"),
        ("[node.a]\nmirrors = 'seed' #!", "seed has published nothing"),
        ("[node.a]\nmembers = { bob = 1 } #!", "no node is called \"bob\""),
        ("[node.a]\nlink = { delay = 5 } #!", "unknown field `delay`"),
        ("[node.a]\nlink = { loss = 2 } #!", "for 2% write 0.02"),
        ("[node.a]\nlink = 128 #!", "such as { delay_ms"),
        ("[node.a]\nhost = '10.0.0.1' #!", "a host is a name"),
        ("[node.a]\ncount = 2\nhost = 'a.test' #!", "already the host of a-1"),
        ("[node.a]\nmisbehaves = 'rude' #!", "bad_table"),
        ("[node.a]\nmisbehaves = 'bad_table' #!", "a is no provider, so"),
        ("[node.a]\nmisbehaves = 'silent' #!", "a is no provider, replica or mirror"),
        ("[node.a]\nlink = { loss = '2%' } #!", "expected a number"),
        ("[node.a]\nbinary = 'nowhere' #!", "cannot run nowhere"),
        ("[node.a]\nbinary = 'Cargo.toml' #!", "not an executable file"),
        ("[node.a]\nbinary = '$HOME/olbsq' #!", "one variable by itself"),
        ("[node.a]\nbinary = '$UNSET' #!\nmisbehaves = 'bad_table'", "bad_table needs this build"),
        ("[node.'../a'] #!", "a node's name takes"),
        ("[node.user-2] #!", "two nodes called user-2"),
        ("[nodes.a] #!", "unknown field `nodes`"),
        ("[node.a #!", "expected `]`"),
    ] {
        assert_mistake(&format!("{NODES}{table}\n{UP}"), complaint);
    }
}

#[test]
fn a_mistaken_or_impossible_step_names_its_line() {
    for (step, complaint) in [
        ("strat = 'seed' #!", "a step needs one of"),
        ("stop = 'seed'\nkill = 'shop' #!", "one thing"),
        ("stop = 'seed'\ntimes = 2 #!", "unknown field `times`"),
        ("stop = [] #!", "at least one node"),
        ("stop = 7 #!", "a node's name"),
        ("stop = ['user', 'user-1'] #!", "named twice"),
        ("start = 'seed' #!", "already running"),
        ("resume = 'seed' #!", "already running"),
        ("kill = 'user-1'\n[[step]]\nquery = 'user' #!", "user-1 is not running"),
        ("pause = 'shop'\n[[step]]\npublish = 'shop' #!", "shop is paused"),
        ("heal = ['seed', 'shop'] #!", "is not cut"),
        ("cut = ['seed', 'shop', 'user'] #!", "exactly two"),
        ("cut = ['user', 'user-1'] #!", "both sides"),
        ("copy = 'seed' #!\nto = 'shop'", "published nothing"),
        ("copy = 'shop' #!", "missing field `to`"),
        ("copy = 'shop'\nto = 'seed'\n[[step]]\npublish = 'seed' #!", "already holds"),
        ("publish = 'shop'\nscheme = 'rsa' #!", "hardened and paper"),
        ("publish = 'shop'\ndata = 'nowhere.csv' #!", "nowhere.csv"),
        ("publish = 'shop'\nplaces = [] #!", "at least one place"),
        ("publish = 'shop' #!\ncell_m = 0", "cell"),
        ("query = 'user'\nat = [124.9, 60.1] #!", "latitude"),
        ("query = 'user'\nradius_m = -1 #!", "zero or more"),
        ("query = 'user'\ntimes = 1001 #!", "from 1 to 1000"),
        ("query = 'user'\nepoch = 2 #!", "epochs 1 to 1"),
        ("query = 'user'\nerror = 'quote' #!", "unknown variant"),
        ("query = 'user'\ncount = 1\nerror = 'quota' #!", "has no finds"),
        ("query = 'user' #!\nprovider = 'seed'", "no such publication"),
        ("query = 'seed' #!\none_shot = true", "dials nobody"),
        ("query = 'user'\nmeanwhile = [\n{ kill = 'user-1' }, #!\n]", "is busy"),
        ("query = 'user'\nmeanwhile = [{ query = 'seed', meanwhile = [] }] #!", "hold another"),
        ("query = 'user'\nnot_saying = 'relay' #!", "goes with error"),
        ("query = 'user'\nat_once = 65 #!", "from 1 to 64"),
        ("query = 'user'\ncategory = 5 #!", "a category"),
        ("query = 'user'\nmax_bytes_up = 1\nerror = 'quota' #!", "bound on its bytes"),
        ("query = 'user'\ninterrupt_after_bytes = 1 #!", "one_shot = true"),
        ("link = 'user' #!\nkbit = 0", "at least 1 kbit"),
        ("link = 'user'\nkbits = 5 #!", "unknown field `kbits`"),
        ("publish = 'shop' #!\nnearest = 101", "100"),
        ("publish = 'shop' #!\nnearest = 5\ncell_m = 100", "cell"),
        ("publish = 'shop' #!\nreach_m = 5000", "go with nearest"),
        ("query = 'user'\nnearest = 0 #!", "a whole number from 1"),
        ("move = 'shop' #!", "has no host name"),
        ("publish = 'shop'\nmade_up_kb = 1 #!", "from 50 to 64000 kB"),
        ("expect = 'shop'\noffences = 'none' #!", "true, false or a number"),
        ("wait_s = -1 #!", "from 0 to 3600"),
        ("wait_s = 1\ntimes = 2 #!", "unknown field `times`"),
        ("add = 'shop' #!", "two nodes called shop"),
        ("add = 'late'\ndials = 'nobody' #!", "no node is called"),
        ("query = 'late' #!\n[[step]]\nadd = 'late'", "no node is called \"late\""),
        ("run = 'ls -l' #!", "as a list"),
        ("run = [] #!", "as a list"),
        ("stop = 'shop'\nbinary = '$OLBSQ' #!", "unknown field `binary`"),
        ("restart = 'shop'\nbinary = 'nowhere' #!", "cannot run nowhere"),
        ("chaos = 'user' #!", "missing field `faults`"),
        ("chaos = 'user'\nfaults = 0 #!", "from 1 to 1000"),
        ("chaos = 'shop' #!\nfaults = 1", "no node is left to fail"),
        ("chaos = 'user'\nfaults = 1\nkinds = ['flood'] #!", "unknown variant"),
        (
            "query = 'user'\nmeanwhile = [\n{ chaos = 'user', faults = 1, kinds = ['kill'] }, #!\n]",
            "can befall",
        ),
        ("query = 'user'\nper_second = 0 #!", "from 0.01 to 1000"),
        ("query = 'user'\nmin_success = 95 #!", "from 0 to 1"),
        ("query = 'user'\nmax_p99_ms = nan #!", "max_p99_ms must be"),
        ("query = 'user'\nmin_success = 0.5\nerror = 'quota' #!", "min_success"),
        ("expect = 'shop'\nmetric = 'olbsq_peers' #!", "needs at_least or at_most"),
        ("expect = 'shop'\nat_most = 1 #!", "go with metric"),
        ("expect = 'shop'\nmetric = 'olbsq_peers'\nat_least = 2 #!\nat_most = 1", "no number"),
        ("expect = 'user' #!\nholds_s = 1", "expects nothing"),
        ("expect = 'user' #!", "expects nothing"),
        ("expect = 'user'\nknows = 'shop'\nepoch = 0 #!", "epochs 1 to 1"),
        ("expect = 'user'\nheld_by = 'shop' #!", "goes with knows"),
        ("expect = 'shop'\nsaw = { transfer = 1 } #!", "unknown field `transfer`"),
    ] {
        assert_mistake(&format!("{NODES}{UP}[[step]]\n{step}\n"), complaint);
    }
    assert_mistake(&format!("{NODES}[[step]]\nstart = ['user', 'seed'] #!"), "must start first");
    assert_mistake(&format!("{NODES}[step] #!\nstart = 'seed'"), "[[step]]");
}

#[test]
fn a_file_saved_on_windows_reads_the_same_or_is_told_why_not() {
    let text = format!("{NODES}{UP}").replace('\n', "\r\n");
    let lines = |scenario: Scenario| Vec::from_iter(scenario.steps.iter().map(|step| step.line));
    assert_eq!(lines(parse(format!("\u{feff}{text}").as_bytes()).unwrap()), [8, 10]);
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(parse(&utf16).unwrap_err().to_string().contains("save the file as UTF-8"));
}

#[test]
fn the_shipped_scenarios_are_sound_and_any_part_of_one_is_a_scenario_or_a_mistake() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("scenarios");
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let files = Vec::from_iter(files.filter(|file| file.extension().is_some_and(|e| e == "toml")));
    assert!(!files.is_empty());
    for file in files {
        assert!(!Scenario::read(&file, &sample()).unwrap().about().is_empty());
        // Making up places for every part would take long.
        let text = std::fs::read_to_string(&file).unwrap().replace("made_up_kb", "# made_up_kb");
        let bytes = text.as_bytes();
        for end in (0..bytes.len()).step_by(7) {
            assert!(matches!(parse(&bytes[..end]), Ok(_) | Err(Error::Mistake { .. })));
        }
    }
}

#[test]
fn chaos_follows_its_seed_spares_some_nodes_and_undoes_every_fault() {
    let nodes = "[node.peer]\ncount = 4\nlink = { kbit = 900 }\n[node.other]\n[[step]]\nstart = ['peer', 'other']\n";
    let drawn = |seed| {
        let text = format!("{nodes}[[step]]\nchaos = 'peer'\nfaults = 12\nkeep_up = 2\n");
        Scenario::parse("chaos.toml".as_ref(), text.as_bytes(), &sample(), Some(seed))
            .unwrap()
            .chaos
            .unwrap()
    };
    assert!(drawn(1) == drawn(1) && drawn(1) != drawn(2));
    for text in (0..50).map(drawn) {
        let count = |words: &str| text.matches(words).count();
        let repairs = [count("\nstart ="), count("resume ="), count("heal ="), count("kbit = 900")];
        let faults =
            [count("kill ="), count("pause ="), count("cut ="), count("link =") - repairs[3]];
        assert_eq!(
            (faults, faults.iter().sum::<usize>() + count("restart =")),
            (repairs, 12),
            "{text}"
        );
        assert!(
            (1..=4).filter(|number| count(&format!("peer-{number}")) == 0).count() >= 2,
            "{text}"
        );
        // Pasted into the file it is sound, and leaves every node running.
        parse(format!("{nodes}{text}[[step]]\nrestart = 'peer'\n").as_bytes()).unwrap();
    }
}
