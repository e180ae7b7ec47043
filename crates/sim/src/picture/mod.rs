//! Pictures of a run, and their animation.

mod animation;
mod canvas;
pub mod dashboard;
mod files;
mod plan;
pub mod text;

use crate::{Disc, Person, Scenery};
pub use animation::Animation;
pub use canvas::Bounds;
use canvas::{Canvas, Ink};
pub use plan::PlanPicture;
use sidestep_core::{Footprint, Occupancy, OccupancyGrid, Point, Pose, Tracks, Vector, position};

/// Seconds ahead at which predictions are drawn.
const PREDICTION_TIME: f64 = 1.0;

/// What one picture shows. The fields from `grid` on are in the odometry frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scene<'a> {
    /// Black.
    pub scenery: Option<&'a Scenery>,
    /// Orange.
    pub people: &'a [Person],
    /// Other robots; light blue.
    pub others: &'a [Disc],
    /// Blue, with its trail.
    pub robot: Option<(&'a Footprint, Pose)>,
    /// Where odometry's drift has moved its frame to.
    pub picture_from_odom: Pose,
    /// Occupied cells are grey.
    pub grid: Option<&'a OccupancyGrid>,
    /// Black dots.
    pub returns: &'a [Point],
    /// Red rings, with a line to where they will be in a second.
    pub tracks: Option<&'a Tracks>,
    /// Green.
    pub route: &'a [Pose],
    /// Blue.
    pub trajectory: &'a [Pose],
    /// A green ring.
    pub goal: Option<Pose>,
}

impl Scene<'_> {
    fn draw(&self, canvas: &mut Canvas, trail: &[Point]) {
        canvas.clear();
        self.draw_still_things(canvas);
        canvas.line(trail.iter().copied(), Ink::Trail, 2.0);
        canvas.line(self.route.iter().map(|pose| self.picture_from_odom * position(pose)), Ink::Route, 2.0);
        if let Some(goal) = self.goal {
            canvas.marker(&(self.picture_from_odom * goal), 0.25, Ink::Route);
        }
        self.people
            .iter()
            .for_each(|person| canvas.disc(person.body.centre, person.body.radius, Ink::Person));
        self.others.iter().for_each(|body| canvas.disc(body.centre, body.radius, Ink::Trail));
        if let Some(tracks) = self.tracks {
            self.draw_tracks(canvas, tracks);
        }
        canvas.line(
            self.trajectory.iter().map(|pose| self.picture_from_odom * position(pose)),
            Ink::Robot,
            2.5,
        );
        if let Some((footprint, pose)) = self.robot {
            match footprint {
                Footprint::Disc(radius) => canvas.disc(position(&pose), *radius, Ink::Robot),
                Footprint::Polygon(corners) => {
                    canvas.polygon(corners.iter().map(|corner| pose * corner), Ink::Robot)
                }
            }
            canvas.line([position(&pose), pose * Point::new(footprint.inner_radius(), 0.0)], Ink::Paper, 2.0);
        }
    }

    fn draw_still_things(&self, canvas: &mut Canvas) {
        if let Some(grid) = self.grid {
            canvas.cells(grid, Occupancy::Occupied, 1.5, &self.picture_from_odom, Ink::Mapped);
        }
        if let Some(scenery) = self.scenery {
            scenery.walls.iter().for_each(|&wall| canvas.line(wall, Ink::Wall, 2.0));
            scenery.posts.iter().for_each(|post| canvas.disc(post.centre, post.radius, Ink::Wall));
        }
        canvas.dots(self.returns.iter().map(|point| self.picture_from_odom * point), 0.0, Ink::Wall);
    }

    fn draw_tracks(&self, canvas: &mut Canvas, tracks: &Tracks) {
        for track in tracks.tracks.iter().map(|track| track.transformed(&self.picture_from_odom)) {
            let (here, ink) = (track.position(), if track.confirmed { Ink::Track } else { Ink::Doubt });
            canvas.ring(here, track.radius + 0.04, ink);
            canvas.line([here, here + track.velocity() * PREDICTION_TIME], ink, 1.5);
        }
        for door in &tracks.doors {
            let at = self.picture_from_odom * door.position;
            let corners = [Vector::x(), Vector::y(), -Vector::x(), -Vector::y()];
            canvas.polygon(corners.map(|corner| at + corner * 0.1), Ink::Doubt);
        }
    }
}
