//! A web server on loopback for a site's `www` folder, which fails when it is told to.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crate::site::Site;

#[derive(Clone, Debug)]
pub struct Request {
    /// With its query.
    pub path: String,
    pub is_head: bool,
    /// The first and the last byte.
    pub range: Option<[usize; 2]>,
    pub if_match: Option<String>,
    pub headers: Vec<String>,
    /// How many requests were waiting for an answer when it came, with itself.
    pub under_way: usize,
}

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Status(u16),
    /// It answers 429, with a `Retry-After` of this many seconds.
    Busy(u32),
    /// It closes the connection without a word.
    HangUp,
    /// It does so halfway through the bytes.
    BreakOff,
    /// It says nothing until the client gives up.
    Silence,
    WeakEtag,
    NoRanges,
    /// It gives parts of files, but does not say so.
    UnstatedRanges,
    /// It ignores `If-Match`.
    NoConditions,
    /// It answers after 50 ms.
    Late,
}

type Faults = Box<dyn FnMut(&Request) -> Option<Fault> + Send>;

struct Shared {
    faults: Faults,
    requests: Vec<Request>,
    waiting: usize,
}

/// It runs until the tests end. It gives no dates, so only an ETag can show a change.
pub struct Server {
    pub url: String,
    shared: Arc<Mutex<Shared>>,
}

impl Server {
    pub fn of(site: &Site) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let shared = Arc::new(Mutex::new(Shared { faults: Box::new(|_| None), requests: Vec::new(), waiting: 0 }));
        let (url, root, own) = (format!("http://{}", listener.local_addr().unwrap()), site.path("www"), shared.clone());
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (root, shared) = (root.clone(), own.clone());
                std::thread::spawn(move || answer(&stream, &root, &shared));
            }
        });
        Self { url, shared }
    }

    pub fn fail(&self, faults: impl FnMut(&Request) -> Option<Fault> + Send + 'static) {
        self.shared.lock().unwrap().faults = Box::new(faults);
    }

    pub fn recover(&self) {
        self.fail(|_| None);
    }

    /// Those since it was last asked.
    pub fn requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.shared.lock().unwrap().requests)
    }
}

fn read_request(stream: &TcpStream) -> Option<Request> {
    let lines: Vec<_> =
        BufReader::new(stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let range = lines.iter().find_map(|line| line.strip_prefix("Range: bytes=")?.split_once('-'));
    Some(Request {
        path: lines.first()?.split(' ').nth(1)?.to_owned(),
        if_match: lines.iter().find_map(|line| Some(line.strip_prefix("If-Match: ")?.to_owned())),
        is_head: lines[0].starts_with("HEAD"),
        range: range.map(|(first, last)| [first, last].map(|byte| byte.parse().unwrap())),
        headers: lines[1..].to_vec(),
        under_way: 0,
    })
}

fn answer(mut stream: &TcpStream, root: &Path, shared: &Mutex<Shared>) -> Option<()> {
    let mut request = read_request(stream)?;
    let fault = {
        let mut shared = shared.lock().unwrap();
        shared.waiting += 1;
        request.under_way = shared.waiting;
        shared.requests.push(request.clone());
        (shared.faults)(&request)
    };
    if matches!(fault, Some(Fault::Late)) {
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    shared.lock().unwrap().waiting -= 1;
    let path: PathBuf = root.join(&request.path.split('?').next()?[1..]);
    let bare = |status: u16| format!("HTTP/1.1 {status} No\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
    let bytes = match (fault, std::fs::read(path)) {
        (Some(Fault::HangUp), _) => return None,
        (Some(Fault::Silence), _) => return read_request(stream).map(drop),
        (Some(Fault::Status(status)), _) => return stream.write_all(bare(status).as_bytes()).ok(),
        (Some(Fault::Busy(seconds)), _) => {
            return stream
                .write_all(bare(429).replacen("\r\n", &format!("\r\nRetry-After: {seconds}\r\n"), 1).as_bytes())
                .ok();
        }
        (_, Err(_)) => return stream.write_all(bare(404).as_bytes()).ok(),
        (_, Ok(bytes)) => bytes,
    };
    let condition = request.if_match.as_ref().filter(|_| !matches!(fault, Some(Fault::NoConditions)));
    if condition.is_some_and(|wanted| *wanted != format!("\"{}\"", blake3::hash(&bytes))) {
        return stream.write_all(bare(412).as_bytes()).ok();
    }
    let (gives_ranges, length) = (!matches!(fault, Some(Fault::NoRanges)), bytes.len());
    let (status, body) = match request.range.filter(|_| gives_ranges) {
        Some([first, last]) => {
            let last = last.min(length - 1);
            (format!("206 Partial Content\r\nContent-Range: bytes {first}-{last}/{length}"), &bytes[first..=last])
        }
        None => ("200 OK".to_owned(), &bytes[..]),
    };
    let weak = if matches!(fault, Some(Fault::WeakEtag)) { "W/" } else { "" };
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Length: {}\r\nETag: {weak}\"{}\"\r\nAccept-Ranges: {}\r\n\
         Connection: close\r\n\r\n",
        body.len(),
        blake3::hash(&bytes),
        if gives_ranges && !matches!(fault, Some(Fault::UnstatedRanges)) { "bytes" } else { "none" },
    );
    let sent = match fault {
        _ if request.is_head => 0,
        Some(Fault::BreakOff) => body.len() / 2,
        _ => body.len(),
    };
    stream.write_all(&[head.as_bytes(), &body[..sent]].concat()).ok()
}
