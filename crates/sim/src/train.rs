use crate::Scenery;
use crate::hardware::base::Base;
use sidestep_core::{Footprint, Pose, Towing, Trailers};

/// A hitch has this many radians of play beyond its stated limit, before links touch.
const PLAY: f64 = 0.05;

/// The trailers behind a base, as they truly stand.
#[derive(Debug)]
pub struct Train {
    towing: Towing,
    tug: Pose,
    body: Footprint,
    /// Of tug and trailers together, in the tug's frame.
    outline: Footprint,
}

impl Train {
    pub fn new(trailers: &Trailers, base: &Base) -> Self {
        let (towing, body) = (Towing::new(trailers), trailers.body());
        let mut train = Self { towing, tug: base.pose, outline: body.clone(), body };
        train.follow(base);
        train
    }

    pub fn follow(&mut self, base: &Base) {
        self.towing.follow(base.pose);
        self.tug = base.pose;
        self.outline = self.towing.trailers.outline(&base.robot.footprint, &self.towing.hitches);
    }

    pub fn outline(&self) -> &Footprint {
        &self.outline
    }

    pub fn bodies(&self) -> impl Iterator<Item = (&Footprint, Pose)> {
        self.towing.trailers.poses(&self.tug, &self.towing.hitches).map(|pose| (&self.body, pose))
    }

    pub fn joints(&self) -> impl Iterator<Item = (&str, f64)> {
        self.towing.trailers.joints.iter().map(String::as_str).zip(self.towing.hitches.angles())
    }

    pub fn is_folded(&self, tug: &Footprint) -> bool {
        let Towing { trailers, hitches, .. } = &self.towing;
        trailers.straightness(hitches) < (trailers.max_hitch_angle + PLAY).cos()
            || trailers.collide(tug, hitches)
    }

    /// What the lidar sees.
    pub fn added_to(&self, scenery: &Scenery) -> Scenery {
        let mut seen = scenery.clone();
        for (body, pose) in self.bodies() {
            seen.walls.extend(body.edges().map(|(a, b)| [pose * a, pose * b]));
        }
        seen
    }
}
