//! Each service's endpoint and keys, from the places where its own tools look, and from GDAL's variables.
//!
//! `object_store` knows most of the variables, and the roles of machines and containers. The files here add the rest.

mod aws_profile;
mod azure;
mod google;
mod s3;

use std::collections::BTreeMap;
use std::sync::Arc;

use object_store::{ObjectStore, RetryConfig};

use super::address::{Address, Service};
use super::failure::Failure;
use super::transport::{Connector, ServerClock};

/// The environment's variables, less those that are empty.
struct Environment(BTreeMap<String, String>);

impl Environment {
    fn of_process() -> Self {
        let as_text =
            std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        Self(as_text.filter(|(_, value)| !value.is_empty()).collect())
    }

    /// The value of the first of these that is set.
    fn first(&self, names: &[&str]) -> Option<&str> {
        names.iter().find_map(|&name| self.0.get(name)).map(String::as_str)
    }

    /// A switch as GDAL reads one.
    fn switch(&self, name: &str) -> Option<bool> {
        let is_off = |value: &str| ["no", "false", "off", "0"].iter().any(|off| value.eq_ignore_ascii_case(off));
        self.first(&[name]).map(|value| !is_off(value))
    }

    /// The variables with this prefix that are settings of `object_store`.
    fn settings<Key: std::str::FromStr>(&self, prefix: &str) -> impl Iterator<Item = (Key, &str)> {
        let with_prefix = self.0.iter().filter(move |(name, _)| name.starts_with(prefix));
        with_prefix.filter_map(|(name, value)| Some((name.to_ascii_lowercase().parse().ok()?, value.as_str())))
    }
}

/// `object_store` panics on an endpoint that is no URL, and on a key that cannot stand in a header.
fn checked_endpoint(endpoint: &str) -> Result<String, Failure> {
    let url = url::Url::parse(endpoint.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    let wrong = || Failure::new("the store's endpoint is not a URL", "Write it as https://HOST or http://HOST:PORT.");
    Ok(url.ok_or_else(wrong)?.as_str().trim_end_matches('/').to_owned())
}

fn check_is_plain(what: &str, value: Option<&str>) -> Result<(), Failure> {
    match value.unwrap_or_default().chars().all(|c| c.is_ascii_graphic()) {
        true => Ok(()),
        false => Err(Failure::new(format_args!("{what} holds a space, a line break or an accent"), "Copy it again.")),
    }
}

/// The transport has retries of its own.
fn no_retries() -> RetryConfig {
    RetryConfig { max_retries: 0, ..RetryConfig::default() }
}

/// Makes the client for a bucket. It sends no request.
pub(super) fn connect(address: &Address, clock: Arc<ServerClock>) -> Result<Arc<dyn ObjectStore>, Failure> {
    address.check().map_err(|expected| Failure::new(expected, "Correct the address."))?;
    let (environment, connector) = (Environment::of_process(), Connector(clock));
    let failure = |error| Failure::of(&error, address.service);
    Ok(match address.service {
        Service::S3 => {
            let builder = s3::builder(&environment, &address.bucket)?;
            Arc::new(builder.with_retry(no_retries()).with_http_connector(connector).build().map_err(failure)?)
        }
        Service::Google => {
            let builder = google::builder(&environment, &address.bucket)?;
            Arc::new(builder.with_retry(no_retries()).with_http_connector(connector).build().map_err(failure)?)
        }
        Service::Azure => {
            let builder = azure::builder(&environment, &address.bucket)?;
            Arc::new(builder.with_retry(no_retries()).with_http_connector(connector).build().map_err(failure)?)
        }
    })
}

#[cfg(test)]
impl Environment {
    fn of(variables: &[(&str, &str)]) -> Self {
        Self(variables.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect())
    }
}
