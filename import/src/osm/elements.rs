//! The nodes, ways and relations in one block. Field numbers are those of `osmformat.proto`.
//!
//! Nested messages stay bytes until they are needed, so a pass pays only for its own kind.

use prost::Message;
use prost::bytes::Bytes;

use super::blocks::{damaged, decode};
use crate::error::Error;
use crate::geometry::Point;
use crate::limits::{self, Limit};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Node,
    Way,
    Relation,
}

impl Kind {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Node => "node",
            Self::Way => "way",
            Self::Relation => "relation",
        }
    }
}

pub(crate) type Tags<'a> = [(&'a str, &'a str)];

pub(crate) fn tag<'a>(tags: &Tags<'a>, key: &str) -> Option<&'a str> {
    tags.iter().find(|(own, value)| *own == key && !value.is_empty()).map(|(_, value)| *value)
}

#[derive(Message)]
struct PrimitiveBlock {
    #[prost(message, optional, tag = "1")]
    table: Option<StringTable>,
    #[prost(bytes = "bytes", repeated, tag = "2")]
    groups: Vec<Bytes>,
    #[prost(int32, optional, tag = "17")]
    granularity: Option<i32>,
    #[prost(int64, tag = "19")]
    lat_offset: i64,
    #[prost(int64, tag = "20")]
    lon_offset: i64,
}

#[derive(Message)]
struct StringTable {
    #[prost(bytes = "vec", repeated, tag = "1")]
    strings: Vec<Vec<u8>>,
}

#[derive(Message)]
struct Group {
    #[prost(bytes = "bytes", repeated, tag = "1")]
    nodes: Vec<Bytes>,
    #[prost(bytes = "bytes", repeated, tag = "2")]
    dense: Vec<Bytes>,
    #[prost(bytes = "bytes", repeated, tag = "3")]
    ways: Vec<Bytes>,
    #[prost(bytes = "bytes", repeated, tag = "4")]
    relations: Vec<Bytes>,
}

#[derive(Message)]
struct Node {
    #[prost(sint64, tag = "1")]
    id: i64,
    #[prost(uint32, repeated, tag = "2")]
    keys: Vec<u32>,
    #[prost(uint32, repeated, tag = "3")]
    values: Vec<u32>,
    #[prost(sint64, tag = "8")]
    lat: i64,
    #[prost(sint64, tag = "9")]
    lon: i64,
}

#[derive(Message)]
struct DenseNodes {
    #[prost(sint64, repeated, tag = "1")]
    ids: Vec<i64>,
    #[prost(sint64, repeated, tag = "8")]
    lats: Vec<i64>,
    #[prost(sint64, repeated, tag = "9")]
    lons: Vec<i64>,
    /// Each node's keys and values in turn, then a zero.
    #[prost(uint32, repeated, tag = "10")]
    tags: Vec<u32>,
}

#[derive(Message)]
struct Way {
    #[prost(int64, tag = "1")]
    id: i64,
    #[prost(uint32, repeated, tag = "2")]
    keys: Vec<u32>,
    #[prost(uint32, repeated, tag = "3")]
    values: Vec<u32>,
    #[prost(sint64, repeated, tag = "8")]
    nodes: Vec<i64>,
}

#[derive(Message)]
struct Relation {
    #[prost(int64, tag = "1")]
    id: i64,
    #[prost(uint32, repeated, tag = "2")]
    keys: Vec<u32>,
    #[prost(uint32, repeated, tag = "3")]
    values: Vec<u32>,
    #[prost(uint32, repeated, tag = "8")]
    roles: Vec<u32>,
    #[prost(sint64, repeated, tag = "9")]
    members: Vec<i64>,
    #[prost(int32, repeated, tag = "10")]
    member_kinds: Vec<i32>,
}

/// A way in a relation.
pub(super) struct Member {
    pub(super) way: i64,
    pub(super) inner: bool,
}

pub(super) struct Block {
    strings: Vec<String>,
    groups: Vec<Bytes>,
    granularity: f64,
    offset: Point,
}

impl Block {
    pub(super) fn parse(bytes: Bytes) -> Result<Self, Error> {
        let block: PrimitiveBlock = decode(bytes)?;
        let text = |bytes| {
            String::from_utf8(bytes)
                .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
        };
        Ok(Self {
            strings: block.table.unwrap_or_default().strings.into_iter().map(text).collect(),
            groups: block.groups,
            granularity: f64::from(block.granularity.unwrap_or(100)),
            offset: [block.lon_offset as f64, block.lat_offset as f64],
        })
    }

