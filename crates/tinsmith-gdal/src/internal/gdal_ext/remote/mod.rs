//! Files on a server, read so that the server's failure is never taken for a missing file.
//!
//! GDAL's drivers look for sidecars and go on in silence if they get none, whatever the reason. So remote names are
//! opened through a file system of ours, which asks again after a failure and notes one that lasts. [`checked`] then
//! fails the work, whatever the driver made of it.

mod answers;
mod connections;
mod download;
mod failures;
mod file_system;
mod http;
mod pages;
mod policy;
mod ranges;
mod request;
mod retry;
mod sidecars;
mod spill;
mod temporary_name;
mod url;

use std::path::{Path, PathBuf};

pub use connections::{DEFAULT_CONNECTIONS, connections, on_connections, set_connections};
pub use download::{download, gives_json};
pub(super) use failures::watch_gdal_message;
pub(super) use file_system::install;
pub use pages::set_kept_bytes;
pub(super) use url::{guarded, unguarded};

use crate::internal::error::{Result, SourceError};
use crate::internal::names;
use failures::FailureLog;
use request::Answer;

pub fn is_remote(name: &Path) -> bool {
    url::remote_part(name).is_some()
}

/// Whether reading a name takes requests: it is remote, or a plain URL.
pub fn is_on_server(name: &Path) -> bool {
    is_remote(name) || names::is_url(name)
}

/// The name by which a VRT is to open a source, if that is remote.
pub fn guarded_source(name: &Path) -> Option<PathBuf> {
    answers::note_named(url::remote_part(name)?);
    guarded(name)
}

/// Forgets all that servers have said, so that a program which runs for days sees their files change.
pub fn forget() {
    pages::forget();
    ranges::forget();
    sidecars::forget();
    if answers::forget() | failures::forget() {
        // SAFETY: it takes GDAL's own locks.
        unsafe { gdal_sys::VSICurlClearCache() };
    }
}

/// Runs GDAL's work on a dataset, and fails it if a server failed meanwhile.
pub fn checked<T>(name: &Path, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let remote = url::remote_part(name);
    remote.into_iter().for_each(answers::note_named);
    let _free_names = temporary_name::FreeNames::new();
    let (outcome, FailureLog { failure, .. }) = sidecars::of_dataset(remote, || failures::during(work));
    // GDAL reads some formats on threads of its own.
    if let Some(failure) = failure.or_else(|| failures::of_server(remote?)) {
        return Err(failure);
    }
    outcome.map_err(|error| match remote.and_then(answers::of_file_in) {
        Some((file, Answer::Missing)) => SourceError::new(
            file.as_ref(),
            "is not there, says the server",
            "Check the URL, or the bucket and the key.",
        ),
        Some((file, Answer::Refused(reason))) => failures::refusal(&file, &reason),
        _ => error,
    })
}

/// Runs a request for a file that may make no sense to its server, whose failure is then not held against that.
pub fn tentatively<T>(request: impl FnOnce() -> Result<T>) -> Option<T> {
    request().inspect_err(|_| failures::clear_failure()).ok()
}

/// Runs a read of pixels, and fails it if the server refuses a file. A store of chunks would take that for a void.
pub fn without_refusals<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    let (outcome, log) = failures::during(read);
    log.failure.or(log.refusal).map_or(outcome, Err)
}

/// A plain URL as a remote file, where its server gives parts of files. GDAL would fetch the whole of it at every
/// opening, and none of its sidecars. Any other name stays as it is.
pub fn as_file(name: &Path) -> Result<PathBuf> {
    let file = names::affixed(url::CURL, name, "");
    let Some(remote) = url::remote_part(&file).filter(|_| names::is_url(name)) else { return Ok(name.to_owned()) };
    // Some servers give parts without saying so.
    let gives_a_part = || retry::once_and_quietly(|| http::probe(remote)).part_of.is_some();
    checked(&file, || match answers::look_up(remote) {
        Some(Answer::Found(facts)) if facts.gives_ranges || gives_a_part() => Ok(file.clone()),
        _ => Ok(name.to_owned()),
    })
}

