//! Links PROJ, the library under GDAL, which alone can name the datum shifts that GDAL applies, and tells the code
//! which GDAL it is built on.

/// GDAL 3.10, from which a failed read is told apart from the end of a file.
const FIRST_WITH_READ_ERRORS: u32 = 3_10_00_00;

fn main() {
    if pkg_config::probe_library("proj").is_err() {
        println!("cargo::rustc-link-lib=proj");
    }
    println!("cargo::rustc-check-cfg=cfg(bundled, gdal_has_read_errors)");
    let version = std::env::var("DEP_GDAL_VERSION_NUMBER").ok().and_then(|number| number.parse::<u32>().ok());
    if version.is_some_and(|version| version >= FIRST_WITH_READ_ERRORS) {
        println!("cargo::rustc-cfg=gdal_has_read_errors");
    }
    // `scripts/wheel` sets it to the folder of the static libraries that it has built.
    println!("cargo::rerun-if-env-changed=TINSMITH_BUNDLED_LIBRARIES");
    if let Ok(folder) = std::env::var("TINSMITH_BUNDLED_LIBRARIES") {
        println!("cargo::rustc-cfg=bundled");
        println!("cargo::rerun-if-changed={folder}");
    }
}
