//! Which of a job's sources can shape the ground at a place.

use tinsmith_geo::Bounds;

/// Up to this many sources are all tried. A variable-resolution BAG puts thousands in one job.
const FEW_SOURCES: usize = 16;
/// Squares along each side of the job, each of which then lists the sources that reach it.
const SQUARES: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Influence {
    pub rank: usize,
    /// The ground that the source can shape.
    pub reach: Bounds,
}

pub(super) struct Influences {
    area: Bounds,
    all: Vec<Influence>,
    /// Row by row from the south. There are none for few sources.
    squares: Vec<Vec<Influence>>,
}

impl Influences {
    /// It is quickest inside `area`.
    pub fn new(area: &Bounds, all: Vec<Influence>) -> Self {
        let mut influences = Self { area: *area, all: Vec::new(), squares: Vec::new() };
        if all.len() > FEW_SOURCES {
            influences.squares = vec![Vec::new(); SQUARES * SQUARES];
            for (source, part) in
                all.iter().flat_map(|source| area.overlaps(&source.reach).map(move |part| (source, part)))
            {
                let ([west, south], [east, north]) =
                    (influences.square([part.west, part.south]), influences.square([part.east, part.north]));
                for index in (south..=north).flat_map(|row| (west..=east).map(move |column| row * SQUARES + column)) {
                    if influences.squares[index].last() != Some(source) {
                        influences.squares[index].push(*source);
                    }
                }
            }
        }
        Self { all, ..influences }
    }

    fn square(&self, [x, y]: [f64; 2]) -> [usize; 2] {
        let shares = [(x - self.area.west) / self.area.width(), (y - self.area.south) / self.area.height()];
        shares.map(|share| ((share * SQUARES as f64) as usize).min(SQUARES - 1))
    }

    /// The ranks of the sources that reach a place, in the order given.
    pub fn at(&self, [x, y]: [f64; 2]) -> impl Iterator<Item = usize> {
        let Bounds { west, south, east, north } = self.area;
        let candidates = if !self.squares.is_empty() && (west..=east).contains(&x) && (south..=north).contains(&y) {
            let [column, row] = self.square([x, y]);
            &self.squares[row * SQUARES + column]
        } else {
            &self.all
        };
        candidates.iter().filter(move |source| source.reach.contains(x, y)).map(|source| source.rank)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_sources_give_what_trying_each_gives() {
        let (mut rng, area) = (fastrand::Rng::with_seed(1), Bounds::new(178.0, 0.0, 181.0, 3.0));
        let mut place = || [177.0 + 5.0 * rng.f64(), 5.0 * rng.f64() - 1.0];
        let source = |(rank, [x, y]): (usize, [f64; 2])| Influence {
            rank,
            reach: Bounds::new(x, y, x + 0.4, y + 0.3).normalized(),
        };
        let all: Vec<_> = (0..300).map(|rank| (rank, place())).map(source).collect();
        let influences = Influences::new(&area, all.clone());
        for [x, y] in (0..2000).map(|_| place()) {
            assert!(influences.at([x, y]).eq(all.iter().filter(|own| own.reach.contains(x, y)).map(|own| own.rank)));
        }
    }
}
