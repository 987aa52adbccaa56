//! Why a request failed, in words that hold no credential.
//!
//! A URL may carry a signature, and a store's answer may repeat a key or a token. So a message takes only the status,
//! the error's code and the server's name from them.

use std::error::Error;
use std::{fmt, io};

use super::address::Service;

/// Longer than any code of the three services, and shorter than their secrets.
const LONGEST_CODE: usize = 39;

/// What the transport reports once it has given up on a request.
#[derive(Debug)]
pub(super) enum RequestFault {
    Refused { host: String, status: u16, code: String, bucket_region: Option<String> },
    Unanswered { host: String, cause: String },
}

impl fmt::Display for RequestFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused { host, status, code, .. } => {
                write!(f, "{}", format!("{host} answered {status} {code}").trim())
            }
            Self::Unanswered { host, cause } => write!(f, "{host} gave no whole answer ({cause})"),
        }
    }
}

impl Error for RequestFault {}

/// The code in a store's answer, such as `AccessDenied`. It is empty if there is none.
pub(super) fn error_code(body: &[u8]) -> String {
    let text = String::from_utf8_lossy(body);
    let code = text.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>")).map_or("", |(code, _)| code);
    let is_word = code.len() <= LONGEST_CODE && code.chars().all(|c| c.is_ascii_alphanumeric());
    if is_word { code.to_owned() } else { String::new() }
}

pub(super) fn is_missing_bucket(code: &str) -> bool {
    matches!(code, "NoSuchBucket" | "ContainerNotFound")
}

fn is_wrong_region(status: u16, code: &str) -> bool {
    status == 301 || matches!(code, "AuthorizationHeaderMalformed" | "IllegalLocationConstraintException")
}

/// It travels inside an [`io::Error`], from which [`remedy_for`] takes the remedy.
#[derive(Clone, Debug)]
pub(super) struct Failure {
    pub cause: String,
    pub remedy: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)
    }
}

impl Error for Failure {}

impl From<Failure> for io::Error {
    fn from(failure: Failure) -> Self {
        io::Error::other(failure)
    }
}

/// An error of the caller's own, with the sentence that [`remedy_for`] is to give.
pub fn with_remedy(cause: impl fmt::Display, remedy: &str) -> io::Error {
    Failure::new(cause, remedy).into()
}

/// What to do about an error that came from a bucket, as a sentence. `None` for any other error.
pub fn remedy_for(error: &io::Error) -> Option<&str> {
    Some(&error.get_ref()?.downcast_ref::<Failure>()?.remedy)
}

/// An error in words, followed by its remedy if it came from a bucket.
pub fn with_any_remedy(error: &io::Error) -> String {
    remedy_for(error).map_or_else(|| error.to_string(), |remedy| format!("{error}. {remedy}"))
}

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| error.source())
}

/// The words of an error's first cause, less any query of a URL in them.
pub(super) fn root_cause(error: &(dyn Error + 'static)) -> String {
    let text = causes(error).last().map(ToString::to_string).unwrap_or_default();
    text.split_whitespace().map(|word| word.split('?').next().unwrap_or(word)).collect::<Vec<_>>().join(" ")
}

pub(super) fn credentials_remedy(service: Service) -> &'static str {
    match service {
        Service::S3 => "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE",
        Service::Google => "Check GOOGLE_APPLICATION_CREDENTIALS, or run `gcloud auth application-default login`",
        Service::Azure => "Check AZURE_STORAGE_CONNECTION_STRING, or AZURE_STORAGE_ACCOUNT and its key",
    }
}

impl Failure {
    pub fn new(cause: impl fmt::Display, remedy: impl fmt::Display) -> Self {
        Self { cause: cause.to_string(), remedy: remedy.to_string() }
    }

    pub fn of(error: &object_store::Error, service: Service) -> Self {
        let keys = credentials_remedy(service);
        let Some(fault) = causes(error).find_map(|cause| cause.downcast_ref::<RequestFault>()) else {
            let own = causes(error).find_map(|cause| cause.downcast_ref::<Self>()).cloned();
            return own.unwrap_or_else(|| Self::new(root_cause(error), format_args!("{keys}, and the endpoint.")));
        };
        let remedy = match fault {
            RequestFault::Refused { host, .. } | RequestFault::Unanswered { host, .. } if is_metadata_server(host) => {
                return Self::new(format_args!("no credentials were found, and {fault}"), format_args!("{keys}."));
            }
            RequestFault::Refused { code, .. } if is_missing_bucket(code) => {
                "Make the bucket first, or correct its name.".to_owned()
            }
            RequestFault::Refused { status, code, bucket_region: Some(region), .. }
                if is_wrong_region(*status, code) =>
            {
                format!("Set AWS_REGION={region}, which is where the bucket is.")
            }
            RequestFault::Refused { status: 501, .. } if service == Service::S3 => {
                "If the store has no conditional writes, set AWS_CONDITIONAL_PUT=disabled.".to_owned()
            }
            RequestFault::Refused { status: 408 | 429 | 500.., .. } => {
                "Run it again when the store is back.".to_owned()
            }
            RequestFault::Refused { .. } => {
                format!("{keys}. A build must be allowed to list, read, write and delete objects there.")
            }
            RequestFault::Unanswered { .. } => "Check the network and the endpoint, and run it again.".to_owned(),
        };
        Self::new(fault, remedy)
    }
}

/// The last place where each service's clients look for credentials.
fn is_metadata_server(host: &str) -> bool {
    host.starts_with("169.254.") || host == "metadata.google.internal"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_code_is_taken_from_an_answer() {
        assert_eq!(error_code(b"<Error><Code>AccessDenied</Code><Token>abc</Token></Error>"), "AccessDenied");
        assert_eq!(error_code(b"<Code>key AKIA/1 is wrong</Code>"), "");
        assert_eq!(root_cause(&io::Error::other("GET http://h/a?sig=abc failed")), "GET http://h/a failed");
    }

    #[test]
    fn the_bucket_s_region_is_the_remedy_only_if_the_region_is_at_fault() {
        let remedy = |status, code: &str| {
            let (host, bucket_region) = ("s3".into(), Some("eu-west-1".into()));
            let fault = RequestFault::Refused { host, status, code: code.into(), bucket_region };
            Failure::of(&object_store::Error::Generic { store: "S3", source: fault.into() }, Service::S3).remedy
        };
        assert!(remedy(301, "PermanentRedirect").contains("AWS_REGION=eu-west-1"));
        assert!(remedy(400, "ExpiredToken").contains("AWS_ACCESS_KEY_ID"));
    }

    #[test]
    fn a_silent_metadata_server_means_that_no_credentials_are_set() {
        let fault = RequestFault::Unanswered { host: "169.254.169.254".into(), cause: "timed out".into() };
        let failure = Failure::of(&object_store::Error::Generic { store: "S3", source: fault.into() }, Service::S3);
        assert!(failure.cause.starts_with("no credentials were found") && failure.remedy.contains("AWS_PROFILE"));
    }
}
