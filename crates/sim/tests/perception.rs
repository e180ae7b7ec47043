//! The tracker and the mapper, fed by the simulated lidar of a moving robot.
#![cfg(test)]

use sidestep_core::{
    Occupancy, OccupancyGrid, Point, RayEnd, Scan, StaticScan, Track, Tracks, Vector, Velocity,
};
use sidestep_perception::{Lidars, Mapper, Placement, Tracker, lift};
use sidestep_sim::{Disc, Scenario, Walk, World, example_config};
use std::collections::BTreeSet;

struct Seen {
    /// For each scan from time zero on.
    tracks: Vec<Tracks>,
    rests: Vec<StaticScan>,
    grid: OccupancyGrid,
}

impl Seen {
    fn confirmed_at(&self, time: f64) -> Vec<&Track> {
        self.tracks[(time * 10.0) as usize].tracks.iter().filter(|track| track.confirmed).collect()
    }

    fn ids(&self) -> BTreeSet<u64> {
        self.tracks
            .iter()
            .flat_map(|tracks| &tracks.tracks)
            .filter(|track| track.confirmed)
            .map(|track| track.id)
            .collect()
    }
}

/// Drives a slow arc for eight seconds; `meddle` may change each scan first.
fn watch_with(scenario: &Scenario, mut meddle: impl FnMut(&mut Scan, &mut Tracker)) -> Seen {
    let config = example_config();
    let (mut world, mut tracker, mut mapper) =
        (World::new(scenario, &config.robot, 1), Tracker::new(&config), Mapper::new(&config));
    let (mut all_tracks, mut rests, mut grid) = (Vec::new(), Vec::new(), None);
    world.command(Velocity::new(0.1, 0.0, 0.3));
    while world.time() < 8.0 {
        world.step();
        let Some((mut scan, _)) = world.scan() else { continue };
        meddle(&mut scan, &mut tracker);
        let placement = Placement {
            base_from_lidar: lift(&scenario.lidar.mount),
            odom_from_base: [world.odometry().0; 2],
        };
        let (tracks, rest) = tracker.update(&scan, &placement).unwrap();
        grid = mapper.update(&rest, None).local.or(grid);
        if world.time() > -0.01 {
            all_tracks.push(tracks);
            rests.push(rest);
        }
    }
    Seen { tracks: all_tracks, rests, grid: grid.unwrap() }
}

fn watch(scenario: &Scenario) -> Seen {
    watch_with(scenario, |_, _| {})
}

fn walk(radius: f64, waypoints: &[(f64, [f64; 2])]) -> Walk {
    Walk {
        waypoints: waypoints.iter().map(|&(time, place)| (time, place.into())).collect(),
        radius,
        reacts: false,
    }
}

/// From y = -5 to y = 5 at 1 m/s.
fn crossing(x: f64) -> Walk {
    walk(0.25, &[(-2.0, [x, -5.0]), (8.5, [x, 5.5])])
}

fn among(walks: Vec<Walk>, sees_legs: bool) -> Scenario {
    let mut scenario = Scenario { walks, ..Scenario::default() };
    scenario.lidar.sees_legs = sees_legs;
    scenario
}

#[test]
fn a_body_or_two_legs_is_one_person_with_the_right_velocity() {
    for sees_legs in [false, true] {
        let seen = watch(&among(vec![crossing(3.0)], sees_legs));
        let track = seen.confirmed_at(4.0)[0];
        assert_eq!(seen.ids().len(), 1);
        assert!(
            (track.position() - Point::new(3.0, 1.0)).norm() < 0.1
                && (track.velocity() - Vector::y()).norm() < 0.15
        );
        assert!(!seen.grid.cells().contains(&Occupancy::Occupied));
    }
}

