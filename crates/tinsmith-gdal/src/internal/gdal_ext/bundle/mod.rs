//! What differs in the bundled build, the program that `scripts/wheel` makes with GDAL and PROJ inside.

mod absent_formats;
mod data;

use std::ffi::c_int;

pub(super) use absent_formats::absent_format;
pub(super) use data::use_own_data;

/// A constant and not an attribute, so that every build compiles and tests this module.
pub const IS_BUNDLED: bool = cfg!(bundled);

/// The libraries inside this program, such as "GDAL 3.12.1, PROJ 9.6.2", or `None` if it uses the system's.
#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub fn bundled_libraries() -> Option<String> {
    IS_BUNDLED.then(library_versions)
}

fn library_versions() -> String {
    let [mut major, mut minor, mut patch]: [c_int; 3] = [0; 3];
    // SAFETY: it writes one integer through each pointer.
    unsafe { gdal_sys::OSRGetPROJVersion(&mut major, &mut minor, &mut patch) };
    format!("GDAL {}, PROJ {major}.{minor}.{patch}", gdal::version::VersionInfo::release_name())
}

#[cfg(test)]
mod tests {
    #[test]
    fn both_libraries_are_named_with_their_versions() {
        let pattern = regex_lite::Regex::new(r"^GDAL 3\.\d+\.\d+\w*, PROJ [1-9]\d*\.\d+\.\d+$").unwrap();
        assert!(pattern.is_match(&super::library_versions()), "{}", super::library_versions());
    }
}
