//! One check of a tileset: what to check, and which sources to measure it against.

mod posts;

use std::path::{Path, PathBuf};

use tinsmith_pipeline::internal::{configuration_error, failure, on_threads};
use tinsmith_pipeline::{Config, Error};
use tinsmith_verify::{Options, Posts, Report};

use posts::SourcePosts;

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
        (self.options.error_scale, self.options.max_error) = (config.error_scale(), config.max_error());
        self.posts = SourcePosts::open(config, &self.tileset, is_whole, &mut self.notes)?;
        self.options.max_error = self.posts.as_ref().and_then(SourcePosts::pruned_bound).or(self.options.max_error);
        Ok(self)
    }

    pub fn has_posts(&self) -> bool {
        self.posts.is_some()
    }

    /// By default there is a thread for each core.
    pub fn run(&self, threads: Option<usize>) -> Result<Report, Error> {
        let posts = self.posts.as_ref().map(|posts| posts as &dyn Posts);
        let in_words = |error: tinsmith_verify::Error| match &error {
            tinsmith_verify::Error::Posts(cause) => failure(format!("{error}: {cause}"), error),
            _ => failure(error.to_string(), error),
        };
        on_threads(threads.unwrap_or(0), || {
            tinsmith_verify::verify(&self.tileset, &self.options, posts).map_err(in_words)
        })
    }
}
