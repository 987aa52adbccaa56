//! The posts that one mesh needed, kept to give a finer mesh its first vertices.

/// The posts that a mesh needed vertices for, in the order that it found them.
///
/// A finer mesh of a part of the same ground needs most of them too, and is spared the search for them.
#[derive(Clone, Debug, Default)]
pub struct Landmarks(pub(crate) Vec<Landmark>);

/// A post, with all that placing a vertex needs to know of it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Landmark {
    pub coordinates: [i32; 2],
    pub metres: f32,
    /// Its constraint's position among those that have posts.
    pub constraint: u16,
    /// Whether the posts beside it have the same height, as on a lake.
    pub is_level: bool,
}
