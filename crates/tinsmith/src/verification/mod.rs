//! One check of a tileset: what to check, and which sources to measure it against.

mod posts;

use std::path::{Path, PathBuf};

use tinsmith_bucket::internal::is_in_bucket;
use tinsmith_pipeline::internal::{configuration_error, failure, makes_images, on_threads, resolved};
use tinsmith_pipeline::{Config, Error};
use tinsmith_tileset::holds_images;
use tinsmith_verify::{Options, Posts, Report};

use posts::SourcePosts;

/// They mostly wait for requests. Each holds a path of tiles and their posts, so there are fewer than a build's
/// connections.
const THREADS_FOR_BUCKET: usize = 16;

/// One report from those of a pipeline's outputs, of which there is at least one.
pub fn joined_report(mut reports: Vec<Report>) -> Report {
    let mut first = reports.remove(0);
    first.faults += reports.iter().map(|report| report.faults).sum::<u64>();
    first.warnings += reports.iter().map(|report| report.warnings).sum::<u64>();
    first.further_outputs = reports;
    first
}

pub struct Verification {
    tileset: PathBuf,
    pub options: Options,
    posts: Option<SourcePosts>,
    /// What the user should know of the measurement.
    pub notes: Vec<&'static str>,
}

impl Verification {
    /// With no sources to measure against.
    pub fn new(tileset: &Path) -> Self {
        Self { tileset: tileset.to_owned(), options: Options::default(), posts: None, notes: Vec::new() }
    }

    /// Of a configuration's tileset and buildings, against its sources and bounds.
    pub fn of_output(config: Config, is_whole: bool) -> Result<Self, Error> {
        let output =
            config.output().ok_or_else(|| configuration_error("there is no `path` under [output] to verify"))?;
        let mut verification = Self::new(output);
        verification.options.buildings = config.buildings_output()?;
        verification.against(config, is_whole)
    }

    /// `is_whole` says that these are all the tileset's sources and settings, so that the ground outside the data is
    /// known too.
    pub fn against(mut self, config: Config, is_whole: bool) -> Result<Self, Error> {
        let config = output_that_made(&self.tileset, &config);
        (self.options.error_scale, self.options.max_error) = (config.error_scale(), config.max_error());
        self.posts = SourcePosts::open(config, &self.tileset, is_whole, &mut self.notes)?;
        self.options.max_error = self.posts.as_ref().and_then(SourcePosts::pruned_bound).or(self.options.max_error);
        Ok(self)
    }

    pub fn has_posts(&self) -> bool {
        self.posts.is_some()
    }

    pub fn tileset(&self) -> &Path {
        &self.tileset
    }

    /// By default there is a thread for each core, or more for a bucket.
    pub fn run(&self, threads: Option<usize>) -> Result<Report, Error> {
        let posts = self.posts.as_ref().map(|posts| posts as &dyn Posts);
        let in_words = |error: tinsmith_verify::Error| match &error {
            tinsmith_verify::Error::Posts(cause) => failure(format!("{error}: {cause}"), error),
            _ => failure(error.to_string(), error),
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let default = if is_in_bucket(&self.tileset) { cores.max(THREADS_FOR_BUCKET) } else { 0 };
        on_threads(threads.unwrap_or(default), || {
            tinsmith_verify::verify(&self.tileset, &self.options, posts).map_err(in_words)
        })
    }
}

/// The output that has this path, else the first that has the tileset's kind of tiles, else the first of all.
fn output_that_made(tileset: &Path, config: &Config) -> Config {
    let mut outputs = config.each_output();
    let by_path =
        outputs.iter().position(|output| output.output().is_some_and(|path| resolved(path) == resolved(tileset)));
    let by_kind = || {
        let is_of_images = holds_images(&*tinsmith_tileset::reader(tileset));
        outputs.iter().position(|output| makes_images(output) == is_of_images)
    };
    let index = if outputs.len() == 1 { 0 } else { by_path.or_else(by_kind).unwrap_or(0) };
    outputs.swap_remove(index)
}
