//! The settings of Google Cloud Storage.

use object_store::ClientConfigKey;
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey as Key};

use super::{Environment, check_is_plain, checked_endpoint};
use crate::internal::failure::Failure;

pub(super) fn builder(environment: &Environment, bucket: &str) -> Result<GoogleCloudStorageBuilder, Failure> {
    let set = |builder: GoogleCloudStorageBuilder, (key, value): (Key, &str)| builder.with_config(key, value.trim());
    let mut builder =
        environment.settings("GOOGLE_").fold(GoogleCloudStorageBuilder::new(), set).with_bucket_name(bucket);
    check_is_plain("GOOGLE_BEARER_TOKEN", environment.first(&["GOOGLE_BEARER_TOKEN"]).map(str::trim))?;

    let emulator = environment.first(&["STORAGE_EMULATOR_HOST"]);
    if let Some(endpoint) = emulator.or(environment.first(&["GOOGLE_BASE_URL", "CPL_GS_ENDPOINT"])) {
        let scheme = if endpoint.contains("://") { "" } else { "http://" };
        let endpoint = checked_endpoint(&format!("{scheme}{endpoint}"))?;
        let is_plain_http = endpoint.starts_with("http:").to_string();
        builder = builder.with_config(Key::Client(ClientConfigKey::AllowHttp), is_plain_http).with_base_url(&endpoint);
    }
    // As in Google's own libraries, an emulator is sent no real credentials. A bare token keeps them from being sought.
    Ok(if emulator.is_some() { builder.with_bearer_token("emulator") } else { builder })
}
