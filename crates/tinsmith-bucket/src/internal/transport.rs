//! One request over HTTP, with its retries.
//!
//! `object_store` signs the requests and reads the answers. The retries are ours, because it does not repeat a
//! conditional write or a listing whose connection was cut, and because its errors quote the server.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use bytes::Bytes;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService, ReqwestConnector,
};
use object_store::{ClientOptions, HeaderValue};

use super::failure::{RequestFault, error_code, is_missing_bucket, root_cause};
use super::mutex::lock;

/// With the pauses doubling, a store may be down for about half a minute. GDAL's variables set both, as for sources.
const DEFAULT_RETRIES: u32 = 7;
const DEFAULT_FIRST_PAUSE: f64 = 0.25;
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A server that has never answered is more likely misnamed than down.
const RETRIES_BEFORE_FIRST_ANSWER: u32 = 3;
/// A request may take this long, and as long again as its bytes need at the slowest rate.
const TIMEOUT: Duration = Duration::from_secs(30);
const SLOWEST_BYTES_PER_SECOND: u64 = 20_000;
/// A longer answer is handed on unread, so that the caller can refuse it. Large files are read in smaller parts.
const MOST_BUFFERED_BYTES: u64 = 128 << 20;

/// Marks a request for a tile. Unless it accepts gzip, Google's and Cloudflare's stores inflate a gzipped object.
#[derive(Clone, Copy)]
pub(super) struct AsStored;

/// The `Date` of the store's latest answer, and this machine's time when that came.
#[derive(Debug, Default)]
pub(super) struct ServerClock(Mutex<Option<[SystemTime; 2]>>);

impl ServerClock {
    /// It is this machine's time if the store gives no dates.
    pub fn now(&self) -> SystemTime {
        let latest = *lock(&self.0);
        latest.map_or_else(SystemTime::now, |[stated, came]| stated + came.elapsed().unwrap_or_default())
    }

    fn note(&self, date: &str) {
        if let Ok(stated) = chrono::DateTime::parse_from_rfc2822(date) {
            *lock(&self.0) = Some([stated.into(), SystemTime::now()]);
        }
    }
}

#[derive(Debug)]
pub(super) struct Connector(pub Arc<ServerClock>);

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let variable = |name| std::env::var(name).ok()?.trim().parse::<f64>().ok().filter(|number| *number >= 0.0);
        Ok(HttpClient::new(Transport {
            client: ReqwestConnector::default().connect(&options.clone().with_timeout_disabled())?,
            clock: self.0.clone(),
            retries: variable("GDAL_HTTP_MAX_RETRY").map_or(DEFAULT_RETRIES, |count| count as u32),
            first_pause_seconds: variable("GDAL_HTTP_RETRY_DELAY").unwrap_or(DEFAULT_FIRST_PAUSE),
            has_answered: AtomicBool::new(false),
        }))
    }
}

#[derive(Debug)]
struct Transport {
    client: HttpClient,
    clock: Arc<ServerClock>,
    retries: u32,
    first_pause_seconds: f64,
    has_answered: AtomicBool,
}

fn header<'a>(response: &'a HttpResponse, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

async fn within_time_for<T>(bytes: u64, work: impl Future<Output = Result<T, HttpError>>) -> Result<T, String> {
    match tokio::time::timeout(TIMEOUT + Duration::from_secs(bytes / SLOWEST_BYTES_PER_SECOND), work).await {
        Ok(outcome) => outcome.map_err(|error| root_cause(&error)),
        Err(_) => Err("it took too long".to_owned()),
    }
}

impl Transport {
    async fn attempt(&self, request: HttpRequest) -> Result<HttpResponse, RequestFault> {
        let uri = request.uri();
        let host =
            uri.host().unwrap_or_default().to_owned() + &uri.port().map_or(String::new(), |port| format!(":{port}"));
        let unanswered = |cause| RequestFault::Unanswered { host: host.clone(), cause };
        let sent_bytes = request.body().content_length() as u64;
        let response = within_time_for(sent_bytes, self.client.execute(request)).await.map_err(unanswered)?;
        self.has_answered.store(true, Ordering::Relaxed);
        header(&response, "date").into_iter().for_each(|date| self.clock.note(date));
        let length = header(&response, "content-length").and_then(|length| length.parse().ok()).unwrap_or(0);
        if response.status().is_success() && length > MOST_BUFFERED_BYTES {
            return Ok(response);
        }

        let is_word = |region: &&str| region.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
        let bucket_region = header(&response, "x-amz-bucket-region").filter(is_word).map(str::to_owned);
        let (head, body) = response.into_parts();
        let body = within_time_for(length, body.bytes()).await.map_err(unanswered)?;
        if head.status.is_success() {
            return Ok(HttpResponse::from_parts(head, body.into()));
        }
        let (status, code) = (head.status.as_u16(), error_code(&body));
        // These tell that an object is missing or is another than was expected, which `object_store` reports as such.
        let is_about_object =
            matches!(status, 304 | 404 | 412) && !is_missing_bucket(&code) || code == "BlobAlreadyExists";
        match is_about_object {
            true => Ok(HttpResponse::from_parts(head, Bytes::from(code).into())),
            false => Err(RequestFault::Refused { host, status, code, bucket_region }),
        }
    }

    fn pause_before_retry(&self, retry: u32) -> Duration {
        // The spread keeps many connections from coming back at one moment.
        let seconds = self.first_pause_seconds * 2f64.powi(retry as i32) * (0.75 + fastrand::f64() / 2.0);
        Duration::try_from_secs_f64(seconds).map_or(LONGEST_PAUSE, |pause| pause.min(LONGEST_PAUSE))
    }
}

fn may_pass(fault: &RequestFault) -> bool {
    match fault {
        RequestFault::Refused { status: 501, .. } => false,
        RequestFault::Refused { status: 408 | 429 | 500.., .. } | RequestFault::Unanswered { .. } => true,
        RequestFault::Refused { code, .. } => matches!(&**code, "RequestTimeout" | "ConditionalRequestConflict"),
    }
}

#[async_trait]
impl HttpService for Transport {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if request.extensions().get::<AsStored>().is_some() {
            request.headers_mut().insert("accept-encoding", HeaderValue::from_static("gzip"));
        }
        let mut retry = 0;
        loop {
            let fault = match self.attempt(request.clone()).await {
                Ok(response) => return Ok(response),
                Err(fault) => fault,
            };
            let is_unknown = !self.has_answered.load(Ordering::Relaxed);
            if !may_pass(&fault) || retry >= self.retries || is_unknown && retry >= RETRIES_BEFORE_FIRST_ANSWER {
                return Err(HttpError::new(HttpErrorKind::Unknown, fault));
            }
            tokio::time::sleep(self.pause_before_retry(retry)).await;
            retry += 1;
        }
    }
}
