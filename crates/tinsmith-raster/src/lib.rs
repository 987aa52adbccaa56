//! Heights as the colours of square images, as MapLibre reads them, and the TileJSON that lists such tiles.
//!
//! | To | Use |
//! |---|---|
//! | Choose how finely a tile is rounded | [`Step`] |
//! | Turn heights into colours and back | [`Step::round`], [`Encoding`] |
//! | Write and read lossless WebP or PNG | [`ImageEncoder`], [`Image`] |
//! | Write and read the manifest | [`TileJson`] |
//!
//! ```
//! use tinsmith_raster::{Effort, Encoding, Image, ImageEncoder, ImageFormat, Step};
//! let (heights, mut colours) = (vec![1234.4; 256 * 256], Vec::new());
//! Step::at_most(Encoding::Terrarium, 1.0).round(&heights, &mut colours);
//! let bytes = ImageEncoder::default().encode(&colours, 256, ImageFormat::Webp, Effort::Normal);
//! assert_eq!(Encoding::Terrarium.height(Image::decode(&bytes)?.colours[0]), 1234.0);
//! # Ok::<(), tinsmith_raster::DecodeError>(())
//! ```

#![forbid(unsafe_code)]

mod encoding;
mod image;
mod step;
mod tile_json;

pub use encoding::Encoding;
pub use image::{DecodeError, Effort, Image, ImageEncoder, ImageFormat, is_own_image};
pub use step::Step;
pub use tile_json::{TILE_JSON_PATH, TileJson};
