//! A profile in `~/.aws/config` and `~/.aws/credentials`, which `object_store` does not read.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use object_store::CredentialProvider;
use object_store::aws::AwsCredential;
use serde::Deserialize;

use super::{Environment, check_is_plain};
use crate::internal::failure::Failure;

/// A profile with one of these gets its keys by logging in or by assuming a role, which is left to the AWS CLI.
const LOGIN_SETTINGS: [&str; 4] = ["sso_session", "sso_start_url", "login_session", "role_arn"];
/// Keys are renewed this long before they expire, which is longer than the retries of one request take.
const RENEWAL_MARGIN: Duration = Duration::from_secs(300);

pub(super) struct Profile {
    name: String,
    settings: BTreeMap<String, String>,
}

impl Profile {
    /// The one that `AWS_PROFILE` names, which must exist, or else the default.
    pub fn read(environment: &Environment) -> Result<Self, Failure> {
        let chosen = environment.first(&["AWS_PROFILE", "AWS_DEFAULT_PROFILE"]);
        let name = chosen.unwrap_or("default");
        let mut settings = BTreeMap::new();
        for (variable, file) in [("AWS_CONFIG_FILE", "config"), ("AWS_SHARED_CREDENTIALS_FILE", "credentials")] {
            let in_home = || Some(PathBuf::from(environment.first(&["HOME"])?).join(".aws").join(file));
            let path = environment.first(&[variable]).map(PathBuf::from).or_else(in_home);
            let bytes = path.and_then(|path| std::fs::read(path).ok()).unwrap_or_default();
            settings.extend(section(&String::from_utf8_lossy(&bytes), name));
        }
        if chosen.is_some() && settings.is_empty() && environment.first(&["AWS_ACCESS_KEY_ID"]).is_none() {
            let cause = format!("the AWS profile {name:?} is in neither ~/.aws/config nor ~/.aws/credentials");
            return Err(Failure::new(cause, "Correct AWS_PROFILE."));
        }
        Ok(Self { name: name.to_owned(), settings })
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.settings.get(name).map(String::as_str)
    }

    /// The program that prints its keys, if it has none written down.
    pub fn command(&self) -> Option<KeysFromCommand> {
        let words = if LOGIN_SETTINGS.iter().any(|setting| self.get(setting).is_some()) {
            vec!["aws", "configure", "export-credentials", "--format", "process", "--profile", &self.name]
        } else {
            vec!["sh", "-c", self.get("credential_process").filter(|_| self.get("aws_access_key_id").is_none())?]
        };
        let words = words.into_iter().map(str::to_owned).collect();
        Some(KeysFromCommand { profile: self.name.clone(), words, latest: Default::default() })
    }
}

/// The settings under `[name]` or `[profile name]`.
fn section(text: &str, name: &str) -> Vec<(String, String)> {
    let (mut is_inside, mut settings) = (false, Vec::new());
    for line in text.lines().map(str::trim).filter(|line| !line.starts_with(['#', ';'])) {
        if let Some((heading, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            is_inside = heading.trim().strip_prefix("profile ").unwrap_or(heading).trim() == name;
        } else if let Some((key, value)) = line.split_once('=').filter(|_| is_inside) {
            settings.push((key.trim().to_ascii_lowercase(), value.trim().to_owned()));
        }
    }
    settings
}

/// Keys, and when they expire if they do.
type Keys = (Arc<AwsCredential>, Option<SystemTime>);

#[derive(Debug)]
pub(super) struct KeysFromCommand {
    profile: String,
    words: Vec<String>,
    latest: tokio::sync::Mutex<Option<Keys>>,
}

/// What a `credential_process` prints.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Printed {
    access_key_id: String,
    secret_access_key: String,
    session_token: Option<String>,
    expiration: Option<String>,
}

/// Nothing of what the command printed is passed on when it fails, since that may hold a key.
fn run(words: &[String]) -> Option<Keys> {
    let output = Command::new(&words[0]).args(&words[1..]).stdin(Stdio::null()).output().ok()?;
    let printed: Printed = serde_json::from_slice(&output.stdout).ok().filter(|_| output.status.success())?;
    let in_headers = [Some(&*printed.access_key_id), printed.session_token.as_deref()];
    in_headers.into_iter().try_for_each(|text| check_is_plain("a key", text)).ok()?;
    let expiry = printed.expiration.and_then(|time| chrono::DateTime::parse_from_rfc3339(&time).ok());
    let Printed { access_key_id: key_id, secret_access_key: secret_key, session_token: token, .. } = printed;
    Some((Arc::new(AwsCredential { key_id, secret_key, token }), expiry.map(SystemTime::from)))
}

#[async_trait]
impl CredentialProvider for KeysFromCommand {
    type Credential = AwsCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        let mut latest = self.latest.lock().await;
        let lasts = |(_, expiry): &&Keys| expiry.is_none_or(|expiry| SystemTime::now() + RENEWAL_MARGIN < expiry);
        if let Some((keys, _)) = latest.as_ref().filter(lasts) {
            return Ok(keys.clone());
        }
        let words = self.words.clone();
        let fresh = tokio::task::spawn_blocking(move || run(&words)).await.ok().flatten().ok_or_else(|| {
            let cause = format!("the AWS profile {:?} gave no keys", self.profile);
            let remedy = "Run `aws configure export-credentials` to see why; it needs version 2 of the AWS CLI.";
            object_store::Error::Generic { store: "S3", source: Failure::new(cause, remedy).into() }
        })?;
        Ok(latest.insert(fresh).0.clone())
    }
}
