//! Turns the `KEY=VALUE` words of `do` into the lines that the step would have in a file.

use toml::Value;

/// A comma in their values is only a comma.
const TEXT_KEYS: [&str; 8] =
    ["text", "saying", "not_saying", "warned", "metric", "data", "binary", "provider_name"];
/// Their lists hold a program's arguments, even where one looks like a number.
const WORD_LIST_KEYS: [&str; 2] = ["run", "args"];

pub(super) fn line(word: &str) -> Result<String, String> {
    let is_key =
        |key: &str| !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let Some((key, text)) = word.split_once('=').filter(|(key, _)| is_key(key)) else {
        return Err("write KEY=VALUE, such as kill=user-1".into());
    };
    let mut value = match text.parse::<Value>() {
        Ok(value) if !value.is_datetime() => value,
        // A shell takes the quotes out of an unquoted ["ann","town"].
        Err(why) if text.starts_with(['[', '{', '"', '\'']) => with_words_quoted(text)
            .parse()
            .map_err(|_| format!("its value is not TOML: {}", why.message()))?,
        // As `--link delay_ms=50,kbit=1000` and `--at 60.17,24.94` are written.
        _ if text.contains(',') && !TEXT_KEYS.contains(&key) => {
            return match text.contains('=') {
                true => Ok(word.split(',').map(line).collect::<Result<Vec<_>, _>>()?.join("\n")),
                false => line(&format!("{key}=[{text}]")),
            };
        }
        _ => text.into(),
    };
    if let Some(words) = value.as_array_mut().filter(|_| WORD_LIST_KEYS.contains(&key)) {
        words
            .iter_mut()
            .filter(|word| !word.is_str())
            .for_each(|word| *word = word.to_string().into());
    }
    Ok(format!("{key} = {value}"))
}

fn with_words_quoted(list: &str) -> String {
    const MARKS: [char; 6] = ['[', ']', '{', '}', ',', '='];
    let quoted = |piece: &str| {
        let word = piece.trim_end_matches(MARKS);
        let is_bare =
            !word.trim().is_empty() && !piece.ends_with('=') && !word.contains(['"', '\'']);
        match is_bare && word.trim().parse::<Value>().is_err() {
            true => format!("{}{}", Value::from(word.trim()), &piece[word.len()..]),
            false => piece.to_owned(),
        }
    };
    list.split_inclusive(MARKS).map(quoted).collect()
}

#[cfg(test)]
mod tests {
    use super::line;

    #[test]
    fn a_value_is_toml_and_a_bare_word_is_a_string() {
        for (word, written) in [
            ("kill=user-1", r#"kill = "user-1""#),
            ("nearest=3", "nearest = 3"),
            ("at=60.17,24.94", "at = [60.17, 24.94]"),
            ("delay_ms=50,kbit=9", "delay_ms = 50\nkbit = 9"),
            ("text=a,b", r#"text = "a,b""#),
            ("run=[sleep,1]", r#"run = ["sleep", "1"]"#),
            ("text=a=b", r#"text = "a=b""#),
            (r#"cut=["ann","town"]"#, r#"cut = ["ann", "town"]"#),
            ("cut=[ann,[town, seed]]", r#"cut = ["ann", ["town", "seed"]]"#),
            (
                "meanwhile=[{kill=town},{wait_s=1}]",
                r#"meanwhile = [{ kill = "town" }, { wait_s = 1 }]"#,
            ),
            ("text=2024-01-01", r#"text = "2024-01-01""#),
        ] {
            assert_eq!(line(word).as_deref(), Ok(written));
        }
        assert!(
            ["kill", "=x", "a b=1", "cut=[ann", "text=\"open"]
                .iter()
                .all(|word| line(word).is_err())
        );
    }
}
