//! Writes all that has been done on a network as a scenario.

use std::path::Path;

use toml::{Table, Value};

use super::Session;

/// The keys that name a file or a program relative to the scenario's folder.
const RELATIVE_KEYS: [&str; 3] = ["data", "binary", "run"];

impl Session<'_> {
    /// The scenario's nodes, those of its steps that passed, and the steps by hand; for a file in `folder`.
    pub(super) fn replay(&self, folder: &Path) -> Result<String, String> {
        let mut file: Table =
            self.scenario.text.parse().map_err(|why: toml::de::Error| why.to_string())?;
        let Some(Value::Array(mut steps)) = file.remove("step") else {
            return Err("it has no steps".into());
        };
        steps.truncate(self.passed.get());
        steps.extend(self.by_hand.borrow().iter().cloned().map(Value::Table));
        let (nodes, own) =
            (file.remove("node"), Path::new(".").join(&self.scenario.dry_run.folder));
        let own =
            own.canonicalize().map_err(|why| format!("cannot find {}: {why}", own.display()))?;
        file.remove("folder");
        if own != folder && steps.iter().chain(&nodes).any(names_a_file) {
            file.insert("folder".into(), own.to_string_lossy().into_owned().into());
        }
        if let Ok(seed) = i64::try_from(self.scenario.seed) {
            file.insert("seed".into(), seed.into());
        }
        let mut text = lines(&file);
        for (name, keys) in nodes.iter().filter_map(Value::as_table).flatten() {
            text += &format!("\n[node.{name}]\n{}", keys.as_table().map(lines).unwrap_or_default());
        }
        for keys in steps.iter().filter_map(Value::as_table) {
            text += &format!("\n[[step]]\n{}", lines(keys));
        }
        Ok(text)
    }
}

/// One line for each key, with any table within it in braces, as scenarios are written.
fn lines(keys: &Table) -> String {
    keys.iter().map(|(key, value)| format!("{key} = {value}\n")).collect()
}

fn names_a_file(value: &Value) -> bool {
    match value {
        Value::Table(keys) => {
            keys.iter().any(|(key, value)| RELATIVE_KEYS.contains(&&key[..]) || names_a_file(value))
        }
        Value::Array(values) => values.iter().any(names_a_file),
        _ => false,
    }
}
