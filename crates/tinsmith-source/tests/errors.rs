//! An error gives the one behind it, and its message holds that one's text.

use std::error::Error;
use std::io;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;

use tinsmith_source::{Body, SourceError, SourceOptions, Survey, VerticalDatum};

const GRID: &str = "10 47 1\n11 47 2\n10 48 3\n11 48 4\n";

fn in_crs(crs: &str) -> SourceOptions {
    let mut options = SourceOptions::default();
    options.crs = Some(crs.into());
    options
}

fn refusal(name: &Path, options: &SourceOptions) -> SourceError {
    Survey::new(Body::Earth).raster(name, options).err().unwrap()
}

fn source_of<E>(error: &E) -> &(dyn Error + 'static)
where
    E: Error + Clone + Send + Sync + UnwindSafe + RefUnwindSafe,
{
    let source = error.source().unwrap_or_else(|| panic!("no source: {error}"));
    assert!(error.to_string().contains(&source.to_string()), "{error} lacks {source}");
    source
}

#[test]
fn a_missing_file_gives_the_io_error_also_when_cloned() {
    let folder = tempfile::tempdir().unwrap();
    let (dem, mut options) = (folder.path().join("dem.xyz"), in_crs("EPSG:4326"));
    let no_raster = refusal(&dem, &options);
    std::fs::write(&dem, GRID).unwrap();
    options.vertical_datum = VerticalDatum::Grid(folder.path().join("geoid.gtx"));
    for error in [no_raster.clone(), no_raster, refusal(&dem, &options)] {
        assert_eq!(source_of(&error).downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::NotFound);
    }
}

#[test]
fn broken_xml_gives_the_parser_s_error() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("dem.xyz"), GRID).unwrap();
    std::fs::write(folder.path().join("dem.xyz.aux.xml"), "<PAMDataset><SRS>").unwrap();
    std::fs::write(folder.path().join("gsi.xml"), "<Dataset xmlns=\"http://fgd.gsi.go.jp\"><DEM>").unwrap();
    for name in ["dem.xyz", "gsi.xml"] {
        assert!(source_of(&refusal(&folder.path().join(name), &SourceOptions::default())).is::<roxmltree::Error>());
    }
}

#[test]
fn a_failure_in_gdal_gives_its_message_and_a_fault_of_the_data_gives_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (tiff, xyz) = (folder.path().join("dem.tif"), folder.path().join("dem.xyz"));
    std::fs::write(&tiff, "no raster").unwrap();
    std::fs::write(&xyz, GRID).unwrap();
    assert!(source_of(&refusal(&tiff, &SourceOptions::default())).to_string().contains("dem.tif"));
    assert!(!source_of(&refusal(&xyz, &in_crs("EPSG:99999999"))).to_string().is_empty());
    assert!(refusal(&xyz, &SourceOptions::default()).source().is_none());
}

#[test]
fn a_prj_that_cannot_be_opened_is_named() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("dem.xyz"), GRID).unwrap();
    // Permissions would not stop root, but nobody can open a socket as a file.
    std::os::unix::net::UnixListener::bind(folder.path().join("dem.prj")).unwrap();
    let error = refusal(&folder.path().join("dem.xyz"), &SourceOptions::default());
    assert!(error.to_string().contains("dem.prj: cannot be opened") && source_of(&error).is::<io::Error>(), "{error}");
}
