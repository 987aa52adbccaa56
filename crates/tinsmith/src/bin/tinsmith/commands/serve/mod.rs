//! `tinsmith serve`: a preview server for a tileset, with a viewer.

mod library;
mod log;
mod manifest;
mod negotiate;
mod parents;
mod range;
mod respond;
mod send;
mod viewer;

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail};
use axum::serve::ListenerExt;
use serde::Serialize;
use tinsmith_3d_tiles::ROOT_PATH;
use tinsmith_bucket::internal::is_in_bucket;
use tinsmith_tileset::{Container, MANIFESTS, Reader, StoredFile, holds_images};
use tokio::net::{TcpListener, TcpSocket};

use crate::console::{Console, UsageError};
use library::{CESIUM, Library, MAPLIBRE};
use log::FailureLog;
use respond::Server;
use viewer::Viewer;

/// Serve a tileset over HTTP, with a CesiumJS or MapLibre viewer at /
#[derive(clap::Args)]
pub struct Args {
    /// The folder that holds layer.json, tileset.json or tiles.json, or an .mbtiles or .pmtiles file; it may be in a bucket
    #[arg(value_name = "TILESET")]
    tileset: PathBuf,
    /// Also serve the buildings in this folder, at /.buildings/, and show them on the terrain
    #[arg(long, value_name = "DIR")]
    buildings: Option<PathBuf>,
    /// Serve the tileset in this folder or .mbtiles file as the parent, at /.parent/ [default: parentUrl, if it is relative]
    #[arg(long, value_name = "DIR")]
    parent: Option<PathBuf>,
    /// The port; 0 picks a free one
    #[arg(long, value_name = "N", default_value_t = 8000)]
    port: u16,
    /// The address to listen on; 0.0.0.0 opens the tileset to the network
    #[arg(long, value_name = "ADDRESS", default_value_t = Ipv4Addr::LOCALHOST.into())]
    host: IpAddr,
    /// The cesium npm package or its Build/Cesium [default: the nearest node_modules/cesium, else Cesium's CDN]
    #[arg(long, value_name = "DIR", env = "TINSMITH_CESIUM")]
    cesium: Option<PathBuf>,
    /// The maplibre-gl npm package or its dist [default: the nearest node_modules/maplibre-gl, else the unpkg CDN]
    #[arg(long, value_name = "DIR", env = "TINSMITH_MAPLIBRE")]
    maplibre: Option<PathBuf>,
}

#[derive(Serialize)]
struct Listening {
    url: String,
    /// The folder or address that CesiumJS comes from.
    cesium: String,
    /// The same for MapLibre GL JS.
    maplibre: String,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<ExitCode> {
    let tileset = open_tileset(&args.tileset, MANIFESTS)?;
    let buildings = args.buildings.as_deref().map(|path| open_tileset(path, &[ROOT_PATH])).transpose()?;
    let viewer = Viewer {
        cesium: Library::find(CESIUM, args.cesium.as_deref(), tileset.path())?,
        maplibre: Library::find(MAPLIBRE, args.maplibre.as_deref(), tileset.path())?,
    };
    let is_raster = holds_images(&*tileset);
    if is_raster && (args.buildings.is_some() || args.parent.is_some()) {
        let (path, flag) = (args.tileset.display(), if args.parent.is_some() { "--parent" } else { "--buildings" });
        bail!(UsageError(format!("{path} holds raster tiles, and {flag} is only for meshes; leave it out")));
    }
    let is_pmtiles = Container::of(&args.tileset) == Container::Pmtiles;
    let pmtiles_name = args.tileset.file_name().filter(|_| is_pmtiles).map(ToOwned::to_owned);
    let layers = [tileset].into_iter().chain(parents::find(&args.tileset, args.parent.as_deref(), console)?).collect();

    // Each blocking thread holds one file, so their number bounds the memory in use.
    let runtime = tokio::runtime::Builder::new_multi_thread().max_blocking_threads(16).enable_all().build()?;
    runtime.block_on(async {
        let address = SocketAddr::new(args.host, args.port);
        let listener = listen(address)
            .with_context(|| format!("cannot listen on {address} (try another --port, or 0 for any)"))?;
        let address = listener.local_addr()?;
        let (cesium, maplibre) = (viewer.cesium.source(), viewer.maplibre.source());
        let listening = Listening { url: format!("http://{address}/"), cesium, maplibre };
        console.result(&listening, |Listening { url, cesium, maplibre }| {
            let (library, source) = if is_raster { (MAPLIBRE.title, maplibre) } else { (CESIUM.title, cesium) };
            format!("Open {url} (Ctrl-C stops the server)\n{library} comes from {source}")
        })?;
        let server = Server { layers, pmtiles_name, buildings, viewer, address, log: FailureLog::default() };
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        axum::serve(listener, server.into_router()).await?;
        Ok(ExitCode::SUCCESS)
    })
}

/// Any web page may read what is served, so a slip must not open up some other folder.
fn open_tileset(path: &Path, manifests: &[&str]) -> anyhow::Result<Box<dyn Reader>> {
    let container = Container::of(path);
    // If `path` is a link, moving it later must not change what is served either. The ending says how to read a file,
    // so a link to a name without it has to stay.
    let target = path.canonicalize().ok().filter(|target| Container::of(target) == container);
    let files = tinsmith_tileset::reader(target.as_deref().unwrap_or(path));
    let (shown, names) = (path.display(), manifests.join(" or "));
    match manifests.iter().find(|name| files.status(name).is_some()) {
        // A damaged folder may have tiles worth a look, but a file that does not open has none.
        // In a bucket, only reading tells a manifest from a failure.
        Some(name) if container != Container::Folder || is_in_bucket(path) => drop(StoredFile::read(&*files, name)?),
        Some(_) => {}
        None if container == Container::Folder => bail!("{shown} has no {names}; name the folder that holds it"),
        None if path.exists() => bail!("{shown} has no {names}; name a tileset of that format"),
        None => bail!("{shown} does not exist; name the file that a build wrote"),
    }
    Ok(files)
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows this would let two servers share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(1024)
}
