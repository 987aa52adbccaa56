//! The vertices of a border at a wall: posts that lie closer together than a step or two, and far apart in height.
//!
//! A line through such posts would follow one and miss the rest. So each step beside them gets a vertex at the middle
//! of their heights, as the mesher does at a wall inside a tile.

use tinsmith_tin::SIDE;

use super::near_post::{BINDING, NearPost, WALL_REACH, height_range};

/// Posts that differ by more than this share of their tolerance are a wall. A line may miss each by as much.
const WALL_SHARE: f32 = 0.5;

/// Removes the binding posts at walls, and returns the inner vertices that meet them, rising along the border.
pub(super) fn take_walls(near: &mut Vec<NearPost>) -> Vec<(u16, f32)> {
    let mut close: Vec<_> = near.iter().filter(|post| post.across.abs() < WALL_REACH).collect();
    close.sort_unstable_by(|a, b| a.along.total_cmp(&b.along));
    // On most borders no two posts are close enough to be a wall.
    if close.windows(2).all(|pair| pair[1].along - pair[0].along > 2.0 * WALL_REACH + 1.0) {
        return Vec::new();
    }
    let around = |step: u16, reach: f64| {
        let index = |along: f64| close.partition_point(|post| post.along < along);
        close[index(f64::from(step) - reach)..index(f64::from(step) + reach)].iter().copied()
    };
    // The vertex at a step, unless no one height suits all the posts that bind there.
    let vertex = |step: u16| {
        let binding = || around(step, BINDING).filter(|post| post.is_binding());
        let [low, high] = height_range(binding());
        binding().all(|post| high - low < 2.0 * post.tolerance).then_some((step, (low + high) / 2.0))
    };
    let mut binding: Vec<_> = close.iter().filter(|post| post.is_binding()).collect();
    binding.dedup_by_key(|post| post.along as u16);
    let (mut vertices, mut met_steps) = (Vec::new(), Vec::new());
    for post in binding {
        let step = (post.along as u16).min(SIDE - 1);
        let nearby = || around(step, WALL_REACH).chain(around(step + 1, WALL_REACH));
        let [low, high] = height_range(nearby());
        if nearby().any(|post| high - low > WALL_SHARE * post.tolerance)
            && let (Some(first), Some(second)) = (vertex(step), vertex(step + 1))
        {
            vertices.extend([first, second]);
            met_steps.push(step);
        }
    }
    near.retain(|post| !post.is_binding() || met_steps.binary_search(&(post.along as u16)).is_err());
    vertices.dedup_by_key(|vertex| vertex.0);
    vertices.retain(|vertex| (1..SIDE).contains(&vertex.0));
    vertices
}