#[test]
fn people_side_by_side_are_two() {
    for (sees_legs, apart) in [(false, 0.5), (true, 0.6)] {
        let pair = [0.0, apart].map(|y| walk(0.25, &[(-2.0, [9.0, y]), (8.5, [2.0, y])]));
        let seen = watch(&among(pair.into(), sees_legs));
        assert!(
            [4.0, 5.0, 6.0, 7.0].into_iter().all(|time| seen.confirmed_at(time).len() == 2),
            "legs: {sees_legs}"
        );
    }
}

#[test]
fn a_large_thing_is_one_track_of_its_size() {
    let seen = watch(&among(vec![Walk { radius: 0.6, ..crossing(3.0) }], false));
    assert_eq!(seen.ids().len(), 1);
    assert!((seen.confirmed_at(4.0)[0].radius - 0.6).abs() < 0.06);
}

#[test]
fn a_square_cart_is_one_track_that_holds_it() {
    // The cart is drawn into each scan: a box of 0.9 by 0.6 m that moves along y.
    let centre = |time: f64| Point::new(3.0, 0.8 * time - 3.0);
    let (config, mut tracks) = (example_config(), Vec::new());
    let mut tracker = Tracker::new(&config);
    for time in (0..70).map(|scan| f64::from(scan) * 0.1) {
        let corners = [[-0.3, -0.45], [0.3, -0.45], [0.3, 0.45], [-0.3, 0.45], [-0.3, -0.45]]
            .map(|corner| centre(time) + Vector::from(corner));
        let mut scenario = Scenario::default();
        scenario.scenery.walls = corners.windows(2).map(|ends| [ends[0], ends[1]]).collect();
        let (scan, _) = World::new(&scenario, &config.robot, time.to_bits()).scan().unwrap();
        let placement =
            Placement { base_from_lidar: lift(&scenario.lidar.mount), odom_from_base: [scenario.start; 2] };
        tracks = tracker.update(&Scan { stamp: time, ..scan }, &placement).unwrap().0.tracks;
        assert!(
            time < 1.0 || tracks.len() == 1 && (tracks[0].position() - centre(time)).norm() < 0.3,
            "at {time}: {tracks:?}"
        );
    }
    assert!(tracks[0].id == 1 && (0.45..0.75).contains(&tracks[0].radius), "{tracks:?}");
}

#[test]
fn someone_who_stops_keeps_their_track_and_is_mapped() {
    for sees_legs in [false, true] {
        let seen = watch(&among(
            vec![walk(0.25, &[(-2.0, [3.0, -3.0]), (1.0, [3.0, 0.0]), (9.0, [3.0, 0.0])])],
            sees_legs,
        ));
        assert_eq!(seen.ids().len(), 1);
        assert!(seen.confirmed_at(7.9)[0].velocity().norm() < 0.1);
        assert!(seen.grid.cells().contains(&Occupancy::Occupied));
    }
}

/// Comes along y from `from`, and stands at `place` from the first second on. The lidar then sees one leg before the other.
fn stops_side_on(from: f64, place: [f64; 2]) -> Walk {
    walk(0.25, &[(-2.0, [place[0], from]), (1.0, place), (9.0, place)])
}

/// The share of the scans from the third second on in which no track is within 0.15 m of a place.
fn share_misplaced(seen: &Seen, place: [f64; 2]) -> f64 {
    let is_there = |track: &Track| (track.position() - Point::from(place)).norm() < 0.15;
    let scans = &seen.tracks[30..];
    scans.iter().filter(|tracks| !tracks.tracks.iter().any(is_there)).count() as f64 / scans.len() as f64
}

#[test]
fn someone_who_stands_by_a_chair_is_not_drawn_towards_its_leg() {
    for y in [0.0, 0.1, 0.2, 0.3] {
        let mut scenario = among(vec![stops_side_on(-3.0, [1.4, y])], true);
        scenario.scenery.posts.push(Disc { centre: Point::new(1.3, y + 0.38), radius: 0.02 });
        let share = share_misplaced(&watch(&scenario), [1.4, y]);
        assert!(share < 0.05, "{y}: {share}");
    }
}

