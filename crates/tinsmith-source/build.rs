//! Links PROJ, the library under GDAL, which alone can name the datum shifts that GDAL applies.

fn main() {
    if pkg_config::probe_library("proj").is_err() {
        println!("cargo::rustc-link-lib=proj");
    }
}
