//! Reading, writing, listing and removing the objects under one prefix.

mod large_files;
mod parallel;

use std::fmt::Display;
use std::io;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::SystemTime;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use object_store::path::Path as Key;
use object_store::{
    Attribute, Attributes, Error, GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode, PutOptions,
    UpdateVersion,
};

pub use large_files::part_count;

use super::address::{Address, Service};
use super::failure::Failure;
use super::session::{Limits, Session};
use super::transport::AsStored;
use parallel::on_threads;

/// As many objects as the services list in one answer.
const PAGE_OBJECTS: usize = 1000;
/// As many as Azure removes in one request. S3 takes more, and Google's store only one.
const REMOVALS_AT_ONCE: usize = 256;

/// A folder in a bucket. Names are relative to it. Copies share their connections and their limits.
#[derive(Clone)]
pub struct Bucket {
    /// A panic leaves at most a request unanswered.
    pub(super) session: Arc<AssertUnwindSafe<Session>>,
    address: Address,
    limits: Limits,
}

/// What tells one content of an object from the next.
#[derive(Clone, Debug)]
pub struct Version {
    pub etag: String,
    /// Google's store makes conditions on this, and not on the ETag.
    generation: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Object {
    pub name: String,
    pub length: u64,
    /// By the store's clock.
    pub modified: SystemTime,
    pub version: Version,
}

/// What the store is to send with an object.
#[derive(Clone, Copy)]
pub struct Headers {
    pub content_type: &'static str,
    pub is_gzipped: bool,
    pub cache_control: &'static str,
}

impl Headers {
    /// For objects that only Tinsmith reads.
    pub const PRIVATE: Self =
        Self { content_type: "application/octet-stream", is_gzipped: false, cache_control: "no-store" };

    fn attributes(self) -> Attributes {
        let always = [(Attribute::ContentType, self.content_type), (Attribute::CacheControl, self.cache_control)];
        always.into_iter().chain(self.is_gzipped.then_some((Attribute::ContentEncoding, "gzip"))).collect()
    }
}

/// What must be there for a write to take place.
#[derive(Clone, Copy)]
pub enum Condition<'a> {
    Anything,
    Nothing,
    Version(&'a Version),
}

fn if_found<T>(outcome: object_store::Result<T>) -> object_store::Result<Option<T>> {
    match outcome {
        Err(Error::NotFound { .. }) => Ok(None),
        other => other.map(Some),
    }
}

impl Version {
    fn new(etag: Option<String>, generation: Option<String>) -> Self {
        Self { etag: etag.unwrap_or_default(), generation }
    }
}

impl Bucket {
    /// For a reader, such as a server, which goes on after a request has failed. It sends nothing yet.
    pub fn for_reading(address: &Address, connections: usize) -> Self {
        Self::new(address, Session::new(address.clone(), connections, false))
    }

    /// For a build. The first request that fails, fails all after it, so that no failure can pass for an absence.
    pub fn for_writing(address: &Address, connections: usize) -> Self {
        Self::new(address, Session::new(address.clone(), connections, true))
    }

    fn new(address: &Address, session: Session) -> Self {
        Self { session: Arc::new(AssertUnwindSafe(session)), address: address.clone(), limits: Limits::Kept }
    }

    /// A folder inside this one.
    pub fn folder(&self, name: &str) -> Self {
        Self { address: self.address.join(name), ..self.clone() }
    }

    pub(super) fn without_limits(&self) -> Self {
        Self { limits: Limits::Waived, ..self.clone() }
    }

    pub fn connections(&self) -> usize {
        self.session.connections
    }

    /// How to name an object in a message.
    pub fn path_of(&self, name: &str) -> PathBuf {
        self.address.join(name).to_path()
    }

    /// Fails if a request of a build has failed, or its lease has lapsed.
    pub fn check(&self) -> io::Result<()> {
        Ok(self.session.check()?)
    }

