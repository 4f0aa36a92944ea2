//! The one reader of steps, whether they come from a file, from `chaos` or by hand.

use serde::Deserialize;
use serde::de::IntoDeserializer;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::dry_run::DryRun;
use super::script::{Action, Control, Outcome, Program, Step};
use super::syntax::{self, CheckedLink, Mistake, NoKeys, Seconds};

/// The data of each is held in memory from the start.
const MAX_PUBLISH_STEPS: usize = 64;
/// With those that `chaos` draws.
const MAX_STEPS: usize = 50_000;
const MAX_STEP_TEXT: usize = 100;

#[derive(Clone, Copy)]
enum Verb {
    Publish,
    Copy,
    Control(Control),
    Cut { is_cut: bool },
    Link,
    Move,
    Query,
    Expect,
    Wait,
    Add,
    Run,
    Chaos,
}

const VERBS: [(&str, Verb); 18] = [
    ("publish", Verb::Publish),
    ("copy", Verb::Copy),
    ("start", Verb::Control(Control::Start)),
    ("stop", Verb::Control(Control::Stop)),
    ("kill", Verb::Control(Control::Kill)),
    ("restart", Verb::Control(Control::Restart)),
    ("pause", Verb::Control(Control::Pause)),
    ("resume", Verb::Control(Control::Resume)),
    ("cut", Verb::Cut { is_cut: true }),
    ("heal", Verb::Cut { is_cut: false }),
    ("link", Verb::Link),
    ("move", Verb::Move),
    ("query", Verb::Query),
    ("expect", Verb::Expect),
    ("wait_s", Verb::Wait),
    ("add", Verb::Add),
    ("run", Verb::Run),
    ("chaos", Verb::Chaos),
];

type Value<'a> = Spanned<DeValue<'a>>;

pub(super) struct Reader<'a> {
    text: &'a str,
    dry_run: &'a mut DryRun,
    steps: usize,
    publish_steps: usize,
    is_in_meanwhile: bool,
    /// What each `chaos` drew, as text that can take its place.
    pub(super) drawn: Vec<String>,
}

/// One step from its `key = value` lines. A mistake leaves `dry_run` in no state to be used.
pub(crate) fn read_step(text: &str, dry_run: &mut DryRun) -> Result<Step, String> {
    Reader::new(text, dry_run).only_step().map_err(|mistake| mistake.problem)
}

impl<'a> Reader<'a> {
    pub(super) fn new(text: &'a str, dry_run: &'a mut DryRun) -> Self {
        Self {
            text,
            dry_run,
            steps: 0,
            publish_steps: 0,
            is_in_meanwhile: false,
            drawn: Vec::new(),
        }
    }

    fn only_step(&mut self) -> Result<Step, Mistake> {
        let keys = DeTable::parse(self.text)?.into_inner();
        self.step(Spanned::new(0..self.text.len(), DeValue::Table(keys)))
    }

    pub(super) fn steps(&mut self, list: Value) -> Result<Vec<Step>, Mistake> {
        let not_steps = Mistake::at(&list, "expected a list of steps; each begins with [[step]]");
        match list.into_inner() {
            DeValue::Array(steps) if !steps.is_empty() => {
                steps.into_iter().map(|step| self.step(step)).collect()
            }
            _ => Err(not_steps),
        }
    }

