//! The flight recorder: it remembers the last half minute, and says when that should be saved.

use super::{Event, Incident, Memory, Watch};
use anyhow::Result;
use sidestep_core::Config;

/// Seconds that a recording goes back before its incident, and on after it.
const PAST: f64 = 30.0;
const AFTERMATH: f64 = 2.0;
/// Recordings follow each other by at least this many seconds, which spares the disk. They still overlap.
const MIN_PERIOD: f64 = 10.0;
/// Half a minute in a crowd takes about 4 MB.
const MAX_BYTES: usize = 12 << 20;

pub struct Recorder {
    pub memory: Memory,
    watch: Watch,
    /// The first incident that has not been saved: when it was, and when it is due on the steady clock.
    pending: Option<(Incident, f64, f64)>,
    last_saved: f64,
}

impl Recorder {
    pub fn new(config: &Config) -> Self {
        let mut watch = Watch::new(&config.frames);
        watch.footprint = config.robot.footprint.clone();
        let memory = Memory::new(config, PAST + AFTERMATH, MAX_BYTES, 0.0);
        Self { memory, watch, pending: None, last_saved: f64::NEG_INFINITY }
    }

    /// `now` is on the clock of the stamps, and `steady` on one that never jumps or stands. It fails as
    /// [`Memory::add`] does.
    pub fn add(&mut self, now: f64, steady: f64, event: &Event) -> Result<()> {
        if let Some(incident) = self.watch.observe(now, event) {
            self.pending.get_or_insert((
                incident,
                now,
                (steady + AFTERMATH).max(self.last_saved + MIN_PERIOD),
            ));
        }
        self.memory.add(now, event)
    }

    /// An incident for which the memory should now be saved, and its time.
    pub fn take_due(&mut self, steady: f64) -> Option<(Incident, f64)> {
        let (incident, time, _) = self.pending.take_if(|(.., due)| steady >= *due)?;
        self.last_saved = steady;
        Some((incident, time))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Fate, Recording};
    use super::*;
    use sidestep_core::{Frame, Grid, Lattice, Occupancy, Point, Pose, Scan, Velocity};
    use sidestep_stack::stages::RawScan;

    fn read_back(recorder: &Recorder) -> Recording {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, recorder.memory.to_file("a test", 0.0).unwrap()).unwrap();
        Recording::read(file.path()).unwrap()
    }

    #[test]
    fn it_keeps_the_map_and_half_a_minute_or_as_much_as_fits() {
        for (beams, kept) in [(700, 31.9..32.1), (4000, 7.0..8.0)] {
            let mut recorder = Recorder::new(&Config::default());
            let map = Grid::filled(Lattice::around(Point::origin(), 100.0, 0.05), Occupancy::Free);
            recorder.add(0.0, 0.0, &Event::Map(map.clone())).unwrap();
            let scan = Scan { ranges: vec![1.0; beams], ..Scan::default() };
            let scan = Event::Scan(RawScan { lidar: 0, frame: "lidar".into(), scan });
            (0..6000)
                .map(|step| f64::from(step) / 100.0)
                .for_each(|now| recorder.add(now, now, &scan).unwrap());
            let recording = read_back(&recorder);
            assert!(kept.contains(&(recording.span()[1] - recording.span()[0])), "{:?}", recording.span());
            assert!(
                recording
                    .events
                    .iter()
                    .any(|(_, it)| matches!(it, Event::Map(own) if own.cells() == map.cells()))
            );
        }
    }

    #[test]
    fn a_clock_that_is_reset_starts_it_afresh() {
        let mut recorder = Recorder::new(&Config::default());
        for now in [50.0, 60.0, 1.0, 2.0] {
            recorder.add(now, 0.0, &Event::Risk(0.0)).unwrap();
        }
        assert_eq!(read_back(&recorder).span(), [1.0, 2.0]);
    }

    #[test]
    fn an_incident_is_saved_with_its_aftermath_and_the_next_waits_its_turn() {
        let (mut recorder, mut saved) = (Recorder::new(&Config::default()), Vec::new());
        let ahead = Velocity::new(0.8, 0.0, 0.0);
        for second in 0..40 {
            let events = match second {
                // The planner stops, and later the guard does.
                1 => vec![
                    Event::Planned(ahead),
                    Event::Sent(ahead),
                    Event::Planned(Velocity::ZERO),
                    Event::Sent(Velocity::ZERO),
                ],
                5 => vec![Event::Planned(ahead), Event::Sent(ahead), Event::Sent(Velocity::ZERO)],
                9 => vec![Event::Goal(Frame::Map, Pose::identity(), Fate::Failed("stuck".into()))],
                _ => vec![],
            };
            events.iter().for_each(|event| recorder.add(second.into(), second.into(), event).unwrap());
            saved.extend(
                recorder.take_due(second.into()).map(|(incident, time)| (incident.kind(), time, second)),
            );
        }
        assert_eq!(saved, [("hard_braking", 5.0, 7), ("goal_failed", 9.0, 17)]);
    }
}
