//! `tinsmith serve`: a preview server for a tileset, with a viewer.

mod negotiate;
mod parents;
mod respond;
mod viewer;

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail};
use axum::serve::ListenerExt;
use serde::Serialize;
use tinsmith_3d_tiles::ROOT_PATH;
use tinsmith_tileset::{MANIFESTS, Reader};
use tokio::net::{TcpListener, TcpSocket};

use crate::console::Console;
use viewer::Viewer;

/// Serve a tileset over HTTP, with a CesiumJS viewer at /
#[derive(clap::Args)]
pub struct Args {
    /// The folder that holds layer.json or tileset.json
    #[arg(value_name = "DIR")]
    tileset: PathBuf,
    /// Also serve the buildings in this folder, at /.buildings/, and show them on the terrain
    #[arg(long, value_name = "DIR")]
    buildings: Option<PathBuf>,
    /// Serve the tileset in this folder as the parent, at /.parent/ [default: parentUrl, if it is relative]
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
}

#[derive(Serialize)]
struct Listening {
    url: String,
    /// The folder or address that CesiumJS comes from.
    cesium: String,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<ExitCode> {
    let tileset = open_tileset(&args.tileset, MANIFESTS)?;
    let buildings = args.buildings.as_deref().map(|path| open_tileset(path, &[ROOT_PATH])).transpose()?;
    let viewer = Viewer::find(args.cesium.as_deref(), tileset.path())?;
    let layers = [tileset].into_iter().chain(parents::find(&args.tileset, args.parent.as_deref(), console)?).collect();

    // Each blocking thread holds one file, so their number bounds the memory in use.
    let runtime = tokio::runtime::Builder::new_multi_thread().max_blocking_threads(16).enable_all().build()?;
    runtime.block_on(async {
        let address = SocketAddr::new(args.host, args.port);
        let listener = listen(address)
            .with_context(|| format!("cannot listen on {address} (try another --port, or 0 for any)"))?;
        let listening = Listening { url: format!("http://{}/", listener.local_addr()?), cesium: viewer.source() };
        console.result(&listening, |Listening { url, cesium }| {
            format!("Open {url} (Ctrl-C stops the server)\nCesiumJS comes from {cesium}")
        })?;
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        axum::serve(listener, respond::router(layers, buildings, viewer)).await?;
        Ok(ExitCode::SUCCESS)
    })
}

/// Any web page may read what is served, so a slip must not open up some other folder.
fn open_tileset(path: &Path, manifests: &[&str]) -> anyhow::Result<Box<dyn Reader>> {
    // If `path` is a link, moving it later must not change what is served either.
    let files = tinsmith_tileset::reader(&path.canonicalize().unwrap_or_else(|_| path.to_owned()));
    if !manifests.iter().any(|name| files.status(name).is_some()) {
        bail!("{} has no {}; name the folder that holds it", path.display(), manifests.join(" or "));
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
