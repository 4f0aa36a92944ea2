//! Finds a region in a time that depends on the atlas alone.
//!
//! She does this between two connections that the provider can see, in trees and names that the
//! provider has chosen. Even a fixed number of steps would show the way by its cache misses, so every
//! layer and every node is read, whichever she needs.

use subtle::{Choice, ConditionallySelectable, ConstantTimeEq};

use super::encoding::{EMPTY_REGION, Link};
use crate::nearest::cube::{FACES, MAX_DEPTH, Patch, project, unit_vector};
use crate::{Position, fold_text};

/// Stands for a layer's name, and is as quick to compare whatever the name's length.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct LayerId(u128);

impl LayerId {
    pub(super) const ALL_PLACES: Self = Self(0);

    pub(super) fn of_folded(name: &str) -> Self {
        let mut bytes = [0; 16];
        blake3::Hasher::new().update(name.as_bytes()).finalize_xof().fill(&mut bytes);
        Self(u128::from_le_bytes(bytes))
    }

    pub(super) fn of(category: Option<&str>) -> Self {
        category.map_or(Self::ALL_PLACES, |name| Self::of_folded(&fold_text(name)))
    }
}

/// A position and a category, ready for [`Atlas::find`](super::Atlas::find) in any atlas.
///
/// The time to make one depends on both, so make it before the first connection of a query. It has no
/// `Debug`, since it is as private as the position.
#[derive(Clone)]
pub struct Locator {
    layer: LayerId,
    face: u32,
    /// The half to take at each depth, from the lowest bit up.
    halves: u64,
}

impl Locator {
    /// For the places of one `category`, or for all. Split a list of categories with
    /// [`category_names`](crate::category_names) first.
    pub fn new(position: Position, category: Option<&str>) -> Self {
        let (face, uv) = project(&unit_vector(position));
        let (mut patch, mut halves) = (Patch::face(face), 0);
        for depth in 0..MAX_DEPTH {
            let half = patch.half_of(uv);
            halves |= (half as u64) << depth;
            patch = patch.half(half);
        }
        Self { layer: LayerId::of(category), face: face as u32, halves }
    }

    /// Where its tree starts among the links, and whether any layer is its own. If none is, the start
    /// lies past all links, unless the only layer `stands_in` for every category.
    pub(super) fn root(&self, layers: &[(LayerId, [u32; FACES])], stands_in: bool) -> (u32, bool) {
        let (mut root, mut has_layer) = (u32::MAX, Choice::from(0));
        for (id, faces) in layers {
            let is_its_layer = id.0.ct_eq(&self.layer.0);
            let is_taken = is_its_layer | Choice::from(u8::from(stands_in));
            for (face, start) in (0u32..).zip(faces) {
                root.conditional_assign(start, is_taken & face.ct_eq(&self.face));
            }
            has_layer |= is_its_layer;
        }
        (root, has_layer.into())
    }

    /// The region at the end of its way from `root`. A node's halves follow it, so one pass is enough.
    pub(super) fn descend(&self, links: &[Link], root: u32) -> u32 {
        let (mut next, mut halves, mut last) = (root, self.halves, EMPTY_REGION);
        for (index, &Link(link)) in (0u32..).zip(links) {
            let is_on_the_way = index.ct_eq(&next);
            // A region's two "halves" lie behind it, which ends the way.
            let is_split = (link / Link::SPLIT).wrapping_neg();
            let (low, high) = ((index + 1) & is_split, link & !Link::SPLIT & is_split);
            let half = u32::conditional_select(&low, &high, Choice::from(halves as u8 & 1));
            next.conditional_assign(&half, is_on_the_way);
            halves.conditional_assign(&(halves >> 1), is_on_the_way);
            last.conditional_assign(&link, is_on_the_way);
        }
        last
    }
}
