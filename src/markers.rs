//! Shapes for RViz.

use crate::convert::{point_to, pose_to};
use r2r::geometry_msgs::msg::Vector3;
use r2r::std_msgs::msg::{ColorRGBA, Header};
use r2r::visualization_msgs::msg::{Marker, MarkerArray};
use sidestep_core::{Point, Pose, Tracks};
use sidestep_sim::parts::wrapped;
use sidestep_stack::{State, Status};

/// The status's letters: their height in m, and how many fill a line.
const LETTER_HEIGHT: f64 = 0.45;
const LINE_LENGTH: usize = 32;
/// Lines that are left free between it and the robot.
const FREE_LINES: usize = 3;

pub type Colour = [f32; 4];

/// A set of markers that replaces the set before it.
pub struct Markers {
    header: Header,
    markers: Vec<Marker>,
}

impl Markers {
    pub fn new(header: Header) -> Self {
        let wipe = Marker { header: header.clone(), action: Marker::DELETEALL as i32, ..Marker::default() };
        Self { header, markers: vec![wipe] }
    }

    pub fn cylinder(&mut self, group: &str, centre: Point, radius: f64, height: f64, colour: Colour) {
        let marker = self.add(group, Marker::CYLINDER as i32, colour);
        marker.pose.position = point_to(centre);
        marker.pose.position.z = height / 2.0;
        marker.scale = Vector3 { x: 2.0 * radius, y: 2.0 * radius, z: height };
    }

    pub fn lines(&mut self, group: &str, lines: impl IntoIterator<Item = [Point; 2]>, colour: Colour) {
        let points: Vec<_> = lines.into_iter().flatten().map(point_to).collect();
        if !points.is_empty() {
            let marker = self.add(group, Marker::LINE_LIST as i32, colour);
            (marker.points, marker.scale.x) = (points, 0.04);
        }
    }

    pub fn line(&mut self, group: &str, points: impl IntoIterator<Item = Point>, colour: Colour) {
        let marker = self.add(group, Marker::LINE_STRIP as i32, colour);
        (marker.points, marker.scale.x) = (points.into_iter().map(point_to).collect(), 0.02);
    }

    pub fn finish(self) -> MarkerArray {
        MarkerArray { markers: self.markers }
    }

    fn add(&mut self, group: &str, shape: i32, [r, g, b, a]: Colour) -> &mut Marker {
        let id = self.markers.len();
        self.markers.push(Marker {
            header: self.header.clone(),
            ns: group.to_owned(),
            id: id as i32,
            type_: shape,
            pose: pose_to(&Pose::identity()),
            color: ColorRGBA { r, g, b, a },
            ..Marker::default()
        });
        &mut self.markers[id]
    }
}

/// In words that follow the header's frame, `height` metres above it.
pub fn of_status(header: Header, status: &Status, height: f64) -> MarkerArray {
    let colour = match status.state {
        State::Held | State::InKeepOutZone => [0.85, 0.0, 0.0, 1.0],
        State::Idle | State::Driving => [0.0, 0.35, 0.9, 1.0],
        _ => [0.7, 0.3, 0.0, 1.0],
    };
    let mut markers = Markers::new(header);
    let marker = markers.add("status", Marker::TEXT_VIEW_FACING as i32, colour);
    // RViz centres a text. Empty lines below it lift it off the robot in a view from above too.
    let lines = wrapped(&status.to_string(), LINE_LENGTH);
    marker.text = lines.join("\n") + &"\n ".repeat(lines.len() + FREE_LINES);
    (marker.pose.position.z, marker.scale.z, marker.frame_locked) = (height, LETTER_HEIGHT, true);
    markers.finish()
}

/// Green without risk, red from the accepted risk on.
pub fn of_options(header: Header, options: Vec<(Vec<Point>, f64)>) -> MarkerArray {
    let mut markers = Markers::new(header);
    for (places, risk) in options {
        let red = risk.min(1.0) as f32;
        markers.line("candidates", places, [red, 1.0 - red, 0.1, 0.8]);
    }
    markers.finish()
}

/// Each track with its velocity and the 95% ellipses of its next two seconds, and the doors.
pub fn of_tracks(header: Header, tracks: &Tracks) -> MarkerArray {
    let mut markers = Markers::new(header);
    for track in &tracks.tracks {
        let opacity = if track.confirmed { 0.8 } else { 0.3 };
        markers.cylinder("tracks", track.position(), track.radius + 0.02, 0.3, [0.85, 0.2, 0.2, opacity]);
    }
    let velocities =
        tracks.tracks.iter().map(|track| [track.position(), track.position() + track.velocity()]);
    markers.lines("velocities", velocities, [0.85, 0.2, 0.2, 1.0]);
    for track in tracks.tracks.iter().filter(|track| !track.stationary) {
        for time in [1.0, 2.0] {
            markers.line("predictions", track.predict(time).ellipse(), [0.85, 0.2, 0.2, 0.6 / time as f32]);
        }
    }
    for door in &tracks.doors {
        markers.cylinder("doors", door.position, 0.1, 0.05, [0.8, 0.6, 0.85, 0.8]);
    }
    markers.finish()
}