    fn step(&mut self, step: Value) -> Result<Step, Mistake> {
        let heading = step.span();
        let DeValue::Table(mut keys) = step.into_inner() else {
            return Err(Mistake { at: heading, problem: "a step must be a table".into() });
        };
        let text = self.summary(&keys);
        // In an `add`, `link` is one of the node's keys.
        let is_add = keys.contains_key("add");
        let mut verbs: Vec<_> = VERBS
            .iter()
            .filter(|(name, _)| !is_add || *name != "link")
            .filter_map(|(name, verb)| Some((*verb, keys.remove(*name)?)))
            .collect();
        verbs.sort_by_key(|(_, subject)| subject.span().start);
        if let Some((_, second)) = verbs.get(1) {
            return Err(Mistake::at(second, "a step does one thing; begin another [[step]] here"));
        }
        let Some((verb, subject)) = verbs.pop() else {
            let first_key = keys.keys().min_by_key(|key| key.span().start);
            let unknown = first_key.map(|key| format!("; {} is none of them", key.get_ref()));
            let verbs = VERBS.map(|verb| verb.0).join(", ");
            let problem = format!("a step needs one of: {verbs}{}", unknown.unwrap_or_default());
            return Err(Mistake { at: first_key.map_or(heading, Spanned::span), problem });
        };
        let line = line_of(self.text.as_bytes(), subject.span().start);
        let within = keys.remove("within_s").map(decode::<Seconds>).transpose()?;
        let meanwhile = matches!(verb, Verb::Query).then(|| keys.remove("meanwhile")).flatten();
        let rest = Spanned::new(subject.span(), DeValue::Table(keys));
        let action = self.action(verb, subject, rest, meanwhile, line)?;
        self.steps += 1;
        Ok(Step { line, text, within: within.map_or(self.dry_run.within, |time| time.0), action })
    }

    fn action(
        &mut self,
        verb: Verb,
        subject: Value,
        rest: Value,
        meanwhile: Option<Value>,
        line: usize,
    ) -> Result<Action, Mistake> {
        match verb {
            Verb::Publish if self.publish_steps == MAX_PUBLISH_STEPS => {
                let rule = format!("a scenario publishes at most {MAX_PUBLISH_STEPS} times");
                Err(Mistake::at(&subject, rule))
            }
            Verb::Publish => {
                self.publish_steps += 1;
                self.dry_run.publish(&decode(subject)?, decode(rest)?)
            }
            Verb::Copy => self.dry_run.copy(&decode(subject)?, &decode(rest)?),
            Verb::Control(control @ (Control::Start | Control::Restart)) => {
                let binary = decode::<syntax::Start>(rest)?.binary;
                self.dry_run.control(control, &decode(subject)?, binary.as_ref())
            }
            Verb::Control(control) => decode::<NoKeys>(rest)
                .and_then(|_| self.dry_run.control(control, &decode(subject)?, None)),
            Verb::Wait => {
                decode::<NoKeys>(rest).and_then(|_| Ok(Action::Wait(decode::<Seconds>(subject)?.0)))
            }
            Verb::Add => self.dry_run.add(decode(subject)?, decode(rest)?),
            Verb::Run => decode::<NoKeys>(rest).and_then(|_| self.program(subject)),
            Verb::Chaos => self.chaos(subject, rest, line),
            Verb::Cut { is_cut } => {
                decode::<NoKeys>(rest).and_then(|_| self.dry_run.cut(&decode(subject)?, is_cut))
            }
            Verb::Link => self.dry_run.link(&decode(subject)?, decode::<CheckedLink>(rest)?.0),
            Verb::Move => {
                decode::<NoKeys>(rest).and_then(|_| self.dry_run.move_hosts(&decode(subject)?))
            }
            Verb::Expect => self.dry_run.expect(&decode(subject)?, decode(rest)?),
            Verb::Query => self.query(subject, rest, meanwhile),
        }
    }

    fn query(
        &mut self,
        subject: Value,
        rest: Value,
        meanwhile: Option<Value>,
    ) -> Result<Action, Mistake> {
        let query: syntax::Query = decode(rest)?;
        let epoch = query.epoch.clone();
        let mut queries = self.dry_run.query(&decode(subject)?, query)?;
        if let Some(steps) = meanwhile {
            if std::mem::replace(&mut self.is_in_meanwhile, true) {
                return Err(Mistake::at(&steps, "a meanwhile cannot hold another"));
            }
            if matches!(queries.outcome, Outcome::Interrupted { .. }) {
                return Err(Mistake::at(&steps, "an interrupted query has no meanwhile"));
            }
            self.dry_run.asking = queries.users.clone();
            queries.meanwhile = self.steps(steps)?;
            (self.dry_run.asking, self.is_in_meanwhile) = (Vec::new(), false);
        }
        // Only now, since it may be published meanwhile.
        self.dry_run.check_epoch(queries.provider, epoch.as_ref())?;
        Ok(Action::Query(queries.into()))
    }

