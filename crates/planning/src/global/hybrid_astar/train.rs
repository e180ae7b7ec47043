//! The trailers behind a path, which cut its corners.

use super::disc_cover::DiscCover;
use super::walls::Walls;
use sidestep_core::{Hitches, Pose, Trailers};

/// The angle of each hitch, rad. They take a quarter of the room of [`Hitches`], in each node of a search.
pub type HitchAngles = [f32; Trailers::MOST];

#[derive(Debug)]
pub struct Train {
    trailers: Trailers,
    body: DiscCover,
}

impl Train {
    /// `None` without trailers.
    pub fn new(trailers: &Trailers) -> Option<Self> {
        (trailers.count > 0)
            .then(|| Self { trailers: trailers.clone(), body: DiscCover::new(&trailers.body()) })
    }

    /// After a short `motion` of the tug.
    pub fn towed(&self, angles: &HitchAngles, motion: &Pose) -> Hitches {
        self.trailers.towed(&Hitches::of_angles(angles.map(f64::from)), motion)
    }

    /// Whether no hitch is bent too far, and each trailer keeps `margin` metres from the walls.
    pub fn fits(&self, walls: &Walls, tug: &Pose, hitches: &Hitches, margin: f64) -> bool {
        self.trailers.straightness(hitches) >= self.trailers.max_hitch_angle.cos()
            && self.trailers.poses(tug, hitches).all(|pose| walls.gap(&self.body, &pose) >= margin)
    }
}

pub fn angles_of(hitches: &Hitches) -> HitchAngles {
    let mut angles = hitches.angles();
    std::array::from_fn(|_| angles.next().unwrap_or(0.0) as f32)
}
