//! Tinsmith's calls to the C interfaces of GDAL and PROJ, with all the unsafe code that those need.
//!
//! It has nothing for other programs to use. The few of its types that they meet are offered by `tinsmith-source`.

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub mod internal;
