//! Shards, and the markers by which a merge knows that each has finished on the present inputs.

use std::collections::BTreeMap;
use std::path::Path;
use std::str::FromStr;

use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::plan::Scope;
use crate::runner::JobRunner;

const MARKERS: &str = "shards";
/// Holds the inputs that each shard started on. They stay those of a run that did not finish, until that is made good.
const STARTS: &str = "shard-starts";
const MOST_LISTED_FAULTS: usize = 10;

/// How much of a build a run does.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Whole,
    Shard(Shard),
    Merge,
}

impl Part {
    /// Tells its files from those of the runs beside it.
    pub fn name(self) -> String {
        if let Self::Shard(shard) = self { shard.name() } else { "whole".to_owned() }
    }

    pub fn scope(self) -> Scope {
        if let Self::Shard(Shard { index, count }) = self { Scope::Shard { index, count } } else { Scope::Everything }
    }

    /// A run that publishes has the tileset to itself.
    pub fn publishes(self) -> bool {
        !matches!(self, Self::Shard(_))
    }
}

/// One of several parts of a build, written `I/N` with `I` from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            text.split_once('/').and_then(|(index, count)| {
                Some(Self { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
            })
        };
        let expected = || Error::configuration("expected I/N with I from 0 to N - 1, such as 0/4");
        parse().filter(|shard| shard.index < shard.count).ok_or_else(expected)
    }
}

impl Shard {
    pub(super) fn new(index: u32, count: u32) -> Self {
        Self { index, count }
    }

    /// Which part this is, from 0.
    pub fn index(&self) -> u32 {
        self.index
    }

    /// How many parts there are.
    pub fn count(&self) -> u32 {
        self.count
    }

    fn name(&self) -> String {
        format!("{}-of-{}", self.index, self.count)
    }

    fn named(name: &str) -> Option<Self> {
        name.replace("-of-", "/").parse().ok()
    }

    fn start(&self) -> String {
        format!("{STARTS}/{}", self.name())
    }

    /// Whether all that it has written since the tileset was published is on the disk, or has been checked since.
    fn is_settled(&self, runner: &JobRunner) -> bool {
        let start = runner.output.state.load::<Digest>(&self.start());
        start.is_some() && start == runner.output.state.load(&self.marker())
    }

    /// Call it before the shard writes anything.
    pub(super) fn mark_started(&self, runner: &JobRunner) -> Result<()> {
        let state = &runner.output.state;
        // Other inputs may give it other jobs, so this run cannot vouch for all that an unfinished one wrote.
        let has_written = state.journal.runs().is_none_or(|runs| runs.contains(&self.name()));
        let is_clean = !has_written || self.is_settled(runner);
        state.forget(&self.marker())?;
        if is_clean { state.save_shared(&self.start(), &runner.inputs.shared) } else { Ok(()) }
    }

    fn marker(&self) -> String {
        format!("{MARKERS}/{}", self.name())
    }

    /// The merge may run on another machine, which cannot sync what this one wrote.
    pub(super) fn mark_finished(&self, runner: &JobRunner) -> Result<()> {
        runner.output.tiles.sync()?;
        runner.output.state.save_shared(&self.marker(), &runner.inputs.shared)?;
        runner.output.checkpoint()
    }

    pub(super) fn stale(self, tileset: &Path) -> Error {
        let Self { index, count } = self;
        Error::failed(format_args!(
            "{}: shard {index}/{count} is stale or has lost files. Run `tinsmith build --shard {index}/{count}` again.",
            tileset.display()
        ))
    }
}

/// Whether no unpublished run can have left a file of this one's jobs with its times but without its bytes. A shard
/// cannot if it has finished, or if it is another of this build, whose jobs are all different.
pub(super) fn unpublished_work_is_sound(runner: &JobRunner, part: Part) -> bool {
    let is_of_this_build = |other: Shard| {
        matches!(part, Part::Shard(own) if own.count == other.count && own != other)
            && runner.output.state.load(&other.start()) == Some(runner.inputs.shared)
    };
    let is_sound =
        |name: &String| Shard::named(name).is_some_and(|shard| is_of_this_build(shard) || shard.is_settled(runner));
    runner.output.state.journal.runs().is_some_and(|runs| runs.iter().all(is_sound))
}

/// The number of shards, if all of some number have finished on the present inputs.
pub(super) fn finished_count(runner: &JobRunner) -> Result<u32> {
    let mut sets = BTreeMap::<u32, BTreeMap<u32, bool>>::new();
    for shard in runner.output.state.names_in(MARKERS).iter().filter_map(|name| Shard::named(name)) {
        let is_current = runner.output.state.load::<Digest>(&shard.marker()) == Some(runner.inputs.shared);
        sets.entry(shard.count).or_default().insert(shard.index, is_current);
    }
    let folder = runner.output.path().display();
    let completeness = |(count, set): &(u32, BTreeMap<u32, bool>)| {
        (set.values().filter(|&&is_current| is_current).count() as u64) * (1 << 32) / u64::from(*count)
    };
    let Some((count, set)) = sets.into_iter().max_by_key(completeness) else {
        return Err(Error::failed(format_args!(
            "{folder}: has no finished shard to merge. Run `tinsmith build --shard I/N` for each I first."
        )));
    };
    let mut faults = (0..count).filter(|index| set.get(index) != Some(&true)).map(|index| {
        let fault =
            if set.contains_key(&index) { "is stale (built from other inputs or settings)" } else { "is missing" };
        format!("shard {index}/{count} {fault}")
    });
    let listed: Vec<_> = faults.by_ref().take(MOST_LISTED_FAULTS).collect();
    if listed.is_empty() {
        return Ok(count);
    }
    let more = if faults.next().is_some() { ", and more" } else { "" };
    Err(Error::failed(format_args!(
        "{folder}: {}{more}. Run `tinsmith build --shard I/{count}` for each, then merge again.",
        listed.join(", ")
    )))
}
