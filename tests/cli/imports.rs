//! Imports run one way in the client, the node and the command line.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The top-level modules that each one names after `crate::`, through `lib.rs`'s exports too.
fn imports(source: &Path) -> BTreeMap<String, BTreeSet<String>> {
    let words = |text: &str| -> Vec<String> {
        text.split(|c: char| !c.is_alphanumeric() && c != '_').map(str::to_owned).collect()
    };
    let (mut texts, mut homes) = (BTreeMap::<String, String>::new(), BTreeMap::new());
    for (path, bytes) in crate::snapshot(source) {
        let first = path.strip_prefix(source).unwrap().iter().next().unwrap();
        let module = first.to_str().unwrap().trim_end_matches(".rs").to_owned();
        let text = String::from_utf8(bytes).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        homes.insert(module.clone(), module.clone());
        texts.entry(module).or_default().extend(code.filter(|_| !path.ends_with("tests.rs")));
    }
    for export in texts.remove("lib").unwrap_or_default().split("pub use ").skip(1) {
        let names = words(export.split(';').next().unwrap());
        homes.extend(names[1..].iter().map(|name| (name.clone(), names[0].clone())));
    }
    let named = |text: &str| -> BTreeSet<String> {
        let paths = text.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
            Some(list) => words(list.split('}').next().unwrap()),
            None => words(rest.get(..40).unwrap_or(rest)).into_iter().take(1).collect(),
        });
        paths.filter(|name| !name.is_empty()).filter_map(|name| homes.get(&name).cloned()).collect()
    };
    texts.iter().map(|(module, text)| (module.clone(), named(text))).collect()
}

#[test]
fn no_module_imports_one_that_leads_back_to_it() {
    for source in ["client/src", "node/src", "src"] {
        let mut left = imports(&Path::new(env!("CARGO_MANIFEST_DIR")).join(source));
        assert!(left.values().any(|imported| imported.len() > 3));
        while let Some(lowest) = left.keys().find(|module| {
            left[*module].iter().all(|other| other == *module || !left.contains_key(other))
        }) {
            left.remove(&lowest.clone());
        }
        assert!(left.is_empty(), "{left:#?}");
    }
}
