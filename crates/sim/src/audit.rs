//! Whether the robot would have touched anyone, had it followed each of its plans to the end.

use crate::{Stack, World};
use sidestep_core::{Config, Footprint, Pose};

/// Plans are taken so many times a second.
const PLAN_RATE: f64 = 10.0;

/// A plan's stated probability of collision, and what came of it.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct AuditedPlan {
    pub stated: f64,
    pub touches: bool,
}

/// A plan whose horizon has not yet passed.
struct OpenPlan {
    stated: f64,
    start: f64,
    /// In the world's frame, one for each of its steps.
    poses: Vec<Pose>,
}

pub struct Audit {
    footprint: Footprint,
    open: Vec<OpenPlan>,
    pub plans: Vec<AuditedPlan>,
}

impl Audit {
    pub fn new(config: &Config) -> Self {
        Self { footprint: config.robot.footprint.clone(), open: Vec::new(), plans: Vec::new() }
    }

    pub fn is_waiting(&self) -> bool {
        !self.open.is_empty()
    }

    /// Takes the newest plan, when one is due.
    pub fn add_plan(&mut self, world: &World, stack: &Stack) {
        if world.is_due(PLAN_RATE)
            && let Some(assessment) = stack.stages.assessment()
        {
            let world_from_odom = world.truth().0 * world.odometry().0.inverse();
            let pose = |step| world_from_odom * stack.stages.planned_pose(f64::from(step) * World::STEP);
            let poses = (0..=(assessment.horizon / World::STEP).round() as u32).map(pose).collect();
            self.open.push(OpenPlan { stated: assessment.probability, start: assessment.start, poses });
        }
    }

    /// Call after each step of the world.
    pub fn check(&mut self, world: &World) {
        self.open.retain(|plan| {
            if world.time() < plan.start {
                return true;
            }
            let pose = plan.poses.get(((world.time() - plan.start) / World::STEP).round() as usize);
            let is_touched_at =
                |pose| world.people().iter().any(|person| person.body.gap(&self.footprint, pose) <= 0.0);
            let touches = pose.is_some_and(is_touched_at);
            let is_settled = touches || pose.is_none();
            self.plans.extend(is_settled.then_some(AuditedPlan { stated: plan.stated, touches }));
            !is_settled
        });
    }
}
