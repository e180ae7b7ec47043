//! Those whose personal space the robot minds: people, and the space between people who are together.

use sidestep_core::{MoverProbabilities, Point, Pose, Track, Tracks, Vector};

/// A slower track stands, m/s.
pub const STANDING_SPEED: f64 = 0.2;
/// A slower track has no way that is worth keeping out of, m/s.
const MIN_WALKING_SPEED: f32 = 0.3;
/// People are together if their centres are within this many metres, which is as far apart as they stand to talk.
const GROUP_DISTANCE: f64 = 1.9;
/// Their velocities then differ by less than this, m/s.
const GROUP_VELOCITY_DIFFERENCE: f64 = 0.35;
/// A less probable track is nobody to be polite to.
const MIN_PROBABILITY: f64 = 0.1;

/// A person, or the middle between two who are together, in the field frame.
#[derive(Clone, Copy, Debug)]
pub struct Neighbour {
    /// When the next command takes effect.
    pub place: [f32; 2],
    /// Zero for someone who stands.
    pub velocity: [f32; 2],
    pub radius: f32,
    /// The probability that they are real.
    pub weight: f32,
    /// False for the middle between two.
    pub is_person: bool,
    /// True for the middle between two whose tracks are both confirmed.
    pub is_sure_gap: bool,
}

impl Neighbour {
    #[inline(always)]
    pub fn place_after(&self, time: f32) -> [f32; 2] {
        [0, 1].map(|axis| self.place[axis] + self.velocity[axis] * time)
    }

    /// Whether this is a person, and one who walks.
    #[inline(always)]
    pub fn is_walker(&self) -> bool {
        self.is_person && self.way().is_some()
    }

    /// The unit vector along which they walk, and their speed. `None` if they stand.
    #[inline(always)]
    pub fn way(&self) -> Option<([f32; 2], f32)> {
        let speed = (self.velocity[0].powi(2) + self.velocity[1].powi(2)).sqrt();
        (speed > 0.0).then(|| (self.velocity.map(|part| part / speed), speed))
    }
}

/// Fills `company` with those within `range` metres of `robot`, as they will be at `time`.
pub fn gather(
    company: &mut Vec<Neighbour>,
    (tracks, probabilities): (&Tracks, &MoverProbabilities),
    field_from_odom: &Pose,
    time: f64,
    robot: Point,
    range: f64,
) {
    let neighbour = |place: Point, velocity: Vector, radius: f64, weight: f64| {
        let walks = velocity.norm() as f32 > MIN_WALKING_SPEED;
        Neighbour {
            place: (field_from_odom * (place + velocity * (time - tracks.stamp))).cast::<f32>().into(),
            velocity: if walks { (field_from_odom * velocity).cast().into() } else { [0.0; 2] },
            radius: radius as f32,
            weight: weight as f32,
            is_person: true,
            is_sure_gap: false,
        }
    };
    let people = tracks.tracks.iter().filter(|track| {
        probabilities.of(track) > MIN_PROBABILITY
            && (field_from_odom * track.position() - robot).norm() < range
    });
    company.clear();
    for (index, one) in people.clone().enumerate() {
        company.push(neighbour(one.position(), one.velocity(), one.radius, probabilities.of(one)));
        for other in people.clone().take(index).filter(|other| are_together(one, other)) {
            let (middle, velocity) =
                (one.position().lerp(&other.position(), 0.5), one.velocity().lerp(&other.velocity(), 0.5));
            let weight = probabilities.of(one) * probabilities.of(other);
            let is_sure_gap = one.confirmed && other.confirmed;
            company.push(Neighbour {
                is_person: false,
                is_sure_gap,
                ..neighbour(middle, velocity, one.radius, weight)
            });
        }
    }
}

/// Whether two people are together, with room between them that the robot might take.
fn are_together(one: &Track, other: &Track) -> bool {
    let apart = (one.position() - other.position()).norm();
    [one, other].iter().all(|track| track.confirmed || track.stationary)
        && (2.0 * (one.radius + other.radius)..GROUP_DISTANCE).contains(&apart)
        && (one.velocity() - other.velocity()).norm() < GROUP_VELOCITY_DIFFERENCE
}
