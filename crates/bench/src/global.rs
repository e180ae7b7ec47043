//! The global planners on Nav2's own benchmark maps, beside the answers recorded from Nav2.

use super::{Arguments, quantile};
use anyhow::{Context, Result};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde_json::{Value, json};
use sidestep_core::{
    Cell, Config, Drive, Footprint, Occupancy, OccupancyGrid, Point, Pose, Robot, Steering, pose, position,
};
use sidestep_output::{progress_bar, rounded};
use sidestep_perception::Map;
use sidestep_planning::Router;
use std::collections::HashMap;
use std::f64::consts::PI;
use std::path::Path;
use std::time::Instant;

const MAPS: [&str; 3] = ["100by100_10", "100by100_15", "100by100_20"];
/// The robot's, and that of its tightest circle.
const RADIUS: f64 = 0.22;
const TURNING_RADIUS: f64 = 0.4;

/// A row of a map's table; blanks are NaN.
type Pair = HashMap<String, f64>;

#[derive(Default)]
struct Tally {
    preparing: Vec<f64>,
    times: Vec<f64>,
    peer_times: Vec<f64>,
    length_ratios: Vec<f64>,
    missed: usize,
    clearances: Vec<f64>,
    curvatures: Vec<f64>,
}

pub fn run(arguments: &Arguments) -> Result<Vec<Value>> {
    let disc = Robot { footprint: Footprint::Disc(RADIUS), ..Config::default().robot };
    let steering = Steering { min_turning_radius: TURNING_RADIUS, wheelbase: 0.2, max_rate: 2.0 };
    let car = Robot { drive: Drive::Ackermann(steering), max_reverse_speed: 0.0, ..disc.clone() };
    let mut rows = Vec::new();
    for (planner, peer, robot) in [("hybrid_astar", "smac_hybrid", car), ("grid", "navfn", disc)] {
        let (config, mut tally, progress) =
            (Config::default().with_robot(robot), Tally::default(), progress_bar(3));
        for name in MAPS {
            let path = arguments.data.join("planner_bench").join(name);
            let (map, table) =
                (Map::read(&path.with_extension("yaml"))?.occupancy(), path.with_extension("csv"));
            let mut pairs =
                if table.exists() { read_pairs(&table)? } else { draw_pairs(&map, arguments.seed) };
            pairs.truncate(arguments.trials.map_or(usize::MAX, |trials| trials as usize));
            tally.play(&config, &map, &pairs, peer);
            progress.inc(1);
        }
        let at = |values: &[f64], share| rounded(quantile(values.to_vec(), share));
        rows.push(json!({
            "planner": planner,
            "pairs": tally.times.len(),
            "solved": tally.clearances.len(),
            "peer": peer,
            "peer_solved": tally.peer_times.len(),
            "solved_by_peer_only": tally.missed,
            "median_length_ratio": at(&tally.length_ratios, 0.5),
            "median_ms": at(&tally.times, 0.5),
            "p95_ms": at(&tally.times, 0.95),
            "peer_median_ms": at(&tally.peer_times, 0.5),
            "peer_p95_ms": at(&tally.peer_times, 0.95),
            "preparing_ms": at(&tally.preparing, 0.5),
            "least_clearance_m": at(&tally.clearances, 0.0),
            "least_radius_m": (planner != "grid").then(|| rounded(1.0 / quantile(tally.curvatures, 1.0))),
        }));
    }
    Ok(rows)
}

impl Tally {
    fn play(&mut self, config: &Config, map: &OccupancyGrid, pairs: &[Pair], peer: &str) {
        let (mut router, began) = (Router::new(config), Instant::now());
        router.set_map(map);
        self.preparing.push(began.elapsed().as_secs_f64() * 1e3);
        for pair in pairs {
            let column =
                |prefix: &str, name: &str| pair.get(&format!("{prefix}_{name}")).copied().unwrap_or(f64::NAN);
            let [start, goal] =
                ["start", "goal"].map(|end| pose(column(end, "x"), column(end, "y"), column(end, "yaw")));
            let began = Instant::now();
            let found = router.plan(start, goal);
            self.times.push(began.elapsed().as_secs_f64() * 1e3);
            let peer_solved = column(peer, "ok") == 1.0;
            self.peer_times.extend(peer_solved.then_some(column(peer, "ms")));
            let arrives = |path: &Vec<Pose>| {
                path.last()
                    .is_some_and(|end| (position(end) - position(&goal)).norm() <= config.goal.position)
            };
            let Some(path) = found.ok().filter(arrives) else {
                self.missed += usize::from(peer_solved);
                continue;
            };
            let points: Vec<_> = path.iter().map(position).collect();
            self.length_ratios
                .extend(peer_solved.then(|| sidestep_core::path_length(&points) / column(peer, "length_m")));
            self.clearances.push(least_distance(map, &points) - RADIUS);
            self.curvatures.push(points.windows(3).map(curvature).fold(0.0, f64::max));
        }
    }
}

/// From a line, at every centimetre, to the centres of occupied cells. By brute force, up to 0.3 m.
fn least_distance(map: &OccupancyGrid, line: &[Point]) -> f64 {
    let (lattice, mut least) = (map.lattice(), 0.3_f64);
    let span = (0.45 / lattice.resolution) as i32;
    for ends in line.windows(2) {
        let middle = lattice.cell_at(ends[0]);
        let cells =
            (-span..=span).flat_map(|y| (-span..=span).map(move |x| Cell::new(middle.x + x, middle.y + y)));
        for site in
            cells.filter(|&cell| map.get(cell) == Some(Occupancy::Occupied)).map(|cell| lattice.centre(cell))
        {
            least = (0..=10)
                .map(|tenth| (ends[0].lerp(&ends[1], f64::from(tenth) / 10.0) - site).norm())
                .fold(least, f64::min);
        }
    }
    least
}

/// Of the circle through three points.
fn curvature(points: &[Point]) -> f64 {
    let (a, b) = (points[1] - points[0], points[2] - points[1]);
    2.0 * a.perp(&b).abs() / (a.norm() * b.norm() * (a + b).norm())
}

/// Forty pairs of poses with room for the robot, without any peer's answers.
fn draw_pairs(map: &OccupancyGrid, seed: u64) -> Vec<Pair> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let lattice = map.lattice();
    let roomy: Vec<_> = (0..10_000)
        .map(|_| {
            [lattice.width, lattice.height]
                .map(|cells| (random.random_range(0.05..0.95) * cells as f64) as i32)
        })
        .map(|[x, y]| lattice.centre(Cell::new(x, y)))
        .filter(|&place| least_distance(map, &[place, place]) > RADIUS + lattice.resolution)
        .take(80)
        .collect();
    let pair = |places: &[Point]| {
        let columns = |(end, place): (&str, &Point)| {
            [("x", place.x), ("y", place.y), ("yaw", random.random_range(-PI..PI))]
                .map(|(name, value)| (format!("{end}_{name}"), value))
        };
        ["start", "goal"].into_iter().zip(places).flat_map(columns).collect()
    };
    roomy.chunks_exact(2).map(pair).collect()
}

fn read_pairs(path: &Path) -> Result<Vec<Pair>> {
    let text = std::fs::read_to_string(path)
        .with_context(|| format!("cannot read {}; is --data right?", path.display()))?;
    let names = text.lines().next().unwrap_or_default().split(',').map(str::to_owned);
    let numbers =
        |line: &str| line.split(',').map(|word| word.parse().unwrap_or(f64::NAN)).collect::<Vec<_>>();
    Ok(text.lines().skip(1).map(|line| names.clone().zip(numbers(line)).collect()).collect())
}
