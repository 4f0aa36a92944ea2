//! The bytes of an atlas: two bits for each node, and one for each region.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::locator::LayerId;
use crate::limits::{MAX_ATLAS_NODES, MAX_CATEGORIES, MAX_CATEGORY_BYTES, MAX_SIDE_FILE_BYTES};
use crate::nearest::cube::{FACES, MAX_DEPTH};
use crate::{Error, Format, category_names, steers_terminal};

const ATLAS: Format<MAX_SIDE_FILE_BYTES> = Format::new("atlas", b"OLBSQatl");

/// The region that every box with nothing in reach shares.
pub(super) const EMPTY_REGION: u32 = 0;

/// A node of a tree as it is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::nearest) enum Node {
    Empty = 0,
    Region = 1,
    Split = 2,
    /// A layer that is one region and has no tree.
    Everywhere = 3,
}

#[derive(Serialize, Deserialize)]
struct Fields<'a> {
    /// `None` if categories have no layers; else their names, each followed by `;`.
    #[serde(borrow)]
    categories: Option<&'a str>,
    nodes: &'a [u8],
    page_starts: &'a [u8],
}

/// `nodes` are those of all places and then of each category, and `pages` the regions of each page.
pub(in crate::nearest) fn encode(
    categories: Option<&[&str]>,
    nodes: &[Node],
    pages: &[Range<usize>],
) -> Vec<u8> {
    let categories: Option<String> =
        categories.map(|names| names.iter().flat_map(|name| [name, ";"]).collect());
    let four = |nodes: &[Node]| nodes.iter().rev().fold(0, |byte, node| byte << 2 | *node as u8);
    let nodes: Vec<u8> = nodes.chunks(4).map(four).collect();
    let mut page_starts = vec![0; pages.last().map_or(0, |page| page.end.div_ceil(8))];
    for page in pages {
        page_starts[page.start / 8] |= 1 << (page.start % 8);
    }
    ATLAS.encode(&Fields {
        categories: categories.as_deref(),
        nodes: &nodes,
        page_starts: &page_starts,
    })
}

/// A node of a tree as it is searched: a region's number, or with [`Link::SPLIT`] set, where the high
/// half starts. The low half follows its parent.
#[derive(Clone, Copy)]
pub(super) struct Link(pub(super) u32);

impl Link {
    pub(super) const SPLIT: u32 = 1 << 31;

    pub(super) fn high_half(self) -> Option<usize> {
        self.0.checked_sub(Self::SPLIT).map(|index| index as usize)
    }

    pub(super) fn region(self) -> u32 {
        self.0
    }
}

/// An atlas in which every link leads somewhere, and every region has a page.
pub(super) struct Decoded {
    /// In ascending order.
    pub(super) categories: Option<Vec<String>>,
    /// Where the faces of each layer start in `links`. Without a tree they all share one link.
    pub(super) layers: Vec<(LayerId, [u32; FACES])>,
    pub(super) links: Vec<Link>,
    /// The first region of each page.
    pub(super) page_starts: Vec<u32>,
}

pub(super) fn decode(bytes: &[u8], regions: u32, pages: u32) -> Result<Decoded, Error> {
    let fields: Fields = ATLAS.decode(bytes)?;
    let categories = fields.categories.map(names).transpose()?;
    ATLAS.require(fields.nodes.len() <= MAX_ATLAS_NODES / 4, "it has too many nodes")?;
    let links = Vec::with_capacity(4 * fields.nodes.len());
    let mut trees = Trees { nodes: fields.nodes, links, regions: EMPTY_REGION + 1 };
    let named = categories.iter().flatten().map(|name| LayerId::of_folded(name));
    let ids = [LayerId::ALL_PLACES].into_iter().chain(named);
    let layers = ids.map(|id| Some((id, trees.layer()?))).collect::<Option<_>>();
    let layers =
        layers.ok_or_else(|| ATLAS.malformed("a tree is cut short, too deep or not a tree"))?;
    ATLAS.require(ends_after(fields.nodes, 2 * trees.links.len()), "nodes follow its last tree")?;
    ATLAS.require(trees.regions == regions, "its regions are not the header's")?;

    let bits = fields.page_starts;
    ATLAS.require(ends_after(bits, regions as usize), "its pages are not for its regions")?;
    let starts = (0..regions).filter(|region| bits[*region as usize / 8] >> (region % 8) & 1 == 1);
    let page_starts: Vec<u32> = starts.collect();
    let fits = page_starts.first() == Some(&0) && page_starts.len() == pages as usize;
    ATLAS.require(fits, "its pages are not the manifest's")?;
    Ok(Decoded { categories, layers, links: trees.links, page_starts })
}

fn names(list: &str) -> Result<Vec<String>, Error> {
    let names: Vec<&str> = list.split_terminator(';').take(MAX_CATEGORIES + 1).collect();
    ATLAS.require(names.len() <= MAX_CATEGORIES, "it has too many categories")?;
    let is_name = |name: &&str| {
        (1..=MAX_CATEGORY_BYTES).contains(&name.len()) && !name.contains(steers_terminal)
    };
    let are_names = names.iter().all(is_name) && (list.is_empty() || list.ends_with(';'));
    ATLAS.require(are_names, "a category's name is not one short line")?;
    // A name that folded to several would cost that many transfers, and so show that she picked it.
    let is_folded = |name: &&str| category_names(name) == [*name];
    ATLAS.require(names.iter().all(is_folded), "a category's name does not fold to itself")?;
    ATLAS.require(names.is_sorted_by(|a, b| a < b), "its categories are not in order")?;
    Ok(names.into_iter().map(str::to_owned).collect())
}

/// Whether `bytes` are `bits` bits, and zeros to the end of the last byte.
fn ends_after(bytes: &[u8], bits: usize) -> bool {
    bytes.len() == bits.div_ceil(8)
        && bytes.get(bits / 8).is_none_or(|last| last >> (bits % 8) == 0)
}

/// Reads trees in preorder, making one link for each node.
struct Trees<'a> {
    nodes: &'a [u8],
    links: Vec<Link>,
    regions: u32,
}

impl Trees<'_> {
    fn layer(&mut self) -> Option<[u32; FACES]> {
        let mut faces = [self.links.len() as u32; FACES];
        if self.peek()? == Node::Everywhere {
            self.region();
        } else {
            for face in &mut faces {
                *face = self.links.len() as u32;
                self.tree(0)?;
            }
        }
        Some(faces)
    }

    fn tree(&mut self, depth: u8) -> Option<()> {
        match self.peek()? {
            Node::Empty => self.links.push(Link(EMPTY_REGION)),
            Node::Region => self.region(),
            Node::Split if depth < MAX_DEPTH => {
                let split = self.links.len();
                self.links.push(Link(Link::SPLIT));
                self.tree(depth + 1)?;
                self.links[split].0 |= self.links.len() as u32;
                self.tree(depth + 1)?;
            }
            Node::Split | Node::Everywhere => return None,
        }
        Some(())
    }

    fn region(&mut self) {
        self.links.push(Link(self.regions));
        self.regions += 1;
    }

    fn peek(&self) -> Option<Node> {
        let index = self.links.len();
        let code = self.nodes.get(index / 4)? >> (2 * (index % 4)) & 3;
        Some([Node::Empty, Node::Region, Node::Split, Node::Everywhere][usize::from(code)])
    }
}
