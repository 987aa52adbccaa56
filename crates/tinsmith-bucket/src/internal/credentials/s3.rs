//! The settings of S3, and of the stores that speak its protocol.

use std::sync::Arc;

use object_store::ClientConfigKey;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};

use super::aws_profile::Profile;
use super::{Environment, check_is_plain, checked_endpoint};
use crate::internal::failure::Failure;

/// Each setting that holds a credential, and its name in a profile.
const KEYS: [(Key, &str); 3] = [
    (Key::AccessKeyId, "aws_access_key_id"),
    (Key::SecretAccessKey, "aws_secret_access_key"),
    (Key::Token, "aws_session_token"),
];

pub(super) fn builder(environment: &Environment, bucket: &str) -> Result<AmazonS3Builder, Failure> {
    let profile = Profile::read(environment)?;
    let set = |builder: AmazonS3Builder, (key, value): (Key, &str)| builder.with_config(key, value.trim());
    let mut builder = environment.settings("AWS_").fold(AmazonS3Builder::new(), set).with_bucket_name(bucket);

    if let Some(region) = environment.first(&["AWS_REGION", "AWS_DEFAULT_REGION"]).or(profile.get("region")) {
        builder = builder.with_region(region.trim());
    }
    if let Some(endpoint) = endpoint(environment, &profile) {
        let endpoint = checked_endpoint(&endpoint)?;
        let is_plain_http = endpoint.starts_with("http:").to_string();
        builder = builder.with_config(Key::Client(ClientConfigKey::AllowHttp), is_plain_http);
        builder = builder.with_config(Key::S3Endpoint, endpoint);
    }

    if environment.first(&["AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY_TOKEN_FILE"]).is_none() {
        if let Some(command) = profile.command() {
            builder = builder.with_credentials(Arc::new(command));
        } else if profile.get("aws_access_key_id").is_some() {
            builder = KEYS.into_iter().filter_map(|(key, name)| Some((key, profile.get(name)?))).fold(builder, set);
        } else if environment.switch("AWS_NO_SIGN_REQUEST") == Some(true) && !is_in_container(environment) {
            // It counts only as a last resort, since it is often set for public sources while the output needs keys.
            builder = builder.with_skip_signature(true);
        }
    }
    for (key, name) in KEYS.into_iter().chain([(Key::Region, "aws_region")]) {
        check_is_plain(&name.to_uppercase(), builder.get_config_value(&key).as_deref())?;
    }
    Ok(builder)
}

fn is_in_container(environment: &Environment) -> bool {
    environment.first(&["AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_CREDENTIALS_FULL_URI"]).is_some()
}

/// `None` for AWS itself.
fn endpoint(environment: &Environment, profile: &Profile) -> Option<String> {
    let of_aws_tools = environment.first(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]);
    let of_gdal = || {
        let scheme = if environment.switch("AWS_HTTPS") == Some(false) { "http" } else { "https" };
        let host = environment.first(&["AWS_S3_ENDPOINT"])?;
        Some(if host.contains("://") { host.to_owned() } else { format!("{scheme}://{host}") })
    };
    of_aws_tools.or(profile.get("endpoint_url")).map(str::to_owned).or_else(of_gdal)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn setting(variables: &[(&str, &str)], key: Key) -> Option<String> {
        builder(&Environment::of(variables), "b").unwrap().get_config_value(&key)
    }

    #[test]
    fn the_endpoint_of_the_aws_tools_beats_gdal_s() {
        let gdal = [("AWS_S3_ENDPOINT", "minio:9000"), ("AWS_HTTPS", "NO")];
        assert_eq!(setting(&gdal, Key::S3Endpoint).unwrap(), "http://minio:9000");
        assert_eq!(setting(&gdal[..1], Key::S3Endpoint).unwrap(), "https://minio:9000");
        assert_eq!(setting(&[gdal[0], ("AWS_ENDPOINT_URL", "https://r2/")], Key::S3Endpoint).unwrap(), "https://r2");
        assert!(builder(&Environment::of(&[("AWS_ENDPOINT_URL", "minio:9000")]), "b").is_err());
    }

    #[test]
    fn a_profile_gives_keys_and_a_region_unless_the_environment_does() {
        let home = tempfile::tempdir().unwrap();
        std::fs::create_dir(home.path().join(".aws")).unwrap();
        let credentials = "[default]\naws_access_key_id=A\n[maps]\r\n# old\r\naws_access_key_id = B\r\n";
        std::fs::write(home.path().join(".aws/credentials"), credentials).unwrap();
        std::fs::write(home.path().join(".aws/config"), "[profile maps]\nregion = eu-west-1\n").unwrap();
        let home = ("HOME", home.path().to_str().unwrap());
        assert_eq!(setting(&[home], Key::AccessKeyId).unwrap(), "A");
        assert_eq!(setting(&[home, ("AWS_PROFILE", "maps")], Key::AccessKeyId).unwrap(), "B");
        assert_eq!(setting(&[home, ("AWS_PROFILE", "maps")], Key::Region).unwrap(), "eu-west-1");
        assert_eq!(setting(&[home, ("AWS_ACCESS_KEY_ID", "C\n")], Key::AccessKeyId).unwrap(), "C");
        assert!(builder(&Environment::of(&[home, ("AWS_PROFILE", "mpas")]), "b").unwrap_err().cause.contains("mpas"));
    }
}
