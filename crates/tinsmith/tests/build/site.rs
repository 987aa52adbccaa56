//! A scratch folder to run the program in, and ways to look at what it wrote to `out`, or to a file of that name.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use glam::{DVec2, DVec3};
use serde_json::Value;
use tinsmith_geo::{Bounds, Ellipsoid, Grid, Profile, TileKey};
use tinsmith_quantized_mesh::{Layer, Tile, inflate, is_gzipped, oct_decode};
use tinsmith_tileset::{MANIFESTS, Reader, reader, writer};
use tinsmith_verify::{Finding, Options, Post, PostError, Posts, verify};

use crate::dem::Dem;
use crate::store::{BUCKET, Store};

pub struct Site {
    folder: tempfile::TempDir,
    pub target: Target,
    /// If there is one, `out` is written through it, and its bucket is this folder.
    store: Option<Store>,
}

/// A container, and a format that it can hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    pub ending: &'static str,
    pub flags: &'static str,
}

pub const FOLDER: Target = Target { ending: "", flags: "" };
pub const MBTILES: Target = Target { ending: ".mbtiles", flags: "" };
pub const PMTILES: Target = Target { ending: ".pmtiles", flags: "--format terrarium --tile-size 256" };
pub const TARGETS: [Target; 3] = [FOLDER, MBTILES, PMTILES];

pub type Tree = BTreeMap<String, Vec<u8>>;

/// The surface and its normal, blended across a triangle as a client does.
pub struct Shown {
    pub height: f64,
    pub normal: DVec3,
}

impl Shown {
    fn at(tile: &Tile, steps: DVec2) -> Self {
        let offset = |index: u32| {
            let [u, v, _] = tile.vertices[index as usize];
            DVec2::new(u.into(), v.into()) - steps
        };
        let in_triangle = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(offset);
            let areas = [b.perp_dot(c), c.perp_dot(a), a.perp_dot(b)];
            areas.iter().all(|&area| area >= 0.0).then_some((*triangle, areas))
        };
        let (triangle, areas) = tile.triangles.iter().find_map(in_triangle).unwrap();
        let normals = tile.normals.as_ref().unwrap();
        let normal: DVec3 = triangle.iter().zip(areas).map(|(&i, area)| oct_decode(normals[i as usize]) * area).sum();
        Self { height: tile.height_at(steps.x, steps.y).unwrap(), normal: normal.normalize() }
    }
}

struct PostList<'a>(&'a [Post]);

impl Posts for PostList<'_> {
    fn extents(&self) -> Vec<Bounds> {
        let spot = |post: &Post| Bounds::new(post.longitude, post.latitude, post.longitude, post.latitude);
        self.0
            .chunks(256)
            .filter_map(|run| run.iter().map(spot).reduce(|all, one| all.union(&one)))
            .map(|area| area.padded(1e-9, 1e-9))
            .collect()
    }

    fn posts(&self, area: Bounds, visit: &mut dyn FnMut(&[Post])) -> Result<(), PostError> {
        visit(
            &self
                .0
                .iter()
                .filter(|post| (area.south..=area.north).contains(&post.latitude))
                .copied()
                .collect::<Vec<_>>(),
        );
        Ok(())
    }
}

/// The words of a command line, where `~` stands for a space inside one.
fn words(line: &str) -> impl Iterator<Item = String> {
    line.split_whitespace().map(|word| word.replace('~', " "))
}

