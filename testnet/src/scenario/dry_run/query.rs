//! The `query` step, on paper.

use std::ops::RangeInclusive;
use std::time::Duration;

use toml::Spanned;

use super::{DryRun, Status};
use crate::scan::{Filter, Search};
use crate::scenario::script::{Outcome, Queries, Spots};
use crate::scenario::syntax::{self, Categories, Mistake, Names};

const DEFAULT_RADIUS_M: f64 = 150.0;
const MAX_TIMES: usize = 1000;
const MAX_AT_ONCE: usize = 64;
const RATES: RangeInclusive<f64> = 0.01..=1000.0;

impl DryRun {
    pub(in crate::scenario) fn query(
        &mut self,
        names: &Names,
        keys: syntax::Query,
    ) -> Result<Queries, Mistake> {
        let users = self.declared.all(names)?;
        for &user in &users {
            if !keys.one_shot {
                self.require(user, &[Status::Running], names)?;
            } else if self.declared.specs[user].contacts().next().is_none() {
                return Err(self.about(user, names, "dials nobody, so has nobody to ask"));
            } else if self.cut.iter().any(|pair| pair.contains(&user)) {
                return Err(self.about(
                    user,
                    names,
                    "is cut off from a node, which one_shot would ignore",
                ));
            } else {
                self.require_contacts(user, names)?;
            }
        }
        let times = count("times", keys.times.as_ref(), MAX_TIMES)?;
        let at_once = count("at_once", keys.at_once.as_ref(), MAX_AT_ONCE)?;
        if keys.interrupt_after_bytes.is_some() {
            users.iter().for_each(|user| self.states[*user].needs_link = true);
        }
        let provider = keys.provider.as_ref().map(|name| self.declared.one(name)).transpose()?;
        let data = match provider {
            Some(provider) => self.states[provider].latest.as_ref(),
            None => self.states.iter().find_map(|state| state.latest.as_ref()),
        };
        if data.is_none() && keys.error.is_none() {
            return Err(Mistake::at(names, "there is no such publication to ask at this point"));
        }
        let among = || Spots::Among(data.unwrap_or(&self.sample).clone());
        Ok(Queries {
            users: users.repeat(at_once),
            provider,
            spots: keys.at.map_or_else(among, |at| Spots::At(at.0)),
            search: search(&keys),
            times,
            may_fail: keys.may_fail || keys.min_success.is_some(),
            lasts: keys.for_s.map(|time| time.0).unwrap_or_default(),
            interval: number("per_second", &keys.per_second, RATES)?
                .map(|rate| Duration::from_secs_f64(1.0 / rate)),
            min_success: number("min_success", &keys.min_success, 0.0..=1.0)?,
            max_p99_ms: number("max_p99_ms", &keys.max_p99_ms, 0.0..=3_600_000.0)?,
            is_one_shot: keys.one_shot,
            outcome: outcome(keys)?,
            meanwhile: Vec::new(),
        })
    }
}

fn search(keys: &syntax::Query) -> Search {
    let categories = match &keys.category {
        Some(Categories::One(category)) => vec![category.clone()],
        Some(Categories::Many(categories)) => categories.clone(),
        None => Vec::new(),
    };
    let default_m = keys.nearest.is_none().then_some(DEFAULT_RADIUS_M);
    Search {
        radius_m: keys.radius_m.map(|radius| radius.0).or(default_m),
        nearest: keys.nearest.map(usize::from),
        filter: Filter { categories, text: keys.text.clone() },
        limit: keys.limit,
        fetch: keys.fetch,
    }
}

fn count(key: &str, given: Option<&Spanned<usize>>, most: usize) -> Result<usize, Mistake> {
    match given {
        None => Ok(1),
        Some(count) if (1..=most).contains(count.get_ref()) => Ok(*count.get_ref()),
        Some(count) => Err(Mistake::at(count, format!("{key} must be from 1 to {most}"))),
    }
}

fn number(
    key: &str,
    given: &Option<Spanned<f64>>,
    range: RangeInclusive<f64>,
) -> Result<Option<f64>, Mistake> {
    match given {
        Some(number) if !range.contains(number.get_ref()) => Err(Mistake::at(
            number,
            format!("{key} must be from {} to {}", range.start(), range.end()),
        )),
        _ => Ok(given.as_ref().map(|number| *number.get_ref())),
    }
}

fn outcome(keys: syntax::Query) -> Result<Outcome, Mistake> {
    let syntax::Query {
        finds,
        count,
        complete,
        epoch,
        error,
        saying,
        max_bytes_up,
        max_bytes_down,
        ..
    } = keys;
    if let Some(text) = keys.not_saying.as_ref().filter(|_| error.is_none()) {
        return Err(Mistake::at(text, "not_saying goes with error"));
    }
    let expects_answer = finds.is_some()
        || count.is_some()
        || complete.is_some()
        || epoch.is_some()
        || keys.min_success.is_some()
        || max_bytes_up.or(max_bytes_down).is_some();
    match (error, saying, keys.interrupt_after_bytes) {
        (None, None, None) => {
            let epoch = epoch.map(Spanned::into_inner);
            Ok(Outcome::Answer { finds, count, complete, epoch, max_bytes_up, max_bytes_down })
        }
        (None, Some(saying), _) => Err(Mistake::at(&saying, "saying goes with error")),
        (_, _, Some(bytes)) if !keys.one_shot => {
            Err(Mistake::at(&bytes, "only a query with one_shot = true can be interrupted"))
        }
        (None, None, Some(bytes)) if !expects_answer => {
            Ok(Outcome::Interrupted { after_bytes: bytes.into_inner() })
        }
        (_, _, Some(bytes)) => {
            Err(Mistake::at(&bytes, "an interrupted query has no answer or error to expect"))
        }
        (Some(error), ..) if expects_answer || keys.may_fail => {
            let keys = "finds, count, complete, epoch, bound on its bytes, min_success or may_fail";
            Err(Mistake::at(&error, format!("a query that ends in an error has no {keys}")))
        }
        (Some(code), saying, None) => Ok(Outcome::Error {
            code: code.into_inner(),
            saying: saying.map(Spanned::into_inner).unwrap_or_default(),
            not_saying: keys.not_saying.map(Spanned::into_inner),
        }),
    }
}