    /// Fails a build for a reason of the caller's, as if a request had failed.
    pub fn fail(&self, cause: impl Display, remedy: &str) -> io::Error {
        self.session.fail(Failure::new(cause, remedy)).into()
    }

    fn key(&self, name: &str) -> io::Result<Key> {
        let unnamable = |_| io::Error::new(io::ErrorKind::NotFound, "no object can have that name");
        Key::parse(self.address.join(name).key).map_err(unnamable)
    }

    fn run<T, Request>(&self, start: impl FnOnce(Arc<dyn ObjectStore>) -> Request) -> io::Result<T>
    where
        T: Send + 'static,
        Request: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        Ok(self.session.run(self.limits, start)?)
    }

    fn name_of(&self, key: &Key) -> String {
        key.as_ref().strip_prefix(&self.address.key).unwrap_or_default().trim_start_matches('/').to_owned()
    }

    fn describe(&self, meta: ObjectMeta) -> Object {
        let (name, version) = (self.name_of(&meta.location), Version::new(meta.e_tag, meta.version));
        Object { name, length: meta.size, modified: meta.last_modified.into(), version }
    }

    /// The options under which an object comes as it is stored. A server may gzip JSON of its own accord if it may.
    fn as_stored(name: &str) -> GetOptions {
        let mut options = GetOptions::default();
        if name.ends_with(".terrain") || name.ends_with(".b3dm") {
            options.extensions.insert(AsStored);
        }
        options
    }

    /// `None` if there is no such object.
    pub fn status(&self, name: &str) -> io::Result<Option<Object>> {
        let (key, options) = (self.key(name)?, Self::as_stored(name).with_head(true));
        let found = self.run(|store| async move { if_found(store.get_opts(&key, options).await) })?;
        Ok(found.map(|found| self.describe(found.meta)))
    }

    /// `None` if there is no such object. One of over `most_bytes` is an error.
    pub fn read(&self, name: &str, most_bytes: u64) -> io::Result<Option<(Object, Vec<u8>)>> {
        let (key, options) = (self.key(name)?, Self::as_stored(name));
        let found = self.run(|store| async move {
            let Some(found) = if_found(store.get_opts(&key, options).await)? else { return Ok(None) };
            let meta = found.meta.clone();
            Ok(Some((meta, if found.meta.size > most_bytes { None } else { Some(found.bytes().await?) })))
        })?;
        let too_long = || io::Error::other(format!("it is larger than the limit of {} MiB", most_bytes >> 20));
        found.map(|(meta, bytes)| Ok((self.describe(meta), bytes.ok_or_else(too_long)?.into()))).transpose()
    }

    /// A part of an object, which must lie within it. `None` if the object has been replaced or removed.
    pub fn read_range(&self, object: &Object, range: Range<u64>) -> io::Result<Option<Vec<u8>>> {
        if range.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let (key, options) = (self.key(&object.name)?, GetOptions::default().with_range(Some(range)));
        let wanted = object.version.etag.trim_matches('"').to_owned();
        self.run(|store| async move {
            // Comparing here needs nothing of the store. Azure quotes an ETag in a header, but not in a listing.
            let is_wanted = |etag: &Option<String>| etag.as_deref().unwrap_or_default().trim_matches('"') == wanted;
            match if_found(store.get_opts(&key, options).await)? {
                Some(found) if is_wanted(&found.meta.e_tag) => Ok(Some(found.bytes().await?.into())),
                _ => Ok(None),
            }
        })
    }