#[test]
fn two_who_stop_one_behind_the_other_do_not_swap_legs() {
    let apart = 0.44;
    for (x, y) in [1.0, 1.4].into_iter().flat_map(|x| [-0.22, -0.02, 0.18, 0.38].map(|y| (x, y))) {
        let places = [[x, y], [x, y + apart]];
        let queue = vec![stops_side_on(-3.0, places[0]), stops_side_on(-3.0 + apart, places[1])];
        let seen = watch(&among(queue, true));
        let shares = places.map(|place| share_misplaced(&seen, place));
        assert!(shares.iter().all(|&share| share < 0.05), "{x}, {y}: {shares:?}");
    }
}

#[test]
fn someone_who_sets_off_slowly_on_empty_floor_is_not_taken_for_a_landmark() {
    let waypoints =
        [(-2.0, [3.0, 0.0]), (2.0, [3.0, 0.0]), (4.0, [3.0, 0.2]), (5.0, [3.0, 0.45]), (9.0, [3.0, 2.05])];
    let seen = watch(&among(vec![walk(0.25, &waypoints)], false));
    let velocity = seen.confirmed_at(7.0)[0].velocity();
    assert!((velocity - Vector::new(0.0, 0.4)).norm() < 0.1, "{velocity}");
}

#[test]
fn someone_who_walks_straight_away_is_found() {
    let seen = watch(&among(vec![walk(0.25, &[(-2.0, [2.6, 0.0]), (9.0, [11.0, 0.0])])], false));
    assert_eq!(seen.confirmed_at(0.0).len(), 1);
}

#[test]
fn a_track_coasts_behind_a_pillar_and_does_not_stay_on_it() {
    let mut scenario = among(vec![crossing(3.4)], false);
    scenario.scenery.posts.push(Disc { centre: Point::new(2.5, 0.0), radius: 0.55 });
    let seen = watch(&scenario);
    assert_eq!(seen.ids().len(), 1);
    assert!((seen.tracks[30].tracks[0].position() - Point::new(3.4, 0.0)).norm() < 0.3);
    assert!((seen.confirmed_at(7.0)[0].position() - Point::new(3.4, 4.0)).norm() < 0.1);
}

#[test]
fn a_cluttered_room_with_noise_and_drift_has_no_tracks() {
    for name in ["posts", "office"] {
        let mut scenario =
            Scenario { walks: Vec::new(), odometry_drift: 0.03, ..Scenario::load(name.as_ref(), 0).unwrap() };
        (scenario.lidar.noise, scenario.lidar.rate) = (0.03, 10.0);
        assert_eq!(watch(&scenario).ids().len(), 0, "{name}");
    }
}

#[test]
fn someone_who_stood_leaves_no_ghost_when_no_return_reads_zero() {
    let scenario =
        among(vec![walk(0.25, &[(-2.0, [3.0, 0.0]), (2.0, [3.0, 0.0]), (9.0, [3.0, 7.0])])], false);
    let seen = watch_with(&scenario, |scan, _| {
        scan.ranges.iter_mut().filter(|range| range.is_infinite()).for_each(|range| *range = 0.0)
    });
    assert_eq!(seen.ids().len(), 1);
    assert!(!seen.grid.cells().contains(&Occupancy::Occupied));
}