    /// Whether it holds nodes, and whether it holds ways.
    pub(super) fn has_nodes_and_ways(&self) -> Result<(bool, bool), Error> {
        self.groups().try_fold((false, false), |(nodes, ways), group| {
            let group = group?;
            let has_nodes = !group.nodes.is_empty() || !group.dense.is_empty();
            Ok((nodes || has_nodes, ways || !group.ways.is_empty()))
        })
    }

    pub(super) fn nodes(
        &self,
        mut visit: impl FnMut(i64, &Tags, Point) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for group in self.groups() {
            let group = group?;
            for node in group.nodes {
                let node: Node = decode(node)?;
                let tags = self.tags(node.keys.iter().zip(&node.values))?;
                visit(node.id, &tags, self.point(node.lon, node.lat))?;
            }
            for dense in group.dense {
                let dense: DenseNodes = decode(dense)?;
                if dense.lats.len() != dense.ids.len() || dense.lons.len() != dense.ids.len() {
                    return Err(damaged("nodes and positions differ in number"));
                }
                let mut indices = dense.tags.iter();
                let positions = summed(&dense.lons).zip(summed(&dense.lats));
                for (id, (lon, lat)) in summed(&dense.ids).zip(positions) {
                    let pairs = std::iter::from_fn(|| {
                        Some((indices.next().filter(|&&key| key != 0)?, indices.next()?))
                    });
                    visit(id, &self.tags(pairs)?, self.point(lon, lat))?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn ways(
        &self,
        mut visit: impl FnMut(i64, &Tags, Vec<i64>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for group in self.groups() {
            for way in group?.ways {
                let way: Way = decode(way)?;
                let tags = self.tags(way.keys.iter().zip(&way.values))?;
                visit(way.id, &tags, summed(&way.nodes).collect())?;
            }
        }
        Ok(())
    }

    pub(super) fn relations(
        &self,
        mut visit: impl FnMut(i64, &Tags, Vec<Member>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        const WAY: i32 = 1;
        for group in self.groups() {
            for relation in group?.relations {
                let relation: Relation = decode(relation)?;
                let tags = self.tags(relation.keys.iter().zip(&relation.values))?;
                let mut members = Vec::new();
                let kinds_and_roles = relation.member_kinds.iter().zip(&relation.roles);
                for (way, (&kind, &role)) in summed(&relation.members).zip(kinds_and_roles) {
                    if kind == WAY {
                        members.push(Member { way, inner: self.string(role)? == "inner" });
                    }
                }
                visit(relation.id, &tags, members)?;
            }
        }
        Ok(())
    }

    fn groups(&self) -> impl Iterator<Item = Result<Group, Error>> {
        self.groups.iter().cloned().map(decode)
    }

    fn string(&self, index: u32) -> Result<&str, Error> {
        let string = self.strings.get(index as usize);
        string.map(String::as_str).ok_or_else(|| damaged("a tag is not in the string table"))
    }

    /// Weighed before anything is copied, since many tags can share one long string.
    fn tags<'i>(
        &self,
        indices: impl Iterator<Item = (&'i u32, &'i u32)>,
    ) -> Result<Vec<(&str, &str)>, Error> {
        let (mut tags, mut weight) = (Vec::new(), 0);
        for (&key, &value) in indices {
            let pair = (self.string(key)?, self.string(value)?);
            weight += tags_weight(&[pair]);
            if weight > limits::RECORD_BYTES {
                return Err(Limit::Record.into());
            }
            tags.push(pair);
        }
        Ok(tags)
    }

    fn point(&self, lon: i64, lat: i64) -> Point {
        let degrees = |offset, steps: i64| (offset + self.granularity * steps as f64) / 1e9;
        [degrees(self.offset[0], lon), degrees(self.offset[1], lat)]
    }
}

/// In the unit of `Place::weight`.
pub(super) fn tags_weight(tags: &Tags) -> usize {
    tags.iter().map(|(key, value)| 64 + key.len() + value.len()).sum()
}

/// Undoes delta coding.
fn summed(deltas: &[i64]) -> impl Iterator<Item = i64> {
    deltas.iter().scan(0_i64, |sum, &delta| {
        *sum = sum.wrapping_add(delta);
        Some(*sum)
    })
}
