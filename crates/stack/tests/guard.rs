//! What the guard passes on of the local planner's complaints.
#![cfg(test)]

use sidestep_core::{Config, Scan, Velocity};
use sidestep_perception::FrameTree;
use sidestep_planning::parts::Standstill;
use sidestep_stack::stages::RawScan;
use sidestep_stack::stages::guard::{Inputs, Stage};
use sidestep_stack::stages::trouble::{PULSING, Pulse, Severity};

/// All inputs are fresh, and the local planner says that the base does not obey.
fn inputs(config: &Config, time: f64) -> Inputs {
    let scan =
        Scan { stamp: time, angle_increment: 0.1, range_max: 10.0, ranges: vec![5.0; 62], ..Scan::default() };
    let pulse = |(stage, name): (usize, &&str)| {
        let trouble = (*name == "local_planner").then(|| Severity::Warning.because(Standstill::Unheeded));
        Pulse { stage, time, trouble, status: None }
    };
    Inputs {
        scans: vec![RawScan { lidar: 0, frame: config.frames.base.clone(), scan }],
        marks: None,
        calibrations: None,
        odometry: Some((time, Velocity::ZERO)),
        tug: None,
        joints: Vec::new(),
        command: Some((time, Velocity::ZERO)),
        pulses: PULSING.iter().enumerate().map(pulse).collect(),
        is_heard_by_base: true,
    }
}

#[test]
fn the_base_is_not_blamed_for_a_stop_of_the_guards_own() {
    let config = Config::default();
    let (mut guard, tree) = (Stage::new(&config), FrameTree::new(config.frames.clone()));
    let blames_after = |guard: &mut Stage, tenths: std::ops::Range<u32>| {
        for time in tenths.map(|tenth| f64::from(tenth) / 10.0) {
            guard.update(inputs(&config, time), &tree, time, time);
        }
        guard.findings().into_iter().any(|finding| guard.words(finding).contains("emergency stop"))
    };
    assert!(blames_after(&mut guard, 0..40));
    guard.greet(4.0);
    assert!(!blames_after(&mut guard, 40..45), "while it sends zero");
    assert!(!blames_after(&mut guard, 45..58), "just after");
    assert!(blames_after(&mut guard, 58..70));
}
