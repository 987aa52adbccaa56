//! `tinsmith build` and its kin, run as a user would, on rasters that the tests make.

mod accuracy;
mod bag;
mod buildings;
mod causes;
mod deliveries;
mod dem;
mod differential;
mod digests;
mod footprints;
mod heights;
mod messages;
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
mod text_grids;
mod tiles_3d;
mod vrts;
mod water;
