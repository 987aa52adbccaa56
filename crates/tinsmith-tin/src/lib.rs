//! Scattered height posts to a triangle mesh with a proven vertical error. No I/O and no geography.
//!
//! A mesh covers a square of whole coordinates u and v from 0 to [`SIDE`], with heights in as many steps. Vertices
//! are placed on those whole values from the start, so the error that is measured is the error after encoding.
//!
//! A post is a measured height at a position, such as the centre of a DEM's pixel. Posts go into a [`PostIndex`], a
//! [`Constraint`] says how closely to follow them, and a [`Mesher`] gives the [`Mesh`] and its [`Fit`]. A height that
//! is NaN or infinite has no distance from a mesh, so it is refused with a panic.
//!
//! ```
//! use tinsmith_tin::{Constraint, Frame, Mesher, Outline, PostIndex, Style};
//! let posts = PostIndex::new(&[([5000, 9000], 0.0), ([16000, 16000], 80.0), ([30000, 4000], 1.0)]);
//! let mut mesher = Mesher::default();
//! mesher.start(&Outline::flat(0.0), [0.0, 80.0], Style::default());
//! let fit = mesher.refine(&[Constraint::hard(&posts, Frame::STEPS, 0.5)]);
//! assert!(fit.error <= 0.5 && mesher.mesh().vertices.len() > 4);
//! ```

mod border;
mod constraint;
mod extremes;
mod fit;
mod frame;
mod height_scale;
mod index;
mod landmarks;
mod mesh;
mod mesher;
mod outline;
mod plane;
mod search;
mod style;
mod triangulation;

pub use border::{BorderSample, simplify_border};
pub use constraint::Constraint;
pub use fit::Fit;
pub use frame::Frame;
pub use index::{PostIndex, PostSet};
pub use landmarks::Landmarks;
pub use mesh::Mesh;
pub use mesher::Mesher;
pub use outline::Outline;
pub use style::{Nudging, Style, Thinning};

/// The greatest u, v and stored height.
pub const SIDE: u16 = 32767;