impl Site {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), target: FOLDER, store: None }
    }

    pub fn writing(self, target: Target) -> Self {
        println!("{target:?}");
        Self { target, ..self }
    }

    pub fn in_bucket(self) -> Self {
        Self { store: Some(Store::over(self.folder.path())), ..self }
    }

    pub fn is_in_bucket(&self) -> bool {
        self.store.is_some()
    }

    pub fn store(&self) -> &Store {
        self.store.as_ref().unwrap()
    }

    /// What the program is to call the tileset.
    pub fn address(&self) -> String {
        if self.is_in_bucket() { format!("{BUCKET}/{}", self.out()) } else { self.out() }
    }

    /// The name of the tileset that it builds.
    pub fn out(&self) -> String {
        format!("out{}", self.target.ending)
    }

    /// A command line that writes there.
    pub fn line(&self, start: &str) -> String {
        format!("{start} -o {} {}", self.address(), self.target.flags)
    }

    pub fn files(&self) -> Box<dyn Reader> {
        reader(&self.path(&self.out()))
    }

    pub fn is_published(&self) -> bool {
        MANIFESTS.iter().any(|name| self.files().status(name).is_some())
    }

    /// The folder of a tileset's state.
    pub fn state(&self, tileset: &str) -> PathBuf {
        writer(&self.path(tileset), "").work_folder().to_owned()
    }

    /// Removes a tileset and its state.
    pub fn remove(&self, tileset: &str) {
        let _ = fs::remove_dir_all(self.state(tileset));
        let _ = fs::remove_dir_all(self.path(tileset)).or_else(|_| fs::remove_file(self.path(tileset)));
    }

    /// A site with this raster as `dem.tif`.
    pub fn with(dem: &Dem) -> Self {
        let site = Self::new();
        dem.write(site.path("dem.tif"));
        site
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn rename(&self, from: &str, to: impl AsRef<Path>) {
        fs::rename(self.path(from), self.folder.path().join(to)).unwrap();
    }

    /// Runs another program here, such as one of GDAL's.
    pub fn tool(&self, line: &str) {
        let mut words = words(line);
        let output = Command::new(words.next().unwrap()).args(words).current_dir(self.folder.path()).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    }

    pub fn command(&self, line: &str) -> Command {
        self.plain_command(&format!("--json {line}"))
    }

    /// The same without `--json`.
    pub fn plain_command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tinsmith"));
        command
            .args(words(line))
            // A test server that fails need not be waited for.
            .env("GDAL_HTTP_RETRY_DELAY", "0.001")
            .current_dir(self.folder.path())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        if let Some(store) = &self.store {
            store.serve(&mut command);
            fs::create_dir_all(self.path("tmp")).unwrap();
            command.env("TMPDIR", self.path("tmp"));
        }
        command
    }

    /// The same through a shell, which first runs `limits`.
    pub fn limited(&self, limits: &str, line: &str) -> Command {
        let mut command = Command::new("bash");
        command.args(["-c", &format!("{limits}; exec \"$@\""), "bash", env!("CARGO_BIN_EXE_tinsmith")]);
        command.args(words(line)).current_dir(self.folder.path());
        command
    }

    /// The JSON result of a command that must succeed.
    #[track_caller]
    pub fn run(&self, line: &str) -> Value {
        let output = self.command(line).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// Builds into `out`.
    #[track_caller]
    pub fn build(&self, arguments: &str) -> Value {
        self.run(&self.line(&format!("build {arguments}")))
    }

    /// Checks that a command fails with this exit code and says all of these things.
    #[track_caller]
    pub fn refuses(&self, line: &str, code: i32, phrases: &[&str]) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "{line}: {message}");
        assert!(
            phrases.iter().all(|phrase| message.contains(phrase)) && !message.contains("panicked"),
            "{line}: {message}"
        );
    }

    /// Every file and folder of a tileset but its state. One that is a file has a single entry.
    pub fn tree(&self, folder: &str) -> Tree {
        fn add(root: &Path, folder: &Path, tree: &mut Tree) {
            for path in fs::read_dir(folder)
                .unwrap()
                .map(|entry| entry.unwrap().path())
                .filter(|path| !path.ends_with(".tinsmith"))
            {
                tree.insert(
                    path.strip_prefix(root).unwrap().display().to_string(),
                    fs::read(&path).unwrap_or_default(),
                );
                if path.is_dir() {
                    add(root, &path, tree);
                }
            }
        }
        if let Ok(bytes) = fs::read(self.path(folder)) {
            return Tree::from([("the file".into(), bytes)]);
        }
        let mut tree = Tree::new();
        add(&self.path(folder), &self.path(folder), &mut tree);
        tree
    }

    /// What these arguments give from nothing.
    #[track_caller]
    pub fn clean_build(&self, arguments: &str) -> Tree {
        let clean = format!("clean{}", self.target.ending);
        self.remove(&clean);
        self.run(&format!("build {arguments} -o {clean} {}", self.target.flags));
        self.tree(&clean)
    }

    #[track_caller]
    pub fn assert_equals(&self, expected: &Tree) {
        let found = self.tree(&self.out());
        let differing: Vec<_> = found
            .keys()
            .chain(expected.keys())
            .filter(|name| found.get(*name) != expected.get(*name))
            .take(5)
            .collect();
        assert!(differing.is_empty(), "these differ: {differing:?}");
    }

    pub fn layer(&self) -> Layer {
        serde_json::from_slice(&self.files().read("layer.json").unwrap()).unwrap()
    }

    pub fn tile(&self, key: TileKey) -> Option<Tile> {
        let bytes = self.files().read(&self.layer().tile_path(key)?).ok()?;
        Some(Tile::decode(&if is_gzipped(&bytes) { inflate(&bytes).unwrap().to_vec() } else { bytes }).unwrap())
    }

    /// The deepest tile at a place, and how far east and north across it the place is.
    pub fn deepest(&self, longitude: f64, latitude: f64) -> (TileKey, Tile, [f64; 2]) {
        let layer = self.layer();
        let grid = Grid::new(layer.profile().unwrap(), Ellipsoid::WGS84);
        let keys = (0..=layer.maxzoom.unwrap()).rev().map(|z| grid.tile_at(z, longitude, latitude).unwrap());
        let (key, tile) = keys.filter_map(|key| Some((key, self.tile(key)?))).next().unwrap();
        let area = grid.bounds(key);
        (key, tile, [(longitude - area.west).rem_euclid(360.0) / area.width(), (latitude - area.south) / area.height()])
    }

    /// What level `z` of a geodetic tileset shows at any longitude and latitude. Each tile is read once.
    pub fn level(&self, z: u8) -> impl FnMut([f64; 2]) -> Shown {
        let (grid, mut tiles) = (Grid::new(Profile::Geodetic, Ellipsoid::WGS84), BTreeMap::new());
        move |[x, y]| {
            let key = grid.tile_at(z, x, y).unwrap();
            let (area, tile) = (grid.bounds(key), tiles.entry(key).or_insert_with(|| self.tile(key).unwrap()));
            Shown::at(tile, DVec2::new((x - area.west) / area.width(), (y - area.south) / area.height()) * 32767.0)
        }
    }

    pub fn height(&self, longitude: f64, latitude: f64) -> f64 {
        let (_, tile, [east, north]) = self.deepest(longitude, latitude);
        tile.height_at(east * 32767.0, north * 32767.0).unwrap()
    }

    #[track_caller]
    pub fn assert_height(&self, [longitude, latitude]: [f64; 2], expected: f64, within: f64) {
        let found = self.height(longitude, latitude);
        assert!((found - expected).abs() <= within, "{found} m at {longitude}, {latitude}; expected {expected}");
    }

    /// Checks structure, seams, culling volumes and each level's error against these posts.
    #[track_caller]
    pub fn assert_holds(&self, posts: &[Post], error_scale: f64, max_error: Option<f64>) {
        let mut options = Options::default();
        (options.error_scale, options.max_error) = (error_scale, max_error);
        let list = PostList(posts);
        let report = verify(&self.path(&self.out()), &options, (!posts.is_empty()).then_some(&list)).unwrap();
        let is_chosen = |finding: &Finding| finding.count == 1 && finding.examples[0].detail.contains("slippyMap");
        assert!(report.findings.iter().all(is_chosen), "{:#?}", report.findings);
        let measured = report.levels[0].accuracy.as_ref().map_or(0, |accuracy| accuracy.posts);
        assert!(measured as usize >= posts.len(), "only {measured} of {} posts were measured", posts.len());
    }

    /// Builds one raster with these flags, and holds the result to its posts.
    #[track_caller]
    pub fn proven(dem: &Dem, flags: &str) -> Self {
        let site = Self::with(dem);
        assert_eq!(site.build(&format!("dem.tif {flags}"))["missed_tiles"], 0);
        let number = |flag: &str| words(flags).skip_while(|word| word != flag).nth(1).map(|word| word.parse().unwrap());
        site.assert_holds(&dem.posts(), number("--error-scale").unwrap_or(1.0), number("--max-error"));
        site
    }
}

#[track_caller]
pub fn assert_no_warning(report: &Value) {
    assert_eq!(report["warnings"], serde_json::json!([]));
}

#[track_caller]
pub fn assert_warns(report: &Value, phrases: &[&str]) {
    let says_all = |warning: &Value| phrases.iter().all(|phrase| warning.as_str().unwrap().contains(phrase));
    assert!(report["warnings"].as_array().unwrap().iter().any(says_all), "{phrases:?} not in {}", report["warnings"]);
}
