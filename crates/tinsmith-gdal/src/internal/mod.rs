//! Each module uses only those listed before it:
//!
//! | Modules | Job |
//! |---|---|
//! | `mutex`, `names`, `secrets`, `error` | File names, and errors that name a file without its secrets |
//! | `gdal_ext` | Setting GDAL up, the calls that its binding lacks, remote files, and the bundled build |
//! | `crs` | From a CRS to WGS 84, and geoids |

pub mod crs;
pub mod error;
pub mod gdal_ext;
pub mod mutex;
pub mod names;
pub mod secrets;
