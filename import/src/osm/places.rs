//! Which objects are places, and what their tags become.

use olbsq_protocol::{Place, Position};

use super::elements::{Tags, tag};
use super::objects::for_each_object;
use crate::Options;
use crate::collector::{Collector, Origin};
use crate::error::Error;
use crate::geometry::Geometry;
use crate::report::SkipReason;
use crate::source::Seekable;

pub(crate) const DEFAULT_TAGS: [&str; 5] = ["amenity", "shop", "tourism", "leisure", "healthcare"];

pub(crate) fn read_places(
    file: Box<dyn Seekable + '_>,
    collector: &mut Collector,
) -> Result<(), Error> {
    let options = collector.options;
    let selectors: Vec<_> = match options.osm_tags.as_slice() {
        [] => DEFAULT_TAGS.map(Selector::new).into(),
        chosen => chosen.iter().map(|text| Selector::new(text)).collect(),
    };
    let selected = |tags: &Tags| selectors.iter().find(|it| it.matches(tags)).map(|it| it.key);
    collector.report.format = "OpenStreetMap PBF";

    let mut clipped = 0;
    for_each_object(
        file,
        |_, tags| selected(tags).is_some(),
        |object| {
            let origin = Origin::Osm(object.kind.name(), object.id);
            match object.geometry.map(Geometry::representative_point) {
                None => collector.skip(origin, SkipReason::NotAnArea, ""),
                Some(Err(_)) => collector.skip(origin, SkipReason::OutsideExtract, ""),
                Some(Ok(point)) => {
                    if let Some(position) = collector.admit(origin, point) {
                        clipped += u64::from(object.clipped);
                        let selected = selected(object.tags);
                        let mut place = describe(position, object.tags, selected, collector);
                        place.id.get_or_insert_with(|| origin.to_string());
                        collector.keep(origin, place)?;
                    }
                }
            }
            Ok(())
        },
    )?;
    if clipped > 0 {
        collector.warn(format!(
            "the edge of the extract cuts {clipped} of its ways and areas; each is placed on the \
             part that is inside"
        ));
    }
    collector.end_file("download the extract again")
}

/// `key` or `key=value`.
struct Selector<'a> {
    key: &'a str,
    value: Option<&'a str>,
}

impl<'a> Selector<'a> {
    fn new(text: &'a str) -> Self {
        let (key, value) = text.split_once('=').unwrap_or((text, "*"));
        Self { key: key.trim(), value: Some(value.trim()).filter(|&value| value != "*") }
    }

    fn matches(&self, tags: &Tags) -> bool {
        tag(tags, self.key).is_some_and(|values| {
            self.value.is_none_or(|wanted| values.split(';').any(|it| it.trim() == wanted))
        })
    }
}

fn describe(
    position: Position,
    tags: &Tags,
    selected: Option<&str>,
    collector: &mut Collector,
) -> Place {
    let Options { name_column, category_column, id_column, .. } = collector.options;
    let mut rest: Vec<_> = tags.iter().filter(|(_, value)| !value.is_empty()).collect();
    // Tags differ from object to object, so a chosen one falls back on the usual one.
    let mut take = |role, chosen: &Option<String>, usual: Option<&str>| {
        let find = |key: &str| rest.iter().position(|(own, _)| own.eq_ignore_ascii_case(key));
        let index = chosen.as_deref().and_then(find).or_else(|| find(usual?))?;
        let &(key, value) = rest[index];
        // In `shop=yes` the key carries the meaning, so the tag stays as well.
        if value != "yes" {
            rest.remove(index);
        }
        collector.report.note_column(role, key);
        Some(value.to_owned())
    };
    Place {
        position,
        id: take("id", id_column, None),
        name: take("name", name_column, Some("name")),
        category: take("category", category_column, selected),
        properties: rest.iter().map(|&&(key, value)| (key.into(), value.into())).collect(),
    }
}