#[test]
fn dust_is_ignored_but_a_thin_pole_counts() {
    let mut scenario = Scenario::default();
    scenario.scenery.posts.push(Disc { centre: Point::new(3.0, 1.0), radius: 0.015 });
    let mut speck = 0_usize;
    let seen = watch_with(&scenario, |scan, _| {
        speck += 1;
        // Two specks a stride apart are not a pair of legs.
        for beam in [0, 15] {
            scan.ranges[(speck * 277 + beam) % 720] = 1.0 + (speck * 7 % 20) as f32 * 0.1;
        }
    });
    let occupied = seen.grid.cells().iter().enumerate().filter(|(_, cell)| **cell == Occupancy::Occupied);
    let places: Vec<_> =
        occupied.map(|(index, _)| seen.grid.lattice().centre(seen.grid.lattice().cell(index))).collect();
    assert!(!places.is_empty() && places.iter().all(|place| (place - Point::new(3.0, 1.0)).norm() < 0.1));
    assert!(seen.tracks.iter().all(|tracks| tracks.tracks.is_empty()));
}

#[test]
fn a_corner_is_a_door_and_a_busier_one_once_someone_came_round_it() {
    let mut scenario = among(vec![walk(0.25, &[(-2.0, [3.8, 7.0]), (9.0, [3.8, -3.0])])], false);
    scenario.scenery.walls.push([Point::new(3.0, 1.0), Point::new(3.0, 30.0)]);
    let seen = watch(&scenario);
    let [before, after] = [0, 79].map(|scan| &seen.tracks[scan].doors[..]);
    assert!(before.len() == 1 && after.len() == 1, "{before:?} {after:?}");
    assert!(before[0].position.x > 3.2 && (before[0].position - Point::new(3.0, 1.0)).norm() < 0.7);
    assert!(after[0].arrival_rate > 2.0 * before[0].arrival_rate);
    assert!((before[0].arrival_probability(1.0 / before[0].arrival_rate) - 0.632).abs() < 1e-3);
}

#[test]
fn someone_who_was_there_from_the_start_makes_no_door_busier() {
    let mut scenario = among(vec![walk(0.25, &[(-2.0, [2.5, 0.5]), (9.0, [2.5, -9.0])])], false);
    scenario.scenery.walls.push([Point::new(3.0, 1.0), Point::new(3.0, 30.0)]);
    let seen = watch(&scenario);
    assert_eq!(seen.ids().len(), 1);
    assert_eq!(seen.tracks[79].doors.iter().map(|door| door.arrival_rate).collect::<Vec<_>>(), [0.01]);
}

#[test]
fn external_tracks_replace_the_lidars_own_while_they_come() {
    let seen = watch_with(&among(vec![crossing(3.0)], false), |scan, tracker| {
        let stamp = scan.stamp - 0.2;
        if stamp < 4.0 {
            let tracks = vec![Track::walker(777, Point::new(3.0, stamp - 3.0), Vector::y(), 0.3)];
            tracker.set_external_tracks(Tracks { stamp, tracks, doors: Vec::new() });
        }
    });
    let [during, after] = [2.0, 6.0].map(|time| seen.confirmed_at(time)[0]);
    assert!(during.id == 777 && (during.position() - Point::new(3.0, -1.0)).norm() < 1e-6);
    assert!(seen.rests[20].rays.iter().all(|ray| ray.end != RayEnd::Still));
    assert_ne!(after.id, 777);
}

#[test]
fn two_lidars_see_all_round_and_count_each_walker_once() {
    let mut config = example_config();
    config.topics.scans = vec!["right".into(), "left".into()];
    let walk = |from: [f64; 2], to: [f64; 2]| Walk {
        waypoints: vec![(-2.0, from.into()), (8.0, to.into())],
        radius: 0.25,
        reacts: false,
    };
    // To the right, to the left, and straight ahead where the two overlap.
    let walks =
        vec![walk([-4.0, -3.0], [4.0, -3.0]), walk([4.0, 3.0], [-4.0, 3.0]), walk([9.0, 0.0], [2.0, 0.0])];
    let scenario = Scenario { walks, ..Scenario::default() };
    let (mut world, mut lidars) = (World::new(&scenario, &config.robot, 1), Lidars::new(&config));
    let placement =
        Placement { base_from_lidar: lift(&scenario.lidar.mount), odom_from_base: [scenario.start; 2] };
    let mut seen = Vec::new();
    while world.time() < 5.0 {
        world.step();
        let Some((scan, _)) = world.scan() else { continue };
        for (lidar, beams) in [0..420, 300..720].into_iter().enumerate() {
            let angle_min = scan.angle_min + beams.start as f64 * scan.angle_increment;
            let part = Scan { angle_min, ranges: scan.ranges[beams].to_vec(), ..scan.clone() };
            let tracks = lidars.update(lidar, &part, &placement).unwrap().0.tracks;
            seen.extend(
                (world.time() > 1.0).then(|| tracks.iter().map(|track| track.id).collect::<BTreeSet<_>>()),
            );
        }
    }
    seen.dedup();
    assert!(seen.len() == 1 && seen[0].len() == 3, "{seen:?}");
}

