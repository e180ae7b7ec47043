use sidestep_core::{
    Cell, Grid, Lattice, MAX_CELLS, Occupancy, OccupancyGrid, Point, Pose, Ray, RayEnd, StaticScan,
};

/// Log-odds of occupation in tenths. One hit is not enough, so a passer-by leaves no mark, and the
/// bounds let a cell change its mind within half a second.
const HIT: i8 = 7;
const MISS: i8 = -4;
const OCCUPIED: i8 = 10;
/// The lower bound, which lets a new obstacle be marked within a few scans.
const MIN_LOG_ODDS: i8 = -12;
/// The upper bound, which lets an obstacle that has gone be cleared within a few scans.
const MAX_LOG_ODDS: i8 = 28;
/// A ray clears until it is this many cells from the surface that it hits, lest it wear that surface away.
const CELLS_SPARED: f64 = 1.5;
/// The sine of the flattest angle at which a ray is taken to meet a surface.
const MIN_INCIDENCE: f64 = 0.04;
/// Three returns lie on one surface if the sine of the bend between them is less than this.
const MAX_BEND: f64 = 0.25;
/// Returns that are fewer metres apart than this show no direction, for their noise.
const MIN_BASELINE: f64 = 0.06;
/// Rays that are fewer radians apart than this pass every cell of 5 cm within 2.5 m.
const MAX_FAN: f64 = 0.02;
/// Metres added whenever the grid has to grow, so that it seldom does.
const GROWTH: f64 = 4.0;
/// Off the map, what lies more cells from the robot is forgotten, which bounds the memory: 75 m at 5 cm.
const MEMORY_RADIUS: i32 = 1500;

/// A Bayesian occupancy grid of still obstacles.
#[derive(Clone, Debug)]
pub struct LogOddsGrid {
    log_odds: Grid<i8>,
    /// What the current scan says of each cell, so that it counts once. All zero between scans.
    evidence: Grid<i8>,
    /// Counts the scans, modulo two.
    turn: usize,
}

impl LogOddsGrid {
    /// All unknown.
    pub fn new(lattice: Lattice) -> Self {
        Self { log_odds: Grid::filled(lattice, 0), evidence: Grid::filled(lattice, 0), turn: 0 }
    }

    /// Where the cells lie.
    pub fn lattice(&self) -> &Lattice {
        self.log_odds.lattice()
    }

    /// Shifts or grows by whole cells; what falls outside is forgotten.
    pub(crate) fn move_to(&mut self, lattice: Lattice) {
        if lattice != *self.lattice() {
            self.log_odds = self.log_odds.moved_to(lattice, 0);
            self.evidence.reset(lattice, 0);
        }
    }

    /// Grows to hold the lidar and its returns. False if that would pass [`MAX_CELLS`].
    pub fn grow_for(&mut self, scan: &StaticScan, grid_from_odom: &Pose) -> bool {
        let grown = self.grown_for(scan, &[], grid_from_odom);
        let fits = grown.cell_count() <= MAX_CELLS;
        if fits {
            self.move_to(grown);
        }
        fits
    }

    /// As [`Self::grow_for`], and for `marks` too, but forgets what is far from the lidar and off the `map`, whose cells are this grid's
    /// too. False if the grid then does not hold the lidar.
    pub(crate) fn follow(
        &mut self,
        scan: &StaticScan,
        marks: &[Point],
        grid_from_odom: &Pose,
        map: Option<&Lattice>,
    ) -> bool {
        let (grown, lidar) = (self.grown_for(scan, marks, grid_from_odom), grid_from_odom * scan.origin);
        if grown == *self.lattice() {
            return true;
        }
        let near =
            [-MEMORY_RADIUS, MEMORY_RADIUS].map(|reach| grown.cell_at(lidar).map(|index| index + reach));
        let on_map = map.map(|map| [Cell::origin(), map.last()].map(|cell| grown.cell_at(map.centre(cell))));
        let both = on_map.map(|[first, last]| [first.inf(&near[0]), last.sup(&near[1])]);
        let suits = |lattice: &Lattice| {
            lattice.cell_count() <= MAX_CELLS && lattice.index(lattice.cell_at(lidar)).is_some()
        };
        let within =
            |[first, last]: [Cell; 2]| grown.window(first.sup(&Cell::origin()), last.inf(&grown.last()));
        let kept = both.map(within).into_iter().chain(map.copied()).chain([within(near)]).find(suits);
        kept.map(|lattice| self.move_to(lattice)).is_some()
    }

    fn grown_for(&self, scan: &StaticScan, marks: &[Point], grid_from_odom: &Pose) -> Lattice {
        let points = scan
            .still_points()
            .chain([scan.origin])
            .chain(marks.iter().copied())
            .map(|point| grid_from_odom * point);
        self.lattice().including(points, GROWTH)
    }