/// The name that [`as_file`] gives if all goes well. It asks nothing.
pub fn likely_file(name: &Path) -> PathBuf {
    if names::is_url(name) { names::affixed(url::CURL, name, "") } else { name.to_owned() }
}

/// Says that a remote file's header is about to be read, so that one request can bring both it and the file's status.
pub fn expect_read(name: &Path) {
    if let Some(remote) = url::remote_part(name).filter(|remote| name.as_os_str() == *remote) {
        answers::note_named(remote);
        answers::look_up_with_first_page(remote);
    }
}

/// The remote archive that a name lies in, or else the name itself.
pub fn outer_file(name: &Path) -> &Path {
    url::archive_around(name).map_or(name, Path::new)
}

/// Has a remote raster read without asking for its sidecars. Those in an archive cost no request, and are still found.
pub fn skip_sidecars(name: &Path) {
    url::remote_part(name).filter(|remote| name.as_os_str() == *remote).into_iter().for_each(sidecars::skip);
}

pub fn skips_sidecars(name: &Path) -> bool {
    url::remote_part(name).is_some_and(sidecars::are_skipped)
}

/// The sidecars that a remote raster's server has been asked for so far, whether or not it has them. `None` if its
/// format may have others than we know of.
pub fn asked_sidecars(name: &Path) -> Option<Vec<PathBuf>> {
    // The sidecars of a gzipped file lie beside it.
    if url::archive_around(name).is_some_and(|archive| !name.to_string_lossy().ends_with(archive)) {
        return Some(Vec::new());
    }
    let raster =
        url::remote_part(name).filter(|remote| name.as_os_str() == *remote && sidecars::are_all_known(remote))?;
    let asked = sidecars::stem(raster).filter(|_| !sidecars::are_skipped(raster)).map(answers::asked_under);
    Some(
        asked.into_iter().flatten().filter(|other| sidecars::is_sidecar_of(raster, other)).map(PathBuf::from).collect(),
    )
}

/// Text that changes whenever a remote file or its archive does, or comes or goes. It takes one request, unless that
/// has been made. `None` if the server failed, or gives no strong ETag.
pub fn version_of(name: &Path) -> Option<String> {
    match answers::look_up(url::remote_part(outer_file(name))?)? {
        Answer::Found(facts) => Some(format!("{} {}", facts.status.length, facts.etag?)),
        Answer::Missing | Answer::Refused(_) => Some(String::new()),
    }
}

/// Whether every read of a remote file fails once that has another ETag than at first.
pub fn reads_check_etag(name: &Path) -> bool {
    url::remote_part(name).is_some_and(ranges::checks_etag) && guarded(name).is_some()
}

/// The strong ETag that the file behind a name had when it was first asked for.
pub fn first_etag(name: &Path) -> Option<String> {
    match answers::of_file_in(url::remote_part(name)?)? {
        (_, Answer::Found(facts)) => facts.etag,
        _ => None,
    }
}

/// Asks whether the file behind a name is still as it first was.
pub fn has_changed(name: &Path) -> Result<bool> {
    let Some((file, first)) = url::remote_part(name).and_then(answers::of_file_in) else { return Ok(false) };
    checked(name, || match request::ask(&file) {
        Some(Answer::Refused(reason)) if matches!(first, Answer::Found(_)) => Err(failures::refusal(&file, &reason)),
        now => Ok(now.is_some_and(|now| !now.is_same_version(&first))),
    })
}

/// A warning if the server would not say whether a raster has sidecars.
pub fn refusal_warning(name: &Path) -> Option<String> {
    let remote = url::remote_part(name).filter(|remote| url::before_query(remote).is_none())?;
    let reason = answers::refusal_under(&remote[..=remote.rfind('.')?])?;
    Some(format!(
        "is on a server that refuses to say whether it has sidecars such as an .aux.xml ({reason}), so it is read \
         without them; on S3, allow s3:ListBucket"
    ))
}
