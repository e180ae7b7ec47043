//! The `trailers.*` parameters.

use crate::params::Reader;
use crate::{Hitches, Robot, Trailers};

pub fn read_count(reader: &mut Reader) -> usize {
    reader.count("trailers.count", 0, 0..=Trailers::MOST, "How many equal trailers the robot pulls.")
}

#[rustfmt::skip]
pub fn read_trailers(reader: &mut Reader, robot: &Robot, count: usize) -> Trailers {
    let length = reader.number("trailers.length", 1.0, 0.1..=5.0, "m", "From a trailer's hitch to its axle.");
    let usual_joints: Vec<_> = (1..=count.max(1)).map(|number| format!("hitch_{number}")).collect();
    let trailers = Trailers {
        count,
        length,
        width: reader.number("trailers.width", 0.6, 0.05..=3.0, "m", "The width of a trailer's body."),
        drawbar: reader.number("trailers.drawbar", 0.4 * length, 0.0..=5.0, "m",
            "The bare part between a trailer's hitch and its body. By default 40% of `length`."),
        hitch_offset: reader.number("trailers.hitch_offset", 0.0, 0.0..=2.0, "m",
            "How far each hitch lies behind the axle ahead. A trailer's body ends at the next hitch."),
        max_hitch_angle: reader.number("trailers.max_hitch_angle", 1.0, 0.2..=1.57, "rad",
            "How far a hitch may bend before links touch."),
        joints: reader.names("trailers.joints", &usual_joints, Trailers::MOST,
            "The hitches' names in `joint_states`, from the tug back. By default `hitch_1`, `hitch_2` and so on."),
    };
    if count > 0 && trailers.half_size().x < 0.025 {
        reader.complain("trailers.drawbar leaves no body: it must be below length plus hitch_offset".to_owned());
    } else if count > 1 && trailers.poses(&crate::Pose::identity(), &Hitches::default()).skip(1)
        .any(|pose| trailers.body().overlaps(&robot.footprint, &pose.inverse()))
    {
        reader.complain("the second trailer lies inside the robot's footprint; is trailers.length in m?".to_owned());
    }
    if count > 0 && trailers.joints.len() != count {
        reader.complain(format!("trailers.joints has {} names, but trailers.count is {count}", trailers.joints.len()));
    }
    trailers
}
