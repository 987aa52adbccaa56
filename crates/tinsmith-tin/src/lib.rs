//! Scattered height posts to a triangle mesh with a proven vertical error. No I/O and no geography.
//!
//! A mesh covers a square of whole coordinates u and v from 0 to [`SIDE`], with heights in as many steps. Vertices
//! are placed on those whole values from the start, so the error that is measured is the error after encoding.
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
mod extremes;
mod frame;
mod index;
mod mesher;
mod nudge;
mod order;
mod placement;
mod query;
mod refine;
mod search;
mod thin;
mod triangulation;
mod walls;

pub use border::{BorderSample, simplify_border};
pub use frame::Frame;
pub use index::{PostIndex, PostSet};
pub use mesher::{Constraint, Fit, Mesh, Mesher, Outline, Style};
pub use nudge::Nudging;
pub use placement::Landmarks;
pub use thin::Thinning;

/// The greatest u, v and stored height.
pub const SIDE: u16 = 32767;
