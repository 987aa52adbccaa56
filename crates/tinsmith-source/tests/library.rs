//! The calls of the first release, which take one name at a time, still give a mosaic's posts.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;

use tinsmith_geo::Bounds;
use tinsmith_source::{Body, Mosaic, Raster, SourceOptions, Survey, discover};

fn shared<T: Send + Sync + UnwindSafe + RefUnwindSafe>(value: T) -> T {
    value
}

#[test]
fn names_are_discovered_surveyed_and_read() {
    let folder = tempfile::tempdir().unwrap();
    let grid = "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 47\ncellsize 0.001\n1 2\n3 4\n";
    std::fs::write(folder.path().join("dem.asc"), grid).unwrap();
    std::fs::write(folder.path().join("README"), "Read me.").unwrap();
    let names = discover(folder.path(), Path::new("*")).unwrap();
    assert_eq!(names, [folder.path().join("dem.asc")]);

    let mut options = SourceOptions::default();
    options.crs = Some("EPSG:4326".into());
    let raster: Raster = shared(shared(Survey::new(Body::Earth)).raster(&names[0], &options).unwrap());
    let (mosaic, mut heights) = (shared(Mosaic::new(vec![raster], 1 << 20)), Vec::<f32>::new());
    mosaic.check_has_data().unwrap();
    mosaic.reader(&Bounds::WORLD).posts(&Bounds::WORLD, |_| true, |_, run| heights.extend(run.heights));
    assert_eq!(heights, [1.0, 2.0, 3.0, 4.0]);
}
