//! Where the bundled GDAL and PROJ find their own data, the user's grids and the system's certificates.

use std::ffi::{CString, OsString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};

use crate::internal::names;

/// Seen from the folder above the program's. The wheel and the archive both put it there.
const OWN_DATA: &str = "share/tinsmith";
/// Where a PROJ that was built by hand, and that of a distribution, keep their grids.
const SYSTEM_GRIDS: [&str; 2] = ["/usr/local/share/proj", "/usr/share/proj"];
/// GDAL heeds these in this order.
const CERTIFICATE_SETTINGS: [&str; 3] = ["GDAL_CURL_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"];

// A null context is PROJ's default one, of which each new context starts as a copy.
unsafe extern "C" {
    fn proj_context_set_search_paths(context: *mut c_void, count: c_int, paths: *const *const c_char);
    fn proj_context_set_ca_bundle_path(context: *mut c_void, path: *const c_char);
}

pub(in crate::internal::gdal_ext) fn use_own_data() {
    // The kernel gives this with every link followed.
    let program = std::env::current_exe().unwrap_or_default();
    let own = program.ancestors().nth(2).unwrap_or(Path::new("/")).join(OWN_DATA);

    // Also over the environment's, which belongs to another GDAL.
    let _ = gdal::config::set_config_option("GDAL_DATA", &own.join("gdal").to_string_lossy());

    let folders = proj_folders(&own, |key| std::env::var_os(key));
    let folders: Vec<_> = folders.iter().filter_map(|folder| CString::new(names::bytes(folder)).ok()).collect();
    let list: Vec<_> = folders.iter().map(|folder| folder.as_ptr()).chain([null()]).collect();
    // SAFETY: the list holds C strings and ends with null, both libraries copy it, and no other thread is in PROJ yet.
    unsafe {
        gdal_sys::OSRSetPROJSearchPaths(list.as_ptr());
        proj_context_set_search_paths(null_mut(), folders.len() as c_int, list.as_ptr());
    }

    if CERTIFICATE_SETTINGS.into_iter().all(crate::internal::gdal_ext::is_unset)
        && let Some(file) = openssl_probe::probe().cert_file
    {
        trust(&file);
    }
}

/// For remote sources, and for the grids that PROJ fetches under `PROJ_NETWORK`.
fn trust(certificates: &Path) {
    let _ = gdal::config::set_config_option("CURL_CA_BUNDLE", &certificates.to_string_lossy());
    if std::env::var_os("PROJ_CURL_CA_BUNDLE").is_none()
        && let Ok(file) = CString::new(names::bytes(certificates))
    {
        // SAFETY: PROJ copies the C string, and no other thread is in PROJ yet.
        unsafe { proj_context_set_ca_bundle_path(null_mut(), file.as_ptr()) };
    }
}

/// PROJ takes each file from the first folder that has it.
///
/// Our database comes first, since one of another version would be refused. Our grids come last, so the user's win.
fn proj_folders(own: &Path, variable: impl Fn(&str) -> Option<OsString>) -> Vec<PathBuf> {
    let variable = |key: &str| variable(key).filter(|value| !value.is_empty());
    let below = |key: &str, folder: &str| variable(key).map(|value| Path::new(&value).join(folder));
    let users = variable("PROJ_USER_WRITABLE_DIRECTORY")
        .map(PathBuf::from)
        .or_else(|| below("XDG_DATA_HOME", "proj"))
        .or_else(|| below("HOME", ".local/share/proj"));
    let named = variable("PROJ_DATA").or_else(|| variable("PROJ_LIB"));
    let systems = match &named {
        Some(list) => std::env::split_paths(list).filter(|folder| !folder.as_os_str().is_empty()).collect(),
        None => SYSTEM_GRIDS.map(PathBuf::from).to_vec(),
    };
    [own.join("proj")].into_iter().chain(users).chain(systems).chain([own.join("grids")]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folders(environment: &[(&str, &str)]) -> String {
        let variable = |key: &str| environment.iter().find(|(name, _)| *name == key).map(|(_, value)| value.into());
        std::env::join_paths(proj_folders(Path::new("/own"), variable)).unwrap().into_string().unwrap()
    }

    #[test]
    fn the_users_folders_lie_between_our_database_and_our_grids() {
        assert_eq!(
            folders(&[("HOME", "/me"), ("XDG_DATA_HOME", ""), ("PROJ_DATA", "")]),
            "/own/proj:/me/.local/share/proj:/usr/local/share/proj:/usr/share/proj:/own/grids"
        );
        assert_eq!(
            folders(&[("HOME", "/me"), ("XDG_DATA_HOME", "/data"), ("PROJ_DATA", "/a::/b"), ("PROJ_LIB", "/old")]),
            "/own/proj:/data/proj:/a:/b:/own/grids"
        );
        assert_eq!(
            folders(&[("PROJ_USER_WRITABLE_DIRECTORY", "/mine"), ("XDG_DATA_HOME", "/data"), ("PROJ_LIB", "/old")]),
            "/own/proj:/mine:/old:/own/grids"
        );
    }
}
