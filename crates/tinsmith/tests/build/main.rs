//! `tinsmith build` and its kin, run as a user would, on rasters that the tests make.

mod accuracy;
mod buildings;
mod dem;
mod footprints;
mod heights;
mod mosaics;
mod normals;
mod pipeline_file;
mod places;
mod rebuilds;
mod refusals;
mod released;
mod safety;
mod shards;
mod site;
mod tiles_3d;
mod water;
