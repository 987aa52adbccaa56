//! A store on loopback that speaks enough of S3 and of Google's dialect of it, and fails when it is told to. Its one bucket is a folder, so tests can
//! look at the objects as files.

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, SystemTime};

use chrono::{DateTime, Utc};

pub const BUCKET: &str = "s3://site";
pub const SECRET: &str = "dummy-secret-of-the-tests";
pub const TOKEN: &str = "dummy-token-of-the-tests";
/// Far fewer than S3 lists at once, so that a small tileset takes several pages.
const PAGE_OBJECTS: usize = 100;

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    /// The object's name, which is empty for a request to the bucket.
    pub key: String,
    pub query: BTreeMap<String, String>,
    /// Their names are in lower case.
    pub headers: BTreeMap<String, String>,
    /// How many requests were waiting for an answer when it came, with itself.
    pub under_way: usize,
}

impl Request {
    pub fn is_about_tile(&self) -> bool {
        self.key.split('/').nth(1).is_some_and(|level| level.parse::<u8>().is_ok())
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// It does nothing, and its answer repeats the request's headers, as S3's do.
    Status(u16),
    /// It does nothing, and closes the connection.
    HangUp,
    /// It does what was asked, and then answers 500.
    LostAnswer,
    /// It does what was asked, and closes the connection halfway through the answer.
    BreakOff,
    NoConditions,
    Late(Duration),
}

type Faults = Box<dyn FnMut(&Request) -> Option<Fault> + Send>;

struct Shared {
    root: PathBuf,
    faults: Faults,
    requests: Vec<Request>,
    waiting: usize,
    connections: usize,
    /// The parts of each unfinished upload, by the object's name.
    uploads: BTreeMap<String, BTreeMap<u32, Vec<u8>>>,
}

/// It runs until the tests end.
pub struct Store {
    pub url: String,
    shared: Arc<Mutex<Shared>>,
}

struct Answer {
    status: u16,
    headers: String,
    body: Vec<u8>,
}

impl Store {
    pub fn over(root: &Path) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (requests, waiting, connections, uploads) = Default::default();
        let shared = Shared { root: root.into(), faults: Box::new(|_| None), requests, waiting, connections, uploads };
        let store =
            Self { url: format!("http://{}", listener.local_addr().unwrap()), shared: Arc::new(Mutex::new(shared)) };
        let shared = store.shared.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let shared = shared.clone();
                shared.lock().unwrap().connections += 1;
                std::thread::spawn(move || {
                    let mut reader = BufReader::new(&stream);
                    while serve_one(&mut reader, &shared).is_some() {}
                    shared.lock().unwrap().connections -= 1;
                });
            }
        });
        store
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap()
    }

    /// Sends a command's requests here, with dummy keys, whatever the environment says.
    pub fn serve(&self, command: &mut Command) {
        let inherited = std::env::vars_os().map(|(name, _)| name);
        for name in inherited.filter(|name| name.as_encoded_bytes().starts_with(b"AWS_")) {
            command.env_remove(name);
        }
        let keys = [("AWS_ACCESS_KEY_ID", "dummy"), ("AWS_SECRET_ACCESS_KEY", SECRET), ("AWS_SESSION_TOKEN", TOKEN)];
        command.envs(keys).env("AWS_ENDPOINT_URL", &self.url).env("NO_PROXY", "127.0.0.1");
        command.env("AWS_CONFIG_FILE", "/dev/null").env("AWS_SHARED_CREDENTIALS_FILE", "/dev/null");
        command.env("STORAGE_EMULATOR_HOST", &self.url);
        // GDAL's names for the same.
        command.env("AWS_S3_ENDPOINT", self.url.trim_start_matches("http://"));
        command.env("AWS_HTTPS", "NO").env("AWS_VIRTUAL_HOSTING", "FALSE");
    }

    pub fn fail(&self, faults: impl FnMut(&Request) -> Option<Fault> + Send + 'static) {
        self.shared().faults = Box::new(faults);
    }

    pub fn recover(&self) {
        self.fail(|_| None);
    }

    /// Those since it was last asked.
    pub fn requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.shared().requests)
    }

    /// Waits for what killed runs have sent, and then makes their leases an hour old.
    pub fn outlast_leases(&self, work_folder: &Path) {
        while self.shared().connections > 0 {
            std::thread::sleep(Duration::from_millis(2));
        }
        for lease in fs::read_dir(work_folder.join("leases")).into_iter().flatten() {
            let long_ago = SystemTime::now() - Duration::from_secs(3600);
            fs::File::open(lease.unwrap().path()).unwrap().set_modified(long_ago).unwrap();
        }
    }
}

fn decoded(text: &str) -> String {
    percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned()
}

