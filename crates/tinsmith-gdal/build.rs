//! Links PROJ, the library under GDAL, which alone can name the datum shifts that GDAL applies, and tells the code
//! which GDAL it is built on.

/// Each setting for the compiler, with the first version of GDAL that it holds for.
const ABILITIES: [(&str, u32); 2] = [
    // A failed read is told apart from the end of a file.
    ("gdal_has_read_errors", 3_10_00_00),
    // PROJ's ONLY_BEST option can be set.
    ("gdal_has_only_best", 3_08_00_00),
];

fn main() {
    if pkg_config::probe_library("proj").is_err() {
        println!("cargo::rustc-link-lib=proj");
    }
    println!("cargo::rustc-check-cfg=cfg(bundled)");
    let version = std::env::var("DEP_GDAL_VERSION_NUMBER").ok().and_then(|number| number.parse::<u32>().ok());
    for (name, first) in ABILITIES {
        println!("cargo::rustc-check-cfg=cfg({name})");
        if version.is_some_and(|version| version >= first) {
            println!("cargo::rustc-cfg={name}");
        }
    }
    // `scripts/wheel` sets it to the folder of the static libraries that it has built.
    println!("cargo::rerun-if-env-changed=TINSMITH_BUNDLED_LIBRARIES");
    if let Ok(folder) = std::env::var("TINSMITH_BUNDLED_LIBRARIES") {
        println!("cargo::rustc-cfg=bundled");
        println!("cargo::rerun-if-changed={folder}");
    }
}
