//! The vertices on the four sides of a mesh.

use crate::SIDE;

/// The border of a mesh, which its neighbours share. No vertex is added to it.
#[derive(Clone, Debug, PartialEq)]
pub struct Outline {
    /// West, south, east and north: the rising u or v, from 0 to [`SIDE`], and the metres of each vertex.
    pub sides: [Vec<(u16, f32)>; 4],
}

impl Outline {
    /// Four corners at one height.
    pub fn flat(metres: f32) -> Self {
        Self { sides: std::array::from_fn(|_| vec![(0, metres), (SIDE, metres)]) }
    }

    /// Panics unless each side rises from 0 to [`SIDE`] and has finite heights.
    pub(crate) fn assert_valid(&self) {
        for (name, side) in ["west", "south", "east", "north"].into_iter().zip(&self.sides) {
            let is_in_order = matches!(side[..], [(0, _), .., (SIDE, _)]) && side.is_sorted_by(|(a, _), (b, _)| a < b);
            assert!(is_in_order, "the outline's {name} side does not rise from 0 to {SIDE}");
            assert!(
                side.iter().all(|(_, metres)| metres.is_finite()),
                "a height on the outline's {name} side is not finite"
            );
        }
    }
}