    /// Writes an object in one step. `None` if the condition does not hold, which may be because an earlier try of
    /// this very write took place and its answer was lost.
    pub fn write(
        &self,
        name: &str,
        bytes: &[u8],
        headers: Headers,
        condition: Condition,
    ) -> io::Result<Option<Version>> {
        let (key, bytes) = (self.key(name)?, Bytes::copy_from_slice(bytes));
        let mode = match condition {
            Condition::Anything => PutMode::Overwrite,
            Condition::Nothing => PutMode::Create,
            Condition::Version(Version { etag, generation }) => {
                PutMode::Update(UpdateVersion { e_tag: Some(etag.clone()), version: generation.clone() })
            }
        };
        let options = move |mode| PutOptions { mode, attributes: headers.attributes(), ..PutOptions::default() };
        let session = self.session.clone();
        self.run(|store| async move {
            let outcome = match store.put_opts(&key, bytes.clone().into(), options(mode.clone())).await {
                // The user has said that the store has no conditional writes. Looking first is the next best.
                Err(Error::NotImplemented { .. }) => {
                    session.has_dropped_conditions.store(true, Ordering::Relaxed);
                    if mode == PutMode::Create && if_found(store.head(&key).await)?.is_some() {
                        return Ok(None);
                    }
                    store.put_opts(&key, bytes.into(), options(PutMode::Overwrite)).await
                }
                outcome => outcome,
            };
            match outcome {
                Err(Error::AlreadyExists { .. } | Error::Precondition { .. }) => Ok(None),
                Err(Error::NotFound { .. }) if matches!(mode, PutMode::Update(_)) => Ok(None),
                outcome => outcome.map(|written| Some(Version::new(written.e_tag, written.version))),
            }
        })
    }

    /// Visits every object at any depth, a page at a time, in the order of their names.
    pub fn each_page(&self, visit: &mut dyn FnMut(Vec<Object>) -> io::Result<()>) -> io::Result<()> {
        let prefix = self.key("")?;
        let mut pages = self.run(|store| async move { Ok(store.list(Some(&prefix)).chunks(PAGE_OBJECTS)) })?;
        loop {
            let (page, rest) = self.run(|_| async move {
                let page = pages.next().await.map(|page| page.into_iter().collect::<Result<Vec<_>, _>>());
                Ok((page.transpose()?, pages))
            })?;
            let Some(page) = page else { return Ok(()) };
            // Some tools mark a folder by an empty object of its name.
            visit(page.into_iter().map(|meta| self.describe(meta)).filter(|object| !object.name.is_empty()).collect())?;
            pages = rest;
        }
    }

    /// Every object at any depth.
    pub fn objects(&self) -> io::Result<Vec<Object>> {
        let mut objects = Vec::new();
        self.each_page(&mut |page| {
            objects.extend(page);
            Ok(())
        })?;
        Ok(objects)
    }

    /// The objects that are directly in this folder, and the names of the folders in it.
    pub fn entries(&self) -> io::Result<(Vec<Object>, Vec<String>)> {
        let prefix = self.key("")?;
        let listed = self.run(|store| async move { store.list_with_delimiter(Some(&prefix)).await })?;
        let objects =
            listed.objects.into_iter().map(|meta| self.describe(meta)).filter(|object| !object.name.is_empty());
        Ok((objects.collect(), listed.common_prefixes.iter().map(|folder| self.name_of(folder)).collect()))
    }

    /// Removes those of the objects that are there.
    pub fn remove(&self, names: &[String]) -> io::Result<()> {
        let batch_size = if self.address.service == Service::Google { 1 } else { REMOVALS_AT_ONCE };
        let remove_batch = |names: &&[String]| {
            let keys = names.iter().map(|name| self.key(name)).collect::<io::Result<Vec<_>>>()?;
            self.run(|store| async move {
                let outcomes: Vec<_> = store.delete_stream(stream::iter(keys).map(Ok).boxed()).collect().await;
                outcomes.into_iter().try_for_each(|outcome| if_found(outcome).map(drop))
            })
        };
        self.in_parallel(&names.chunks(batch_size).collect::<Vec<_>>(), remove_batch).map(drop)
    }

    /// Does `work` for each item, `connections` at a time, until the first failure. The results are in the items' order.
    pub fn in_parallel<Item: Sync, T: Send, E: Send>(
        &self,
        items: &[Item],
        work: impl Fn(&Item) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, E> {
        on_threads(self.connections(), items, work)
    }
}