/// The bucket, the request and its body.
fn read_request(reader: &mut BufReader<&TcpStream>) -> Option<(String, Request, Vec<u8>)> {
    let lines: Vec<_> = reader.lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let (method, target) = lines.first()?.rsplit_once(' ')?.0.split_once(" /")?;
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let (bucket, key) = path.split_once('/').unwrap_or((path, ""));
    let pairs = query.split('&').map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    let headers = lines[1..].iter().filter_map(|line| line.split_once(": "));
    let request = Request {
        method: method.to_owned(),
        key: decoded(key),
        query: pairs.map(|(name, value)| (name.to_owned(), decoded(&value.replace('+', " ")))).collect(),
        headers: headers.map(|(name, value)| (name.to_lowercase(), value.to_owned())).collect(),
        under_way: 0,
    };
    let mut body = vec![0; request.headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
    // A killed client may leave a request without the end of its headers.
    let is_whole = request.headers.contains_key("host") && reader.read_exact(&mut body).is_ok();
    is_whole.then(|| (bucket.to_owned(), request, body))
}

/// `None` once the connection is to be closed.
fn serve_one(reader: &mut BufReader<&TcpStream>, shared: &Mutex<Shared>) -> Option<()> {
    let (bucket, mut request, body) = read_request(reader)?;
    let fault = {
        let mut shared = shared.lock().unwrap();
        shared.waiting += 1;
        request.under_way = shared.waiting;
        shared.requests.push(request.clone());
        (shared.faults)(&request)
    };
    match fault {
        Some(Fault::Late(delay)) => std::thread::sleep(delay),
        Some(Fault::NoConditions) => request.headers.retain(|name, _| !name.starts_with("if-")),
        _ => {}
    }
    let mut shared = shared.lock().unwrap();
    shared.waiting -= 1;
    let answer = match fault {
        Some(Fault::HangUp) => return None,
        Some(Fault::Status(status)) => refusal(status, "AsPlanned", &format!("{:?}", request.headers)),
        _ if !BUCKET.ends_with(&format!("/{bucket}")) => refusal(404, "NoSuchBucket", ""),
        _ => shared.act(&request, body),
    };
    drop(shared);
    let Answer { status, headers, body } =
        if matches!(fault, Some(Fault::LostAnswer)) { refusal(500, "InternalError", "") } else { answer };
    let head = format!("HTTP/1.1 {status} S\r\nContent-Length: {}\r\n{headers}\r\n", body.len());
    let bytes = [head.as_bytes(), if request.method == "HEAD" { &[] } else { &body }].concat();
    let breaks_off = matches!(fault, Some(Fault::BreakOff));
    let sent = if breaks_off { bytes.len() - body.len().max(2).div_ceil(2).min(bytes.len()) } else { bytes.len() };
    reader.get_mut().write_all(&bytes[..sent]).ok().filter(|()| !breaks_off)
}

fn refusal(status: u16, code: &str, detail: &str) -> Answer {
    Answer { status, ..xml(format!("<Error><Code>{code}</Code><Message>{detail}</Message></Error>")) }
}

fn xml(text: String) -> Answer {
    Answer { status: 200, headers: String::new(), body: text.into_bytes() }
}

fn etag(bytes: &[u8]) -> String {
    format!("\"{}\"", &blake3::hash(bytes).to_hex()[..32])
}

/// Google's name for a version, which is 0 where there is no object.
fn generation(bytes: Option<&[u8]>) -> String {
    bytes.map_or(0, |bytes| u64::from_str_radix(&etag(bytes)[1..13], 16).unwrap()).to_string()
}

fn version_headers(bytes: &[u8]) -> String {
    format!("ETag: {}\r\nx-goog-generation: {}\r\n", etag(bytes), generation(Some(bytes)))
}

fn with_etag(bytes: &[u8]) -> Answer {
    Answer { status: 200, headers: version_headers(bytes), body: Vec::new() }
}

fn modified(path: &Path) -> DateTime<Utc> {
    path.metadata().unwrap().modified().unwrap().into()
}

impl Shared {
    fn act(&mut self, request: &Request, body: Vec<u8>) -> Answer {
        let (key, has) = (&request.key, |name: &str| request.query.contains_key(name));
        let present = fs::read(self.root.join(key)).ok();
        match &*request.method {
            "GET" if has("list-type") => self.list(&request.query),
            "GET" | "HEAD" => present.map_or(refusal(404, "NoSuchKey", ""), |bytes| self.get(request, bytes)),
            "POST" if has("delete") => {
                let text = String::from_utf8(body).unwrap();
                let keys: Vec<_> = text.split("<Key>").skip(1).map(|rest| rest.split('<').next().unwrap()).collect();
                keys.iter().for_each(|key| self.remove(key));
                let deleted: String = keys.iter().map(|key| format!("<Deleted><Key>{key}</Key></Deleted>")).collect();
                xml(format!("<DeleteResult>{deleted}</DeleteResult>"))
            }
            "POST" if has("uploads") => {
                self.uploads.insert(key.clone(), BTreeMap::new());
                xml("<InitiateMultipartUploadResult><UploadId>1</UploadId></InitiateMultipartUploadResult>".into())
            }
            "PUT" if has("partNumber") => {
                let answer = with_etag(&body);
                self.uploads.get_mut(key).unwrap().insert(request.query["partNumber"].parse().unwrap(), body);
                answer
            }
            "POST" => {
                if let Some(parts) = self.uploads.remove(key) {
                    self.put(key, &parts.into_values().collect::<Vec<_>>().concat());
                }
                let etag = etag(&fs::read(self.root.join(key)).unwrap());
                xml(format!("<CompleteMultipartUploadResult><ETag>{etag}</ETag></CompleteMultipartUploadResult>"))
            }
            "DELETE" => {
                if self.uploads.remove(key).is_none() {
                    self.remove(key);
                }
                xml(String::new())
            }
            _ => {
                let wanted = request.headers.get("if-match");
                let wanted_generation = request.headers.get("x-goog-if-generation-match");
                let is_refused = wanted_generation.is_some_and(|wanted| *wanted != generation(present.as_deref()))
                    || request.headers.contains_key("if-none-match") && present.is_some()
                    || wanted.is_some() && wanted != present.as_deref().map(etag).as_ref();
                if is_refused { refusal(412, "PreconditionFailed", "") } else { self.put(key, &body) }
            }
        }
    }

    fn get(&self, request: &Request, bytes: Vec<u8>) -> Answer {
        let date = modified(&self.root.join(&request.key)).to_rfc2822();
        let headers = format!("{}Last-Modified: {date}\r\n", version_headers(&bytes));
        let Some(range) = request.headers.get("range") else { return Answer { status: 200, headers, body: bytes } };
        let (first, last) = range.trim_start_matches("bytes=").split_once('-').unwrap();
        let [first, last] = [first, last].map(|byte| byte.parse().unwrap_or(usize::MAX).min(bytes.len() - 1));
        let headers = format!("{headers}Content-Range: bytes {first}-{last}/{}\r\n", bytes.len());
        Answer { status: 206, headers, body: bytes[first..=last].to_vec() }
    }

    fn put(&self, key: &str, bytes: &[u8]) -> Answer {
        let path = self.root.join(key);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
        with_etag(bytes)
    }

    fn remove(&self, key: &str) {
        let path = self.root.join(key);
        let _ = fs::remove_file(&path);
        let _ = path.ancestors().skip(1).take(key.matches('/').count()).try_for_each(fs::remove_dir);
    }

    /// A folder is named with a final slash.
    fn names_in(&self, folder: &str, goes_deeper: bool) -> Vec<String> {
        let of_entry = |entry: fs::DirEntry| match format!("{folder}{}", entry.file_name().to_str().unwrap()) {
            name if !entry.path().is_dir() => vec![name],
            name if goes_deeper => self.names_in(&format!("{name}/"), true),
            name => vec![format!("{name}/")],
        };
        fs::read_dir(self.root.join(folder)).into_iter().flatten().flatten().flat_map(of_entry).collect()
    }

    fn list(&self, query: &BTreeMap<String, String>) -> Answer {
        let mut names =
            self.names_in(query.get("prefix").map_or("", |prefix| prefix), !query.contains_key("delimiter"));
        names.retain(|name| Some(name) > query.get("continuation-token"));
        names.sort();
        let describe = |name: &String| match fs::read(self.root.join(name)) {
            Ok(bytes) => format!(
                "<Contents><Key>{name}</Key><Size>{}</Size><ETag>{}</ETag><LastModified>{}</LastModified></Contents>",
                bytes.len(),
                etag(&bytes),
                modified(&self.root.join(name)).to_rfc3339()
            ),
            Err(_) => String::new(),
        };
        let page = &names[..names.len().min(PAGE_OBJECTS)];
        let objects: String = page.iter().map(describe).collect();
        let folders = page.iter().filter(|name| name.ends_with('/'));
        let folders: String =
            folders.map(|name| format!("<CommonPrefixes><Prefix>{name}</Prefix></CommonPrefixes>")).collect();
        let next = page.last().filter(|_| page.len() < names.len());
        let next = next.map_or(String::new(), |last| format!("<NextContinuationToken>{last}</NextContinuationToken>"));
        xml(format!("<ListBucketResult>{objects}{folders}{next}</ListBucketResult>"))
    }
}
