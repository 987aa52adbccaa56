//! Sending changes in batches, on threads of their own, while the next batch gathers.
//!
//! A batch sends its new files first, then its replacements, and then its removals. A client can reach a new file only
//! through an index that is replaced, so no index is seen before the files that it names.

use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::JoinHandle;

use tinsmith_bucket::internal::{Bucket, Condition, lock, with_remedy};
use tinsmith_quantized_mesh::MAX_TILE_BYTES;

use super::headers::headers_for;
use super::safeguards::Safeguards;
use crate::error::WriteError;

/// Connections stand idle for about two round trips between batches, which this many in a batch make up for.
const FILES_PER_CONNECTION: usize = 64;

pub(super) enum Change {
    Add(Vec<u8>),
    Replace(Vec<u8>),
    Remove,
}

#[derive(Default)]
struct Batch {
    changes: BTreeMap<String, Change>,
    bytes: usize,
}

struct Sender {
    folder: Bucket,
    safeguards: Safeguards,
    failure: AssertUnwindSafe<OnceLock<WriteError>>,
}

/// The thread of the batch that is on its way.
type Sending = Option<JoinHandle<()>>;

pub(super) struct Uploads {
    sender: Arc<Sender>,
    waiting: Mutex<Batch>,
    sending: Mutex<Sending>,
}

impl Uploads {
    pub fn new(folder: Bucket, safeguards: Safeguards) -> Self {
        let sender = Arc::new(Sender { folder, safeguards, failure: Default::default() });
        Self { sender, waiting: Mutex::default(), sending: Mutex::default() }
    }

    fn is_full(&self) -> bool {
        let waiting = lock(&self.waiting);
        waiting.bytes >= self.sender.safeguards.waiting_bytes
            || waiting.changes.len() >= FILES_PER_CONNECTION * self.sender.folder.connections()
    }

    /// Adds a change to the next batch. If that is full, it waits until the batch before it has been sent.
    pub fn push(&self, name: &str, change: Change) -> Result<(), WriteError> {
        {
            let mut waiting = lock(&self.waiting);
            if let Change::Add(bytes) | Change::Replace(bytes) = &change {
                waiting.bytes += bytes.len();
            }
            waiting.changes.insert(name.to_owned(), change);
        }
        if self.is_full() {
            let mut sending = lock(&self.sending);
            // Another thread may have started it meanwhile.
            if self.is_full() {
                self.start_batch(&mut sending)?;
            }
        }
        self.sender.check()
    }

    /// Waits until every change so far has been made.
    pub fn commit(&self) -> Result<(), WriteError> {
        let mut sending = lock(&self.sending);
        self.start_batch(&mut sending)?;
        self.wait_for(&mut sending)
    }

    /// Makes one change by itself, after all that came before it and before all that follow.
    pub fn change_in_order(&self, name: &str, change: Change) -> Result<(), WriteError> {
        self.commit()?;
        self.push(name, change)?;
        self.commit()
    }

    fn wait_for(&self, sending: &mut Sending) -> Result<(), WriteError> {
        sending.take().map_or(Ok(()), JoinHandle::join).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        self.sender.check()
    }

    fn start_batch(&self, sending: &mut Sending) -> Result<(), WriteError> {
        self.wait_for(sending)?;
        let (batch, sender) = (std::mem::take(&mut *lock(&self.waiting)), self.sender.clone());
        if !batch.changes.is_empty() {
            let started = std::thread::Builder::new().spawn(move || sender.note(sender.send(&batch)));
            let started = started.map(|thread| *sending = Some(thread));
            self.sender.note(started.map_err(WriteError::of(&self.sender.folder.path_of(""), "written")));
        }
        self.sender.check()
    }
}

impl Drop for Uploads {
    /// No write may be on its way once the caller has given up its hold on the tileset.
    fn drop(&mut self) {
        let _ = lock(&self.sending).take().map(JoinHandle::join);
    }
}

impl Sender {
    fn check(&self) -> Result<(), WriteError> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    fn note(&self, outcome: Result<(), WriteError>) {
        if let Err(failure) = outcome {
            self.failure.get_or_init(|| failure);
        }
    }

    fn send(&self, batch: &Batch) -> Result<(), WriteError> {
        let tileset = self.folder.path_of("");
        (self.safeguards.before_changes.0)().map_err(WriteError::of(&tileset, "written"))?;
        let (mut additions, mut replacements, mut removals) = (Vec::new(), Vec::new(), Vec::new());
        for (name, change) in &batch.changes {
            match change {
                Change::Add(bytes) => additions.push((name, bytes)),
                Change::Replace(bytes) => replacements.push((name, bytes)),
                Change::Remove => removals.push(name.clone()),
            }
        }
        let needs_replacing = self.folder.in_parallel(&additions, |(name, bytes)| {
            self.add(name, bytes).map_err(|cause| WriteError::of(&self.folder.path_of(name), "written")(cause))
        })?;
        replacements
            .extend(additions.into_iter().zip(needs_replacing).filter_map(|(file, needs)| needs.then_some(file)));
        self.folder.in_parallel(&replacements, |(name, bytes)| {
            let written = self.folder.write(name, bytes, headers_for(name, bytes), Condition::Anything);
            written.map_err(|cause| WriteError::of(&self.folder.path_of(name), "written")(cause))
        })?;
        self.folder.remove(&removals).map_err(WriteError::of(&tileset, "cleared of stale tiles"))
    }

    /// Writes a file if its name is free. Returns whether there is one already, which it is to replace.
    fn add(&self, name: &str, bytes: &[u8]) -> std::io::Result<bool> {
        if self.folder.write(name, bytes, headers_for(name, bytes), Condition::Nothing)?.is_some() {
            return Ok(false);
        }
        match self.folder.read(name, MAX_TILE_BYTES as u64)? {
            Some((_, found)) if found == bytes => Ok(self.safeguards.rewrites_equal_files),
            Some((_, found)) if !(self.safeguards.may_replace)(name, &found) => Err(with_remedy(
                "it was not written by Tinsmith, so it is not replaced",
                "Choose an empty output folder, or pass --force.",
            )),
            _ => Ok(true),
        }
    }
}
