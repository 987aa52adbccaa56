//! Links PROJ, the library under GDAL, which alone can name the datum shifts that GDAL applies.

fn main() {
    if pkg_config::probe_library("proj").is_err() {
        println!("cargo::rustc-link-lib=proj");
    }
    // `scripts/wheel` sets it to the folder of the static libraries that it has built.
    println!("cargo::rerun-if-env-changed=TINSMITH_BUNDLED_LIBRARIES");
    println!("cargo::rustc-check-cfg=cfg(bundled)");
    if let Ok(folder) = std::env::var("TINSMITH_BUNDLED_LIBRARIES") {
        println!("cargo::rustc-cfg=bundled");
        println!("cargo::rerun-if-changed={folder}");
    }
}
