//! `--supervised`: the terms on which the Python package runs this program. Both ship together, so they may change.
//!
//! Progress and warnings go to stderr as lines of JSON, and the run stops when stdin closes.

use serde::Serialize;
use signal_hook::consts::SIGTERM;

#[derive(Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Event<'a> {
    Progress { stage: &'a str, done: u64, total: u64 },
    Warning { message: &'a str },
}

/// Stdin closes however the supervisor ends, so even its SIGKILL leaves no build running.
pub fn stop_when_stdin_closes() {
    std::thread::spawn(|| {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        let _ = signal_hook::low_level::raise(SIGTERM);
    });
}