#[test]
fn an_id_lasts_from_one_lidar_to_the_next_on_one_topic() {
    let (config, scenario) = (example_config(), among(vec![crossing(3.0)], true));
    let (mut world, mut lidars) = (World::new(&scenario, &config.robot, 1), Lidars::new(&config));
    let (mut tree, mut ids) = (sidestep_perception::FrameTree::new(config.frames.clone()), Vec::new());
    tree.insert("odom", "base_link", None, &lift(&scenario.start)).unwrap();
    while world.time() < 7.0 {
        world.step();
        let Some((scan, _)) = world.scan() else { continue };
        for (frame, beams) in [("right", 0..355), ("left", 365..720)] {
            tree.insert("base_link", frame, None, &lift(&scenario.lidar.mount)).unwrap();
            let angle_min = scan.angle_min + beams.start as f64 * scan.angle_increment;
            lidars
                .push(0, frame, Scan { angle_min, ranges: scan.ranges[beams].to_vec(), ..scan }, &tree)
                .unwrap();
            let tracks = lidars.pop(&tree).unwrap().result.unwrap().tracks.tracks;
            ids.extend(tracks.iter().filter(|track| track.confirmed).map(|track| track.id));
        }
    }
    assert!(ids.len() > 150 && ids.iter().all(|id| *id == ids[0]), "{ids:?}");
}

#[test]
fn an_id_lasts_behind_a_long_screen() {
    let mut scenario = among(vec![walk(0.25, &[(-2.0, [3.0, -4.5]), (8.5, [3.0, 4.5])])], true);
    scenario.scenery.walls.push([Point::new(2.4, -1.8), Point::new(2.4, 1.5)]);
    let seen = watch(&scenario);
    assert!(seen.confirmed_at(3.5).is_empty() && seen.confirmed_at(7.9).len() == 1);
    assert_eq!(seen.ids().len(), 1);
}

#[test]
fn a_thin_wall_seen_edge_on_stays_on_the_grid() {
    let (config, mut scenario) = (example_config(), Scenario::default());
    scenario.scenery.walls.push([Point::new(-6.0, 0.635), Point::new(14.0, 0.635)]);
    let mut world = World::new(&scenario, &config.robot, 1);
    let (mut tracker, mut mapper) = (Tracker::new(&config), Mapper::new(&config));
    world.command(Velocity::new(1.0, 0.0, 0.0));
    while world.time() < 7.0 {
        world.step();
        let Some((scan, _)) = world.scan() else { continue };
        let placement = Placement {
            base_from_lidar: lift(&scenario.lidar.mount),
            odom_from_base: [world.odometry().0; 2],
        };
        mapper.update(&tracker.update(&scan, &placement).unwrap().1, None);
    }
    let (_, grid) = mapper.global().unwrap();
    let is_marked = |x: f64| {
        [0.575, 0.625, 0.675].iter().any(|&y| grid.at(Point::new(x, y)) == Some(Occupancy::Occupied))
    };
    assert!((0..160).all(|step| is_marked(f64::from(step) * 0.05)));
}
