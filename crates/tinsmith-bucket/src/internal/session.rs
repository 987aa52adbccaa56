//! Waiting for requests from ordinary threads, within a limit on their number and a deadline.

use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::sync::{Arc, LazyLock, Mutex, OnceLock};
use std::time::{Duration, SystemTime};

use object_store::ObjectStore;
use tokio::runtime::Runtime;
use tokio::sync::Semaphore;

use super::address::Address;
use super::credentials;
use super::failure::Failure;
use super::mutex::lock;
use super::transport::ServerClock;

/// How often a thread that waits for a request looks whether it should give that up.
const CHECK_PAUSE: Duration = Duration::from_millis(100);

/// Its threads only sign and send, and two of them fill a fast network.
static RUNTIME: LazyLock<Result<Runtime, Failure>> = LazyLock::new(|| {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build();
    runtime
        .map_err(|cause| Failure::new(format_args!("no thread can be started: {cause}"), "Raise the limit on threads."))
});

/// All the requests of one reader or one run to one bucket.
pub(super) struct Session {
    address: Address,
    store: OnceLock<Result<Arc<dyn ObjectStore>, Failure>>,
    pub clock: Arc<ServerClock>,
    pub connections: usize,
    /// Set once a write has had to go without its condition.
    pub has_dropped_conditions: AtomicBool,
    slots: Arc<Semaphore>,
    /// `None` if each request stands alone. Else the first failure fails all requests after it.
    first_failure: Option<OnceLock<Failure>>,
    /// When the run's lease lapses, by this machine's clock.
    deadline: Mutex<Option<SystemTime>>,
}

/// Whether a request keeps to the session's limits. Those that renew a lease or tidy up after a failure do not.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Limits {
    Kept,
    Waived,
}

impl Session {
    pub fn new(address: Address, connections: usize, stops_at_failure: bool) -> Self {
        Self {
            address,
            store: OnceLock::new(),
            clock: Arc::default(),
            connections,
            has_dropped_conditions: AtomicBool::new(false),
            slots: Arc::new(Semaphore::new(connections)),
            first_failure: stops_at_failure.then(OnceLock::new),
            deadline: Mutex::default(),
        }
    }

    pub fn set_deadline(&self, deadline: SystemTime) {
        *lock(&self.deadline) = Some(deadline);
    }

    pub fn is_past_deadline(&self) -> bool {
        lock(&self.deadline).is_some_and(|deadline| SystemTime::now() > deadline)
    }

    /// Fails if no more requests may be sent.
    pub fn check(&self) -> Result<(), Failure> {
        match self.first_failure.as_ref().and_then(OnceLock::get) {
            Some(failure) => Err(failure.clone()),
            None if self.is_past_deadline() => Err(Failure::new(
                "this run could not renew its lease, so another may have taken over",
                "Run the build again to go on from here.",
            )),
            None => Ok(()),
        }
    }

    /// Notes a failure, and returns the first that there has been.
    pub fn fail(&self, failure: Failure) -> Failure {
        match &self.first_failure {
            Some(first) => first.get_or_init(|| failure).clone(),
            None => failure,
        }
    }

    /// Runs one request to its end. The caller may itself be on a thread of any other runtime.
    pub fn run<T, Request>(
        &self,
        limits: Limits,
        start: impl FnOnce(Arc<dyn ObjectStore>) -> Request,
    ) -> Result<T, Failure>
    where
        T: Send + 'static,
        Request: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        let check = || if limits == Limits::Kept { self.check() } else { Ok(()) };
        let send = || {
            check()?;
            let store = self.store.get_or_init(|| credentials::connect(&self.address, self.clock.clone())).clone()?;
            let slots = (limits == Limits::Kept).then(|| self.slots.clone());
            let (request, (sender, answer)) = (start(store), sync_channel(1));
            let task = RUNTIME.as_ref().map_err(Clone::clone)?.spawn(async move {
                let _slot = if let Some(slots) = slots { slots.acquire_owned().await.ok() } else { None };
                let _ = sender.send(request.await);
            });
            loop {
                match answer.recv_timeout(CHECK_PAUSE) {
                    Ok(outcome) => return outcome.map_err(|error| Failure::of(&error, self.address.service)),
                    // A write that went on retrying could land after those of the run that takes over.
                    Err(RecvTimeoutError::Timeout) => check().inspect_err(|_| task.abort())?,
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(Failure::new("an internal error ended the request", "Please report this."));
                    }
                }
            }
        };
        send().map_err(|failure| if limits == Limits::Kept { self.fail(failure) } else { failure })
    }
}
