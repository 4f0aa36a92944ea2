//! Cuts a stream of JSON into features, so that each is bounded before it is parsed.
//!
//! Only the brackets around features are followed here; `serde_json` checks all the rest.

use std::io::BufRead;

use super::feature::{Feature, check_crs, members};
use crate::collector::Origin;
use crate::error::{Error, Problem};
use crate::limits::{self, Limit};
use crate::text::{LineCounter, skip_while};

const KEPT_LINE_BREAKS: u64 = 1024;

/// Called with `None` for a value that is not a feature.
type Visit<'a> = dyn FnMut(Origin, Option<Feature>) -> Result<(), Error> + 'a;

/// Visits every feature, and tells whether the input is a finished backdrop.
pub(crate) fn for_each_feature(input: impl BufRead, visit: &mut Visit) -> Result<bool, Error> {
    let lines = LineCounter::default();
    let mut stream =
        Stream { input, lines, visit, features: 0, copied_line: 1, is_backdrop: false };
    while let Some(next) = stream.peek()? {
        match next {
            b'[' => stream.array()?,
            b'{' => stream.object()?,
            // Features cut out of a collection keep their commas.
            b',' => stream.input.consume(1),
            _ => return Err(stream.malformed("expected an object")),
        }
    }
    Ok(stream.is_backdrop)
}

struct Stream<'v, 'a, R> {
    input: R,
    lines: LineCounter,
    visit: &'v mut Visit<'a>,
    features: u64,
    /// The line that the JSON being copied has reached.
    copied_line: u64,
    is_backdrop: bool,
}

impl<R: BufRead> Stream<'_, '_, R> {
    fn array(&mut self) -> Result<(), Error> {
        self.list(b']', |stream| {
            let (line, mut json) = (stream.lines.line(), Vec::new());
            stream.copied_line = line;
            stream.copy_value(&mut json)?;
            stream.feature(line, &json)
        })
    }

    /// A collection or a lone feature: which one shows only when `features` turns up.
    fn object(&mut self) -> Result<(), Error> {
        let line = self.lines.line();
        self.copied_line = line;
        let (mut others, mut is_collection) = (b"{".to_vec(), false);
        self.list(b'}', |stream| {
            if others.len() > 1 {
                others.push(b',');
            }
            let key_start = others.len();
            stream.copy_value(&mut others)?;
            let is_features =
                others[key_start..].trim_ascii().eq_ignore_ascii_case(b"\"features\"");
            if !stream.take(b':')? {
                return Err(stream.malformed("expected a colon"));
            }
            others.push(b':');
            // On a feature, a member of that name is a foreign one.
            let is_foreign = || others.windows(16).take(256).any(|at| at == br#""type":"Feature""#);
            if is_features && !is_foreign() && stream.peek()? == Some(b'[') {
                is_collection = true;
                others.extend(b"[]");
                stream.array()
            } else {
                stream.copy_value(&mut others)
            }
        })?;
        others.push(b'}');
        if !is_collection {
            return self.feature(line, &others);
        }
        let collection = members(&others).map_err(|error| syntax_error(&error, line))?;
        self.is_backdrop = collection.contains_key("olbsq_backdrop");
        Ok(check_crs(&collection)?)
    }

    fn feature(&mut self, line: u64, json: &[u8]) -> Result<(), Error> {
        self.features += 1;
        let feature = match members(json) {
            Ok(object) => Feature::new(&object).map_err(|problem| problem.on_line(line))?,
            Err(error) if error.is_data() => None,
            Err(error) => return Err(syntax_error(&error, line)),
        };
        (self.visit)(Origin::Feature { line, number: self.features }, feature)
    }

    /// Reads from an opening bracket to `close`, calling `item` at the start of each item.
    fn list(
        &mut self,
        close: u8,
        mut item: impl FnMut(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.input.consume(1);
        while !self.take(close)? {
            item(self)?;
            if !self.take(b',')? && self.peek()? != Some(close) {
                return Err(self.malformed("expected a comma or a closing bracket"));
            }
        }
        Ok(())
    }

    /// Appends the next value to `json`, which must stay within the limit on a feature.
    fn copy_value(&mut self, json: &mut Vec<u8>) -> Result<(), Error> {
        if matches!(self.peek()?, Some(b',' | b':' | b']' | b'}')) {
            return Err(self.malformed("expected a value"));
        }
        let (line, mut scan) = (self.lines.line(), Scan::default());
        // Line breaks between members are kept, so that syntax errors have the right line.
        let breaks = (line - self.copied_line).min(KEPT_LINE_BREAKS);
        json.extend((0..breaks).map(|_| b'\n'));
        loop {
            let here = self.lines.line();
            let bytes = self.input.fill_buf().map_err(|e| Error::from(e).on_line(here))?;
            if bytes.is_empty() {
                return Err(Problem::damaged("JSON", "it ends inside a value").on_line(line));
            }
            let end = scan.find_end(bytes).map_err(|limit| Error::from(limit).on_line(line))?;
            let count = end.unwrap_or(bytes.len());
            json.extend(&bytes[..count]);
            self.lines.pass(&bytes[..count]);
            self.input.consume(count);
            if json.len() > limits::FEATURE_BYTES {
                return Err(Error::from(Limit::Feature).on_line(line));
            }
            if end.is_some() {
                self.copied_line = self.lines.line();
                return Ok(());
            }
        }
    }

    /// Passes over white space, the record separators of RFC 8142 and the end mark of DOS.
    fn peek(&mut self) -> Result<Option<u8>, Error> {
        let blank = |byte: u8| byte.is_ascii_whitespace() || matches!(byte, 0x1e | 0x1a);
        skip_while(&mut self.input, &mut self.lines, blank)
    }

    fn take(&mut self, byte: u8) -> Result<bool, Error> {
        let found = self.peek()? == Some(byte);
        self.input.consume(usize::from(found));
        Ok(found)
    }

    fn malformed(&self, detail: &str) -> Error {
        Problem::damaged("JSON", detail).on_line(self.lines.line())
    }
}

/// `serde_json` counts lines from the start of the piece that it was given.
fn syntax_error(error: &serde_json::Error, first_line: u64) -> Error {
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    Problem::damaged("JSON", cause).on_line(first_line + error.line().saturating_sub(1) as u64)
}

/// How far into one value the bytes so far have led.
#[derive(Default)]
struct Scan {
    depth: usize,
    in_string: bool,
    escaped: bool,
}

impl Scan {
    fn find_end(&mut self, bytes: &[u8]) -> Result<Option<usize>, Limit> {
        for (index, &byte) in bytes.iter().enumerate() {
            match byte {
                _ if self.escaped => self.escaped = false,
                b'\\' if self.in_string => self.escaped = true,
                b'"' if self.in_string && self.depth == 0 => return Ok(Some(index + 1)),
                b'"' => self.in_string = !self.in_string,
                _ if self.in_string => {}
                b'[' | b'{' if self.depth == limits::NESTING => return Err(Limit::Nesting),
                b'[' | b'{' => self.depth += 1,
                b']' | b'}' | b',' | b':' if self.depth == 0 => return Ok(Some(index)),
                b']' | b'}' if self.depth == 1 => return Ok(Some(index + 1)),
                b']' | b'}' => self.depth -= 1,
                _ => {}
            }
        }
        Ok(None)
    }
}
