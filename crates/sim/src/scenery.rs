use sidestep_core::{Footprint, Point, Pose, nearest_on_segment, position};

/// A post, a leg or a body, seen from above.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disc {
    /// Its middle.
    pub centre: Point,
    /// Its size.
    pub radius: f64,
}

impl Disc {
    /// The gap to a robot; not positive on contact.
    pub(crate) fn gap(&self, footprint: &Footprint, robot: &Pose) -> f64 {
        footprint.distance(robot.inverse_transform_point(&self.centre)) - self.radius
    }
}

/// What stands still.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scenery {
    /// Segments without thickness.
    pub walls: Vec<[Point; 2]>,
    /// Round obstacles.
    pub posts: Vec<Disc>,
}

impl Scenery {
    /// The gap to a robot; not positive on contact.
    pub(crate) fn gap(&self, footprint: &Footprint, robot: &Pose) -> f64 {
        let to_wall = |wall: &[Point; 2]| {
            let [a, b] = wall.map(|end| robot.inverse_transform_point(&end));
            // The nearest point of a wall is an end, or faces a corner of the footprint or its origin.
            let corners = footprint.edges().map(|(corner, _)| corner).chain([Point::origin()]);
            let suspects = corners.map(|corner| nearest_on_segment(corner, a, b)).chain([a, b]);
            let gap = suspects.map(|point| footprint.distance(point)).fold(f64::INFINITY, f64::min);
            // A wall may cut through a sharp corner with all of those points outside.
            let is_cut = footprint.overlaps(&Footprint::Polygon(vec![a, b]), &Pose::identity());
            if is_cut { gap.min(0.0) } else { gap }
        };
        let reach = footprint.outer_radius() + 3.0;
        let near =
            self.posts.iter().filter(|post| (post.centre - position(robot)).amax() < reach + post.radius);
        self.walls
            .iter()
            .map(to_wall)
            .chain(near.map(|post| post.gap(footprint, robot)))
            .fold(f64::INFINITY, f64::min)
    }
}
