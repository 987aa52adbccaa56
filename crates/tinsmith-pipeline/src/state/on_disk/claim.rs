//! A hold on a tileset where the file system's locks are missing, or bind one machine only.
//!
//! A run makes a file that says what it is doing, and then looks for others'. Of two runs that start together, at least
//! one sees the other. Nothing removes a killed run's file, so each run keeps touching its own, and an old one is void.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, SystemTime};

use super::{optional, with_folder};

const RENEWAL: Duration = Duration::from_secs(10);
/// A claim that is older is void. Mounts cache a file's times for up to a minute.
pub(in crate::state) const LIFETIME: Duration = Duration::from_secs(120);

pub(super) struct Claim {
    path: PathBuf,
    /// By this machine's clock.
    renewed: Arc<Mutex<SystemTime>>,
    /// The thread ends when the sender is dropped.
    renewer: Option<(Sender<()>, JoinHandle<()>)>,
}

/// Writing sets the file's time by the server's clock, which all machines share.
fn touch(path: &Path) -> io::Result<()> {
    let mut file = File::options().write(true).truncate(true).open(path)?;
    file.write_all(b"\n").and_then(|()| file.sync_all())
}

/// Half the lifetime, since a renewal takes a while to show on another machine.
fn is_recent(renewed: &Mutex<SystemTime>) -> bool {
    renewed.lock().unwrap_or_else(PoisonError::into_inner).elapsed().unwrap_or_default() < LIFETIME / 2
}

impl Claim {
    /// `None` if a run with a name that `may_share` rejects has a claim.
    pub fn take(folder: &Path, run_name: &str, may_share: impl Fn(&str) -> bool) -> io::Result<Option<Self>> {
        let create = || {
            tempfile::Builder::new()
                .prefix(&format!("{run_name}."))
                .tempfile_in(folder)?
                .keep()
                .map_err(|failure| failure.error)
        };
        let (_, path) = with_folder(&folder.join(run_name), create)?;
        let mut claim = Self { path, renewed: Arc::new(Mutex::new(SystemTime::now())), renewer: None };
        touch(&claim.path)?;
        let now = claim.path.metadata()?.modified()?;
        for entry in fs::read_dir(folder)? {
            let other = entry?.path();
            let Some(status) = optional(other.metadata())?.filter(|_| other.file_name() != claim.path.file_name())
            else {
                continue;
            };
            if now.duration_since(status.modified()?).is_ok_and(|age| age > LIFETIME) {
                optional(fs::remove_file(&other))?;
            } else if !may_share(&other.file_stem().unwrap_or_default().to_string_lossy()) {
                return Ok(None);
            }
        }
        let ((sender, ended), path, renewed) = (channel(), claim.path.clone(), claim.renewed.clone());
        let renew = move || {
            // Once it has lapsed, another run may have come and gone.
            while ended.recv_timeout(RENEWAL) == Err(RecvTimeoutError::Timeout) && is_recent(&renewed) {
                let started = SystemTime::now();
                if touch(&path).is_ok() {
                    *renewed.lock().unwrap_or_else(PoisonError::into_inner) = started;
                }
            }
        };
        claim.renewer = Some((sender, std::thread::Builder::new().spawn(renew)?));
        Ok(Some(claim))
    }

    /// Whether no other run can have taken it for void.
    pub fn holds(&self) -> bool {
        is_recent(&self.renewed)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.renewer.take() {
            drop(sender);
            let _ = thread.join();
        }
        // A file that stays becomes void, and the folder stays only while it holds another claim.
        let _ = fs::remove_file(&self.path);
        let _ = self.path.parent().map(fs::remove_dir);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_keeps_others_out_until_it_is_dropped_or_old() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path().join("claims");
        let take = |name: &str| Claim::take(&folder, name, |other| other == "friend").unwrap();
        let friend = take("friend").unwrap();
        let first = take("first").unwrap();
        assert!(first.holds() && take("second").is_none());
        drop((first, friend));
        assert!(!folder.exists());

        let killed = take("killed").unwrap();
        let long_ago = SystemTime::now() - LIFETIME - RENEWAL;
        File::open(&killed.path).unwrap().set_modified(long_ago).unwrap();
        *killed.renewed.lock().unwrap() = long_ago;
        assert!(take("next").is_some() && !killed.path.exists() && !killed.holds());
    }
}