    fn program(&self, subject: Value) -> Result<Action, Mistake> {
        let mistaken =
            Mistake::at(&subject, r#"write the program and its arguments as a list: ["ls", "-l"]"#);
        let words = decode::<Vec<String>>(subject).unwrap_or_default();
        let (name, arguments) = words.split_first().ok_or(mistaken)?;
        let folder = self.dry_run.folder.clone();
        Ok(Action::Run(Program { folder, name: name.clone(), arguments: arguments.into() }))
    }

    /// The steps are drawn as text and read like any others, so the text that is reported is what ran.
    fn chaos(&mut self, subject: Value, rest: Value, line: usize) -> Result<Action, Mistake> {
        let names = decode(subject)?;
        let drawn = self.dry_run.draw_chaos(&names, &decode(rest)?)?;
        self.steps += drawn.len();
        if self.steps > MAX_STEPS {
            return Err(Mistake::at(
                &names,
                format!("a scenario takes at most {MAX_STEPS} steps in all"),
            ));
        }
        let (mut steps, mut text) = (Vec::new(), format!("# Drawn for line {line}.\n"));
        for keys in drawn {
            let step = read_step(&keys.join("\n"), self.dry_run)
                .map_err(|why| Mistake::at(&names, why))?;
            steps.push(Step { line, ..step });
            text += &match self.is_in_meanwhile {
                true => format!("{{ {} }},\n", keys.join(", ")),
                false => format!("[[step]]\n{}\n", keys.join("\n")),
            };
        }
        self.drawn.push(text);
        Ok(Action::Chaos(steps))
    }

    /// The step as written, on one line.
    fn summary(&self, keys: &DeTable) -> String {
        let mut keys: Vec<_> =
            keys.iter().filter(|(key, _)| key.get_ref() != "meanwhile").collect();
        keys.sort_by_key(|(key, _)| key.span().start);
        let written = |(key, value): (&Spanned<_>, &Value)| {
            let value = self.text.get(value.span()).unwrap_or_default();
            format!("{} = {}", key.get_ref(), Vec::from_iter(value.split_whitespace()).join(" "))
        };
        let text = Vec::from_iter(keys.into_iter().map(written)).join(", ");
        match text.char_indices().nth(MAX_STEP_TEXT) {
            Some((end, _)) => format!("{}…", &text[..end]),
            None => text,
        }
    }
}

pub(super) fn line_of(bytes: &[u8], offset: usize) -> usize {
    1 + bytes.iter().take(offset).filter(|byte| **byte == b'\n').count()
}

const PLAIN_WORDS: [(&str, &str); 7] = [
    ("expected a nonzero usize", "expected a whole number from 1"),
    ("expected a sequence", "expected a list"),
    ("there are no fields", "this step takes no other key"),
    ("expected f64", "expected a number"),
    ("expected u32", "expected a whole number"),
    ("expected u64", "expected a whole number"),
    ("expected usize", "expected a whole number"),
];

pub(super) fn decode<'a, T: Deserialize<'a>>(value: Value<'a>) -> Result<T, Mistake> {
    let whole = value.span();
    T::deserialize(value.into_deserializer()).map_err(|error| Mistake {
        at: error.span().unwrap_or(whole),
        problem: PLAIN_WORDS.iter().fold(error.message().into(), |text: String, (serde, plain)| {
            text.replace(serde, plain)
        }),
    })
}
