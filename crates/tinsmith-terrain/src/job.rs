//! One job from its posts to its tiles, in the order of the crate's folders.

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_source::{Coverage, Reads, Run, TilesetReads};
use tinsmith_tin::{Landmarks, Mesher};

use crate::border::Borders;
use crate::error::{CallerError, Error, Result};
use crate::output::JobOutput;
use crate::posts::{HeldPosts, JobCoordinates, Role};
use crate::scene::{JobKind, Scene, Surroundings};
use crate::settings::SUBTREE_DEPTH;
use crate::summary::{JobCells, SideDigests, Summaries, is_worth_holding_child_posts, store, summarise};
use crate::surface::{BlendGap, Ground};
use crate::tile::{Drafter, MeshedTile, Subtree, TileMesher, WaterSource};

/// One thread's memory, kept from job to job.
#[derive(Default)]
pub struct ThreadScratch {
    mesher: Mesher,
    posts: HeldPosts,
}

type OutputAt<'a> = &'a dyn Fn(TileKey) -> std::result::Result<Option<JobOutput>, CallerError>;

/// What a job reads.
pub struct JobInput<'a> {
    scene: &'a Scene,
    water: Option<&'a WaterSource>,
    output_at: OutputAt<'a>,
}

impl<'a> JobInput<'a> {
    /// Tiles get a mask from `water`. `output_at` gives the output of a finished job, or `None` where there is no job.
    /// A coarse job asks it for [`children_and_ring`](crate::children_and_ring), and for the jobs below those.
    pub fn new(scene: &'a Scene, water: Option<&'a WaterSource>, output_at: OutputAt<'a>) -> Self {
        Self { scene, water, output_at }
    }
}

/// A job whose tiles have all been handed over.
#[non_exhaustive]
pub struct MeshedJob {
    /// For the jobs above.
    pub output: JobOutput,
    /// The posts that it looked at. A change of any other would change no tile.
    pub reads: Reads,
    /// The same for the base, if there is one.
    pub base_reads: Option<TilesetReads>,
    /// The most metres that it found between the data's rim and the ground beside it. It is 0 with a fade.
    pub edge_step: f32,
    /// The steepest blend that it met.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub steepest_blend: Option<BlendGap>,
    /// What [`WaterSource::coverage`] gave for each tile that asked. Likewise, no other water matters.
    pub water_read: Vec<(TileKey, Coverage)>,
}

/// Makes the tiles of the job at `key`, and gives each to `emit`, children before their parent.
///
/// # Errors
///
/// If a source or the water cannot be read, another job's output is damaged, or `emit` or the input's function fails.
/// The tiles that were emitted must then be thrown away.
///
/// # Panics
///
/// If `key` is not on the scene's grid, or the scene's settings are outside their stated ranges.
pub fn mesh_job(
    key: TileKey,
    input: &JobInput,
    scratch: &mut ThreadScratch,
    emit: &mut dyn FnMut(MeshedTile) -> std::result::Result<(), CallerError>,
) -> Result<MeshedJob> {
    let (scene, ThreadScratch { mesher, posts }) = (input.scene, scratch);
    let surroundings = scene.surroundings(key);
    let is_coarse = scene.job_kind(key, &surroundings)? == Some(JobKind::Coarse);
    let Surroundings { area, ranks: mut held_ranks } = surroundings;
    let summary_at = |key| Ok((input.output_at)(key)?.and_then(|output| output.summary));
    let (coordinates, mut summaries) = (JobCoordinates::new(scene.grid, key), Summaries::new(scene.grid, &summary_at));
    let holds_child_posts = is_coarse && is_worth_holding_child_posts(scene, key, &held_ranks, &mut summaries);
    held_ranks.retain(|&rank| scene.levels[rank].split <= key.z);

    let mut ground = Ground::new(scene, &area, held_ranks, is_coarse.then(|| summaries.cells_below(key)));
    posts.load(key, &coordinates, holds_child_posts, &mut ground);
    let summary = summarise(key, posts, &coordinates, &mut ground);

    let (posts, coordinates, borders) = (&*posts, &coordinates, Borders::default());
    let is_all_summarised = summary.has_own_posts && posts.groups().iter().all(|own| own.role == Role::Summarised);
    let mut drafter = Drafter {
        water: input.water,
        water_read: Vec::new(),
        coordinates,
        posts,
        ground: &mut ground,
        summaries: &mut summaries,
        cells: (!is_coarse && is_all_summarised).then_some(JobCells { key, summary: &summary }),
        borders,
        edge_step: 0.0,
    };
    let Children { subtrees, sides: child_sides } =
        if is_coarse { Children::read(key, input)? } else { Children::default() };
    let mut top = if is_coarse { drafter.coarse(key, subtrees)? } else { drafter.subtree(key, SUBTREE_DEPTH)? };
    // Below `max_zoom` there are no tiles, but the levels above still need the heights and the water.
    if top.is_none() && summary.has_own_posts {
        top = Some(drafter.without_tile(key, &Default::default())?);
    }
    let Drafter { water_read, edge_step, .. } = drafter;
    if let Some(top) = &mut top
        && let Some(draft) = top.draft.take()
    {
        let (ground, summaries) = (&mut ground, &mut summaries);
        let mut tiles = TileMesher { mesher, ground, summaries, coordinates, posts, emit };
        top.available = tiles.mesh(*draft, &Landmarks::default())?;
    }
    let steepest_blend = ground.steepest_blend();
    let (reads, base_reads) = ground.finish()?;
    summaries.check()?;

    let summary = store(&summary, scene, key, posts, coordinates);
    let sides = summary.as_ref().map(|summary| SideDigests::new(&summary.open(), child_sides)).unwrap_or_default();
    Ok(MeshedJob {
        output: JobOutput::new(top, summary, sides),
        reads,
        base_reads,
        edge_step,
        steepest_blend,
        water_read,
    })
}

/// Gives `visit` the posts that tiles are held to in an area, a run at a time: the rasters', after any blend.
///
/// # Errors
///
/// If a source cannot be read. What was visited must then be thrown away.
pub fn read_posts(scene: &Scene, area: &Bounds, visit: &mut dyn FnMut(Run)) -> Result<()> {
    let mut ground = Ground::new(scene, area, Vec::new(), None);
    ground.posts(area, |_| true, |_, run| visit(run));
    ground.finish().map(drop)
}

/// What the four jobs below a coarse job left.
#[derive(Default)]
struct Children {
    subtrees: [Option<Subtree>; 4],
    sides: [SideDigests; 4],
}

impl Children {
    fn read(key: TileKey, input: &JobInput) -> Result<Self> {
        let mut children = Self::default();
        for (index, child) in key.children().into_iter().enumerate() {
            if let Some(output) = (input.output_at)(child)? {
                children.sides[index] = output.sides();
                children.subtrees[index] = Some(output.into_subtree().ok_or(Error::DamagedOutput(child))?);
            }
        }
        Ok(children)
    }
}
