//! Results on stdout, messages on stderr, and the exit code of a failure.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use serde::Serialize;
use tinsmith_pipeline::{ErrorKind, Report};

use crate::supervisor::Event;

/// A mistake in the arguments, which exits with 2.
#[derive(Debug)]
pub struct UsageError(pub String);

impl Display for UsageError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UsageError {}

pub struct Console {
    pub json: bool,
    pub is_supervised: bool,
}

impl Console {
    /// Prints a command's one result, as JSON or as the text that `describe` makes of it.
    pub fn result<T: Serialize>(&self, value: &T, describe: impl FnOnce(&T) -> String) -> anyhow::Result<()> {
        let text = if self.json { serde_json::to_string(value)? } else { describe(value) };
        match writeln!(std::io::stdout(), "{}", text.trim_end()) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Prints a line on stderr. A closed stderr is no reason to stop the work.
    pub fn say(&self, message: impl Display) {
        let _ = writeln!(std::io::stderr(), "{message}");
    }

    pub fn warn(&self, message: &str) {
        if self.is_supervised {
            self.send(&Event::Warning { message });
        } else {
            self.say(format_args!("warning: {message}"));
        }
    }

    /// Prints an event for the supervisor.
    pub fn send(&self, event: &Event) {
        if let Ok(line) = serde_json::to_string(event) {
            self.say(line);
        }
    }

    pub fn fail(&self, error: &anyhow::Error) -> ExitCode {
        self.fail_after(error, &[])
    }

    /// The same for a build of several outputs, of which some are `finished`.
    pub fn fail_after(&self, error: &anyhow::Error, finished: &[Report]) -> ExitCode {
        let code = match error.downcast_ref().map(tinsmith_pipeline::Error::kind) {
            Some(ErrorKind::Configuration) => 2,
            Some(ErrorKind::Busy) => 75,
            _ if error.is::<UsageError>() => 2,
            _ if error.downcast_ref().is_some_and(tinsmith_source::SourceError::is_in_settings) => 2,
            _ => 1,
        };
        let message = tinsmith_source::without_secrets(&in_words(error));
        self.say(format_args!("error: {message}"));
        if self.json {
            let mut failure = serde_json::json!({ "error": message, "exit_code": code });
            if !finished.is_empty() {
                failure["finished_outputs"] = serde_json::json!(finished);
            }
            let _ = writeln!(std::io::stdout(), "{failure}");
        }
        ExitCode::from(code)
    }
}

/// An error and its causes on one line, each said once. Our libraries' messages already include their causes.
pub fn in_words(error: &anyhow::Error) -> String {
    let mut text = String::new();
    for cause in error.chain() {
        let words = cause.to_string();
        if !text.contains(&words) {
            text = if text.is_empty() { words } else { format!("{text}: {words}") };
        }
        // These put their causes in other words, and end with the remedy.
        if cause.is::<tinsmith_pipeline::Error>() || cause.is::<tinsmith_source::SourceError>() {
            break;
        }
    }
    text
}