    /// Adds the evidence of one scan.
    pub fn integrate(&mut self, scan: &StaticScan, grid_from_odom: &Pose) {
        let lattice = *self.lattice();
        let origin = lattice.coordinates(grid_from_odom * scan.origin);
        let rotation = lattice.origin.rotation.inverse() * grid_from_odom.rotation;
        let (near, mut low, mut high) = (scan.blind_radius / lattice.resolution, origin, origin);
        self.turn ^= 1;
        for (index, ray) in scan.rays.iter().enumerate() {
            if index % 2 == self.turn && is_amid_open_space(&scan.rays, index) {
                continue;
            }
            let reach = rotation * ray.reach / lattice.resolution;
            let length = reach.norm();
            let far = if ray.end == RayEnd::Still {
                length - CELLS_SPARED / incidence(&scan.rays, index)
            } else {
                length
            };
            if far > near {
                self.mark_passed(origin + reach * (near / length), origin + reach * (far / length));
            }
            (low, high) = (low.inf(&(origin + reach)), high.sup(&(origin + reach)));
        }
        for point in scan.still_points() {
            if let Some(evidence) = self.evidence.get_mut(lattice.cell_at(grid_from_odom * point)) {
                *evidence = HIT;
            }
        }
        self.apply_evidence(low, high);
    }

    /// Both ends are in cell units. Stops at the grid's border.
    fn mark_passed(&mut self, from: Point, to: Point) {
        const ONE: f64 = (1_u64 << 32) as f64;
        let steps = (to - from).amax().ceil().max(1.0);
        let step = ((to - from) / steps * ONE).map(|fixed| fixed as i64);
        let (mut at, Lattice { width, height, .. }) =
            ((from * ONE).map(|fixed| fixed as i64), *self.lattice());
        let cells = self.evidence.cells_mut();
        for _ in 0..=steps as usize {
            let (column, row) = ((at.x >> 32) as usize, (at.y >> 32) as usize);
            if column >= width || row >= height {
                return;
            }
            cells[row * width + column] = MISS;
            at += step;
        }
    }

    /// All evidence lies between these corners, in cell units.
    fn apply_evidence(&mut self, low: Point, high: Point) {
        let Lattice { width, height, .. } = *self.lattice();
        let span = |low: f64, high: f64, size: usize| {
            ((low - 1.0) as usize).min(size)..((high + 2.0) as usize).min(size)
        };
        let columns = span(low.x, high.x, width);
        for row in span(low.y, high.y, height) {
            let cells = row * width + columns.start..row * width + columns.end;
            for (log_odds, evidence) in
                self.log_odds.cells_mut()[cells.clone()].iter_mut().zip(&mut self.evidence.cells_mut()[cells])
            {
                *log_odds = (*log_odds + std::mem::take(evidence)).clamp(MIN_LOG_ODDS, MAX_LOG_ODDS);
            }
        }
    }

    /// Makes the cells at some places unknown.
    pub(crate) fn forget_where(&mut self, is_meant: impl Fn(Point) -> bool) {
        let lattice = *self.lattice();
        for (index, log_odds) in self.log_odds.cells_mut().iter_mut().enumerate() {
            if *log_odds != 0 && is_meant(lattice.centre(lattice.cell(index))) {
                *log_odds = 0;
            }
        }
    }

    /// The most likely state of each cell.
    pub fn occupancy(&self) -> OccupancyGrid {
        self.log_odds.map(|log_odds| match log_odds {
            OCCUPIED.. => Occupancy::Occupied,
            ..0 => Occupancy::Free,
            _ => Occupancy::Unknown,
        })
    }
}

/// Whether a ray and both of its close neighbours meet nothing. Such rays are the longest, and mostly pass the same
/// cells, so they take turns.
fn is_amid_open_space(rays: &[Ray], index: usize) -> bool {
    let Some(three @ [before, own, after]) = rays.get(index.wrapping_sub(1)..index + 2) else { return false };
    three.iter().all(|ray| ray.end == RayEnd::Clear)
        && (after.reach - before.reach).norm_squared() < MAX_FAN.powi(2) * own.reach.norm_squared()
}

/// The sine of the angle at which a ray meets a straight surface that it and two neighbours end on, or else 1.
fn incidence(rays: &[Ray], index: usize) -> f64 {
    let reach = rays[index].reach;
    let along_surface = |first: usize| {
        let [a, b, c] = rays.get(first..first.checked_add(3)?)? else { return None };
        let (near, far) = (
            (b.reach - a.reach).try_normalize(MIN_BASELINE)?,
            (c.reach - b.reach).try_normalize(MIN_BASELINE)?,
        );
        let is_straight = near.perp(&far).abs() < MAX_BEND && near.dot(&far) > 0.0;
        (is_straight && [a, b, c].iter().all(|ray| ray.end == RayEnd::Still))
            .then(|| (c.reach - a.reach).normalize())
    };
    let surface = [1, 0, 2].into_iter().find_map(|back| along_surface(index.checked_sub(back)?));
    surface.map_or(1.0, |along| (along.perp(&reach).abs() / reach.norm()).max(MIN_INCIDENCE))
}
