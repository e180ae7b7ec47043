//! The grey parts of keep-out masks: floor that the robot may cross, but would rather not.

use sidestep_core::{Frame, Grid, Occupancy, Point, Pose};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The extra cost of a metre for each unit of a mask's value, in metres of open floor. It is that of Nav2's NavFn,
/// so a mask that was painted for Nav2 gives the same routes.
const TOLL_PER_UNIT: f32 = 0.04;
/// A mask that has moved by less is taken to lie where it did, in m and in rad.
const SAME_PLACE: f64 = 0.05;
const SAME_ANGLE: f64 = 0.005;

/// The masks that have values between free floor and a wall, by their names.
#[derive(Clone, Debug, Default)]
pub struct CostMasks(BTreeMap<String, (Frame, Arc<Grid<u8>>)>);

impl CostMasks {
    /// Replaces the mask of this name. Its values are as in an OccupancyGrid message.
    pub fn set(&mut self, name: &str, frame: Frame, values: &Grid<i8>) {
        let grade = |value| if Occupancy::of_value(value) == Occupancy::Free { value as u8 } else { 0 };
        self.0.remove(name);
        if values.cells().iter().any(|&value| grade(value) > 0) {
            self.0.insert(name.to_owned(), (frame, Arc::new(values.map(grade))));
        }
    }

    /// Those that can be placed in `frame`.
    pub fn placed_in(&self, frame: Frame, map_from_odom: Option<Pose>) -> PlacedMasks {
        let place = |(own, grades): &(Frame, Arc<_>)| {
            Some((own.transform_from(frame, map_from_odom)?, Arc::clone(grades)))
        };
        PlacedMasks(self.0.values().filter_map(place).collect())
    }
}

/// Masks as seen from one frame, each with the transform from that frame to its own.
#[derive(Clone, Debug, Default)]
pub struct PlacedMasks(Vec<(Pose, Arc<Grid<u8>>)>);

impl PlacedMasks {
    /// Then no place has a toll.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The highest of the masks' values at a place.
    pub fn value_at(&self, place: Point) -> u8 {
        self.0.iter().filter_map(|(transform, grades)| grades.at(transform * place)).max().unwrap_or(0)
    }

    /// The extra cost of a metre at a place, in metres of open floor.
    pub fn toll_at(&self, place: Point) -> f32 {
        TOLL_PER_UNIT * f32::from(self.value_at(place))
    }

    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.0.len() == other.0.len()
            && self.0.iter().zip(&other.0).all(|((pose, grades), (other_pose, other_grades))| {
                let moved = pose.inv_mul(other_pose);
                Arc::ptr_eq(grades, other_grades)
                    && moved.translation.vector.norm() < SAME_PLACE
                    && moved.rotation.angle().abs() < SAME_ANGLE
            })
    }
}
