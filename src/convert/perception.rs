use super::{frame_of, header, point_from, point_to, pose_from, pose_to, seconds};
use anyhow::{Context, Result, ensure};
use nalgebra::Matrix4;
use r2r::geometry_msgs::msg::Vector3;
use r2r::nav_msgs::msg as nav;
use r2r::sidestep::msg as own;
use r2r::std_msgs::msg::Header;
use sidestep_core::{
    Door, Frame, Frames, Grid, Lattice, MAX_CELLS, Mode, MoverProbabilities, Occupancy, OccupancyGrid, Ray,
    RayEnd, StaticScan, Track, Tracks, Vector,
};

const RAY_ENDS: [(RayEnd, u8); 3] = [
    (RayEnd::Still, own::StaticScan::STILL as u8),
    (RayEnd::Moving, own::StaticScan::MOVING as u8),
    (RayEnd::Clear, own::StaticScan::CLEAR as u8),
];

pub fn static_scan_to(frame: &str, scan: &StaticScan) -> own::StaticScan {
    let kind = |ray: &Ray| RAY_ENDS.iter().find(|(end, _)| *end == ray.end).map_or(0, |(_, kind)| *kind);
    own::StaticScan {
        header: header(scan.stamp, frame),
        origin: point_to(scan.origin),
        blind_radius: scan.blind_radius as f32,
        x: scan.rays.iter().map(|ray| ray.reach.x as f32).collect(),
        y: scan.rays.iter().map(|ray| ray.reach.y as f32).collect(),
        kind: scan.rays.iter().map(kind).collect(),
    }
}

pub fn static_scan_from(message: &own::StaticScan) -> StaticScan {
    let ray = |((&x, &y), kind): ((&f32, &f32), &u8)| {
        let (end, _) = RAY_ENDS.iter().find(|(_, known)| known == kind)?;
        x.hypot(y).is_finite().then(|| Ray { reach: Vector::new(x.into(), y.into()), end: *end })
    };
    StaticScan {
        stamp: seconds(&message.header.stamp),
        origin: point_from(&message.origin),
        blind_radius: message.blind_radius.into(),
        rays: message.x.iter().zip(&message.y).zip(&message.kind).filter_map(ray).collect(),
    }
}

pub fn grid_to(header: Header, grid: &OccupancyGrid) -> nav::OccupancyGrid {
    values_to(header, grid.map(Occupancy::value))
}

pub fn values_to(header: Header, values: Grid<i8>) -> nav::OccupancyGrid {
    let Lattice { origin, resolution, width, height } = *values.lattice();
    let info = nav::MapMetaData {
        map_load_time: header.stamp.clone(),
        resolution: resolution as f32,
        width: width as u32,
        height: height as u32,
        origin: pose_to(&origin),
    };
    nav::OccupancyGrid { header, info, data: values.into_cells() }
}

pub fn lattice_from(info: &nav::MapMetaData) -> Result<Lattice> {
    let (width, height, resolution) = (info.width as usize, info.height as usize, f64::from(info.resolution));
    // SLAM nodes begin with an empty map, all of whose fields may be zero.
    let is_fine = Lattice::RESOLUTIONS.contains(&resolution) || width == 0 || height == 0;
    ensure!(is_fine, "its resolution is {resolution}, but must be from 0.005 to 2 m");
    // Some map servers leave the orientation all zero.
    let mut origin = info.origin.clone();
    origin.orientation.w += f64::from(origin.orientation == Default::default());
    let lattice = Lattice { origin: pose_from(&origin).context("its origin")?, resolution, width, height };
    ensure!(
        lattice.cell_count() <= MAX_CELLS,
        "it has {width} x {height} cells, more than the limit of {MAX_CELLS}"
    );
    Ok(lattice)
}

pub fn values_from(nav::OccupancyGrid { info, data, .. }: nav::OccupancyGrid) -> Result<Grid<i8>> {
    Grid::from_cells(lattice_from(&info)?, data)
        .with_context(|| format!("its data is not {} x {} values", info.width, info.height))
}

pub fn grid_from(message: nav::OccupancyGrid) -> Result<OccupancyGrid> {
    Ok(values_from(message)?.map(Occupancy::of_value))
}

pub fn framed_grid_from(frames: &Frames, message: nav::OccupancyGrid) -> Result<(Frame, OccupancyGrid)> {
    Ok((frame_of(frames, &message.header)?, grid_from(message)?))
}

pub fn tracks_to(frame: &str, tracks: &Tracks) -> own::TrackArray {
    let mode = |mode: &Mode| own::MotionMode {
        weight: mode.weight,
        state: mode.state.as_slice().to_vec(),
        covariance: mode.covariance.transpose().as_slice().to_vec(),
        acceleration_noise: mode.acceleration_noise,
    };
    let track = |track: &Track| own::Track {
        id: track.id,
        confirmed: track.confirmed,
        stationary: track.stationary,
        radius: track.radius,
        position: point_to(track.position()),
        velocity: Vector3 { x: track.velocity().x, y: track.velocity().y, z: 0.0 },
        modes: track.modes.iter().map(mode).collect(),
    };
    let door = |door: &Door| own::Door { position: point_to(door.position), arrival_rate: door.arrival_rate };
    own::TrackArray {
        header: header(tracks.stamp, frame),
        tracks: tracks.tracks.iter().map(track).collect(),
        doors: tracks.doors.iter().map(door).collect(),
    }
}

/// The result is in the message's frame.
pub fn tracks_from(message: &own::TrackArray) -> Tracks {
    let mode = |mode: &own::MotionMode| Mode {
        weight: mode.weight,
        state: nalgebra::Vector4::from_column_slice(&mode.state),
        covariance: Matrix4::from_row_slice(&mode.covariance),
        acceleration_noise: mode.acceleration_noise,
    };
    let track = |track: &own::Track| {
        let plain = Track::walker(
            track.id,
            point_from(&track.position),
            Vector::new(track.velocity.x, track.velocity.y),
            track.radius,
        );
        let modes = if track.modes.is_empty() { plain.modes } else { track.modes.iter().map(mode).collect() };
        Track { confirmed: track.confirmed, stationary: track.stationary, modes, ..plain }
    };
    let door =
        |door: &own::Door| Door { position: point_from(&door.position), arrival_rate: door.arrival_rate };
    Tracks {
        stamp: seconds(&message.header.stamp),
        tracks: message.tracks.iter().map(track).collect(),
        doors: message.doors.iter().map(door).collect(),
    }
}

pub fn probabilities_to(
    frame: &str,
    tracks: &Tracks,
    probabilities: &MoverProbabilities,
) -> own::TrackProbabilities {
    let (id, probability) =
        tracks.tracks.iter().map(|track| (track.id, probabilities.of(track) as f32)).unzip();
    own::TrackProbabilities { header: header(tracks.stamp, frame), id, probability }
}

pub fn probabilities_from(message: own::TrackProbabilities) -> MoverProbabilities {
    message.id.into_iter().zip(message.probability.into_iter().map(f64::from)).collect()
}
