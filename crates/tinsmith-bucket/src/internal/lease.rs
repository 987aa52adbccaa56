//! Keeping other runs away from a tileset in a bucket.
//!
//! A run writes an object of its own name on the condition that there is none, so of two runs with one name only one
//! can start. It then looks for the objects of other names, so of two runs that may not share, at least one sees the
//! other. Nothing removes a killed run's object, so each run keeps rewriting its own, and an old one is void. Ages are
//! told by the store's clock, which all machines share.

use std::io;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::bucket::{Bucket, Condition, Headers, Version};

const DEFAULT_LIFETIME: Duration = Duration::from_secs(120);
/// The stores keep whole seconds, so an age may seem this much greater than it is.
const CLOCK_STEP: Duration = Duration::from_secs(1);
const RENEWALS_IN_A_LIFETIME: u32 = 8;
/// A lease is a line of JSON.
const MOST_BYTES: u64 = 1 << 20;

/// How long a killed run keeps others out. A run stops when it has failed to renew its lease for half of that.
pub fn lease_lifetime() -> Duration {
    let seconds = std::env::var("TINSMITH_LEASE_SECONDS").ok().and_then(|text| text.trim().parse::<u16>().ok());
    seconds.filter(|&seconds| seconds > 0).map_or(DEFAULT_LIFETIME, |seconds| Duration::from_secs(seconds.into()))
}

/// What the object holds. Later versions may add fields, and must keep these.
#[derive(Clone, Serialize, Deserialize)]
struct Terms {
    version: u32,
    /// A random number, by which a run knows its own write when the answer to that was lost.
    holder: String,
    lifetime_seconds: u64,
    /// It gives each renewal an ETag of its own.
    renewals: u64,
}

/// A hold on a tileset until it is dropped. Once it lapses, the bucket sends no more requests.
pub struct Lease {
    /// The thread gives the lease up when the sender is dropped.
    renewer: Option<(Sender<()>, JoinHandle<()>)>,
    /// Whether the store has shown that it obeys the conditions of a write.
    pub is_enforced: bool,
}

struct Holder {
    folder: Bucket,
    name: String,
    terms: Terms,
}

/// A lease that is in the store.
struct Found {
    terms: Option<Terms>,
    version: Version,
    is_void: bool,
}

impl Holder {
    fn lifetime(&self) -> Duration {
        Duration::from_secs(self.terms.lifetime_seconds)
    }

    fn look_at(&self, name: &str) -> io::Result<Option<Found>> {
        Ok(self.folder.read(name, MOST_BYTES)?.map(|(object, bytes)| {
            let terms = serde_json::from_slice::<Terms>(&bytes).ok();
            let lifetime = terms.as_ref().map_or(DEFAULT_LIFETIME, |terms| Duration::from_secs(terms.lifetime_seconds));
            let age = self.folder.session.clock.now().duration_since(object.modified).unwrap_or_default();
            let is_void = age.saturating_sub(CLOCK_STEP) >= lifetime;
            Found { terms, version: object.version, is_void }
        }))
    }

    fn write(&self, condition: Condition) -> io::Result<Option<Version>> {
        self.folder.write(&self.name, &serde_json::to_vec(&self.terms)?, Headers::PRIVATE, condition)
    }

    /// Writes the lease, and moves the deadline on. `None` if another run has it.
    fn extend(&mut self, condition: Condition) -> io::Result<Option<Version>> {
        let started = SystemTime::now();
        self.terms.renewals += 1;
        let (version, is_renewed) = match self.write(condition)? {
            Some(version) => (version, true),
            // A write whose answer was lost may have taken place: this one, or the renewal before it.
            None => match self.look_at(&self.name)? {
                Some(Found { terms: Some(terms), version, .. }) if terms.holder == self.terms.holder => {
                    (version, terms.renewals == self.terms.renewals)
                }
                _ => return Ok(None),
            },
        };
        if is_renewed {
            self.folder.session.set_deadline(started + self.lifetime() / 2);
        }
        Ok(Some(version))
    }

    /// `None` if a run of the same name has the lease.
    fn take(&mut self) -> io::Result<Option<Version>> {
        // Looking first keeps runs that start apart from each other out even where the store ignores conditions.
        match self.look_at(&self.name)? {
            None => self.extend(Condition::Nothing),
            Some(found) if found.is_void => self.extend(Condition::Version(&found.version)),
            Some(_) => Ok(None),
        }
    }

    /// Whether a run that `may_share` rejects has a lease. It removes the void ones that it meets.
    fn has_rival(&self, may_share: impl Fn(&str) -> bool) -> io::Result<bool> {
        let others = self.folder.objects()?.into_iter().map(|object| object.name);
        for name in others.filter(|name| *name != self.name && !may_share(name)) {
            match self.look_at(&name)? {
                Some(found) if found.is_void => self.folder.remove(&[name])?,
                Some(_) => return Ok(true),
                None => {}
            }
        }
        Ok(false)
    }

    /// Renews the lease until `wait` returns false, and then gives it up.
    fn keep(mut self, mut version: Version, wait: impl Fn(Duration) -> bool) {
        let session = self.folder.session.clone();
        // Once it has lapsed, another run may have come and gone.
        while wait(self.lifetime() / RENEWALS_IN_A_LIFETIME) && !session.is_past_deadline() {
            match self.extend(Condition::Version(&version)) {
                Ok(Some(renewed)) => version = renewed,
                Ok(None) => session.set_deadline(UNIX_EPOCH),
                // The next renewal may still be in time.
                Err(_) => {}
            }
        }
        if !session.is_past_deadline() {
            // A lease that stays becomes void.
            let _ = self.folder.remove(&[self.name]);
        }
        session.set_deadline(UNIX_EPOCH);
    }
}

impl Lease {
    /// Takes the lease `name` in a folder of leases. `None` if a run of that name has one, or a run with a name that
    /// `may_share` rejects.
    pub fn take(folder: &Bucket, name: &str, may_share: impl Fn(&str) -> bool) -> io::Result<Option<Self>> {
        let holder = format!("{:032x}", fastrand::u128(..));
        let terms = Terms { version: 1, holder, lifetime_seconds: lease_lifetime().as_secs(), renewals: 0 };
        let mut holder = Holder { folder: folder.without_limits(), name: name.to_owned(), terms };
        let Some(version) = holder.take()? else { return Ok(None) };
        // A store that obeys conditions refuses to make the same object twice.
        let second_version = holder.write(Condition::Nothing);
        let has_rival = holder.has_rival(may_share);

        let version = second_version.as_ref().ok().cloned().flatten().unwrap_or(version);
        let (sender, dropped) = channel();
        let keep = move || holder.keep(version, |pause| dropped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout));
        let mut lease = Self { renewer: Some((sender, std::thread::Builder::new().spawn(keep)?)), is_enforced: false };
        lease.is_enforced = second_version?.is_none() && !folder.session.has_dropped_conditions.load(Ordering::Relaxed);
        Ok((!has_rival?).then_some(lease))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.renewer.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}
