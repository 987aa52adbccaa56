//! What may be asked of a server and how often, under the user's GDAL settings or our defaults for them.

use std::path::Path;
use std::time::Duration;

use gdal::config::get_config_option;

use super::url;
use crate::internal::gdal_ext::{MAX_RETRY, RETRY_DELAY};

/// Whether an HTTP status is worth another try. It is 0 where no answer came, and 501 where the server takes no HEAD.
pub(super) fn is_transient(status: u16) -> bool {
    matches!(status, 0 | 408 | 429 | 500 | 502..)
}

fn option(key: &str) -> String {
    get_config_option(key, "").unwrap_or_default()
}

pub(super) fn most_retries() -> u32 {
    option(MAX_RETRY).trim().parse().unwrap_or(0)
}

pub(super) fn first_pause() -> Duration {
    Duration::try_from_secs_f64(option(RETRY_DELAY).trim().parse().unwrap_or(0.0)).unwrap_or_default()
}

/// Obeys the GDAL settings by which a user keeps it from looking for sidecars.
pub(super) fn is_allowed(remote: &str) -> bool {
    let (only_name, extensions) =
        (option("CPL_VSIL_CURL_ALLOWED_FILENAME"), option("CPL_VSIL_CURL_ALLOWED_EXTENSIONS"));
    let file = url::before_query(remote).unwrap_or(remote).to_lowercase();
    let matches = |extension: &str| match extension {
        "" => false,
        "{noext}" => Path::new(&file).extension().is_none(),
        _ => file.ends_with(extension),
    };
    if only_name.is_empty() {
        extensions.is_empty() || extensions.to_lowercase().split([',', ' ']).any(matches)
    } else {
        remote == only_name
    }
}
