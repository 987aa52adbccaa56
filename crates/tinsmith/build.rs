//! Tells the program which commit it is built from, for `--version`.

use std::path::Path;
use std::process::Command;

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git").args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
}

/// `None` unless this very file is under version control. A copy of the sources may lie in some other repository.
fn commit() -> Option<String> {
    git(&["ls-files", "--error-unmatch", "Cargo.toml"])?;
    // The log of HEAD grows with each commit, whichever branch it is on.
    let watched = ["HEAD", "logs/HEAD"].into_iter().filter_map(|name| git(&["rev-parse", "--git-path", name]));
    for path in watched.filter(|path| Path::new(path).exists()) {
        println!("cargo::rerun-if-changed={path}");
    }
    git(&["rev-parse", "--short=7", "HEAD"])
}

fn main() {
    // A packager who builds from an archive can name the commit this way.
    println!("cargo::rerun-if-env-changed=TINSMITH_COMMIT");
    if let Some(commit) = std::env::var("TINSMITH_COMMIT").ok().or_else(commit) {
        println!("cargo::rustc-env=TINSMITH_COMMIT={commit}");
    }
}
