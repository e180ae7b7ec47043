//! Clouds and ranges, and the marks that are made of them.

use super::{header, pose_from, pose_to, seconds};
use anyhow::Result;
use nalgebra::Point3;
use r2r::sensor_msgs::msg::{PointCloud2, PointField, Range};
use r2r::sidestep::msg as own;
use sidestep_core::{Cloud, CloudField, Echo, Vector, position};
use sidestep_perception::parts::Marks;

/// Returns the sensor's frame too.
pub fn cloud_from(message: PointCloud2) -> (String, Cloud) {
    let PointCloud2 { header, height, width, fields, is_bigendian, point_step, row_step, data, is_dense: _ } =
        message;
    let field = |PointField { name, offset, datatype, count: _ }| CloudField { name, offset, datatype };
    let (stamp, fields) = (seconds(&header.stamp), fields.into_iter().map(field).collect());
    (
        header.frame_id,
        Cloud { stamp, width, height, fields, is_big_endian: is_bigendian, point_step, row_step, data },
    )
}

pub fn cloud_to(frame: &str, cloud: Cloud) -> PointCloud2 {
    let Cloud { stamp, width, height, fields, is_big_endian: is_bigendian, point_step, row_step, data } =
        cloud;
    let field = |CloudField { name, offset, datatype }| PointField { name, offset, datatype, count: 1 };
    let (header, fields) = (header(stamp, frame), fields.into_iter().map(field).collect());
    PointCloud2 { header, height, width, fields, is_bigendian, point_step, row_step, data, is_dense: false }
}

/// Returns the sensor's frame too.
pub fn echo_from(message: Range) -> (String, Echo) {
    let [field_of_view, min_range, max_range, range] =
        [message.field_of_view, message.min_range, message.max_range, message.range].map(f64::from);
    (
        message.header.frame_id,
        Echo { stamp: seconds(&message.header.stamp), field_of_view, min_range, max_range, range },
    )
}

pub fn echo_to(frame: &str, echo: Echo) -> Range {
    let [field_of_view, min_range, max_range, range] =
        [echo.field_of_view, echo.min_range, echo.max_range, echo.range].map(|value| value as f32);
    Range {
        header: header(echo.stamp, frame),
        field_of_view,
        min_range,
        max_range,
        range,
        ..Range::default()
    }
}

pub fn marks_to(frame: &str, marks: &Marks) -> own::Marks {
    let origin = position(&marks.robot).coords;
    own::Marks {
        header: header(marks.stamp, frame),
        robot: pose_to(&marks.robot),
        still: marks
            .still
            .iter()
            .flat_map(|at| <[f32; 3]>::from((at.coords - origin.push(0.0)).cast()))
            .collect(),
        passing: marks.passing.iter().flat_map(|at| <[f32; 2]>::from((at.coords - origin).cast())).collect(),
        heard: marks.heard.clone(),
    }
}

pub fn marks_from(message: own::Marks) -> Result<Marks> {
    let robot = pose_from(&message.robot)?;
    let place = |x: f32, y: f32| position(&robot) + Vector::new(x.into(), y.into());
    let point = |&[x, y, z]: &[f32; 3]| Point3::from(place(x, y).coords.push(z.into()));
    Ok(Marks {
        stamp: seconds(&message.header.stamp),
        robot,
        still: message.still.as_chunks().0.iter().map(point).collect(),
        passing: message.passing.as_chunks().0.iter().map(|&[x, y]| place(x, y)).collect(),
        heard: message.heard,
    })
}

/// What is remembered, for RViz.
pub fn marks_to_cloud(frame: &str, marks: &Marks) -> PointCloud2 {
    let points: Vec<[f32; 3]> = marks.still.iter().map(|at| at.coords.cast().into()).collect();
    cloud_to(frame, Cloud::from_points(marks.stamp, points.len(), &points))
}
