//! Rectangles in an index's coordinates.

/// The smallest box around some posts.
#[derive(Clone, Copy)]
pub(super) struct PostBounds {
    pub least: [i32; 2],
    pub greatest: [i32; 2],
}

impl PostBounds {
    pub fn of(places: impl Iterator<Item = [i32; 2]>) -> Self {
        places.fold(Self { least: [i32::MAX; 2], greatest: [i32::MIN; 2] }, |Self { least, greatest }, at| Self {
            least: [least[0].min(at[0]), least[1].min(at[1])],
            greatest: [greatest[0].max(at[0]), greatest[1].max(at[1])],
        })
    }
}

/// A box whose range of heights is asked for, its sides included.
#[derive(Clone, Copy)]
pub(super) struct QueryBox {
    pub low: [i32; 2],
    /// Posts' offsets are measured from here.
    pub middle: [i32; 2],
    pub high: [i32; 2],
}
