//! Where each person may be, seen or not: in the field frame, and from the time at which the next command takes effect.

use super::coverage::scaled_mixture;
use super::doors::{NEWCOMER_RADIUS, newcomer};
use super::prediction::{GivenForecast, Predictor};
use super::sudden_turn::SuddenTurn;
use super::walls::{Slide, Wall};
use crate::collision::obstacle_field::ObstacleField;
use sidestep_core::{Door, Gaussian, MoverProbabilities, Pose, Track, Tracks};

/// All that the forecasts of one planning cycle depend on.
#[derive(Clone, Copy)]
pub struct Forecaster<'a> {
    pub field_from_odom: Pose,
    /// When the command will take effect, s.
    pub time: f64,
    /// In the odometry frame.
    pub tracks: &'a Tracks,
    pub probabilities: &'a MoverProbabilities,
    pub predictor: &'a Predictor,
    /// What [`super::coverage::Coverage`] has learned.
    pub spread_scale: f64,
    /// Sudden turns a second on open floor.
    pub turn_rate: f64,
    pub obstacles: &'a ObstacleField,
}

impl Forecaster<'_> {
    /// A forecast for each track, and one for each door.
    pub fn everyone(&self) -> impl Iterator<Item = Forecast<'_>> {
        let of_track = |track| Source::of_track(track, self);
        let of_door =
            |door: &Door| Source::Door(Door { position: self.field_from_odom * door.position, ..*door });
        let sources = self.tracks.tracks.iter().map(of_track).chain(self.tracks.doors.iter().map(of_door));
        sources.map(|source| Forecast { forecaster: self, source })
    }
}

enum Source<'a> {
    Track { track: &'a Track, probability: f64, slide: Slide, sudden_turn: SuddenTurn },
    Given(&'a Track, &'a GivenForecast),
    Door(Door),
}

impl<'a> Source<'a> {
    fn of_track(track: &'a Track, forecaster: &Forecaster<'a>) -> Self {
        if let Some(given) = forecaster.predictor.given.get(&track.id) {
            return Self::Given(track, given);
        }
        let Forecaster { field_from_odom, probabilities, obstacles, .. } = forecaster;
        let (start, velocity) =
            (track.predict(0.0).transformed(field_from_odom), field_from_odom * track.velocity());
        Self::Track {
            track,
            probability: probabilities.of(track),
            slide: Slide::new(start.mean, velocity),
            sudden_turn: SuddenTurn::new(start, velocity, forecaster.turn_rate, obstacles),
        }
    }
}

/// Where one person may be.
pub struct Forecast<'a> {
    forecaster: &'a Forecaster<'a>,
    source: Source<'a>,
}

impl<'a> Forecast<'a> {
    /// `None` for someone who may step out of a door.
    pub fn track(&self) -> Option<&'a Track> {
        match self.source {
            Source::Track { track, .. } | Source::Given(track, _) => Some(track),
            Source::Door(_) => None,
        }
    }

    /// Of their body, m.
    pub fn radius(&self) -> f64 {
        self.track().map_or(NEWCOMER_RADIUS, |track| track.radius)
    }

    /// Gives `add` each weight and Gaussian of the mixture, `time` seconds after the command takes effect. The weights
    /// sum to the probability that anyone is there. Times must not fall from call to call.
    #[inline]
    pub fn after(&mut self, time: f64, mut add: impl FnMut(f64, Gaussian)) {
        let Forecaster { field_from_odom, predictor, tracks, spread_scale, obstacles, .. } = self.forecaster;
        let time = (self.forecaster.time - tracks.stamp + time).max(0.0);
        match &mut self.source {
            Source::Given(_, given) => {
                let place = given.places.get((time / given.interval).round() as usize);
                place.into_iter().for_each(|place| add(1.0, place.transformed(field_from_odom)));
            }
            Source::Door(door) => add(door.arrival_probability(time), newcomer(door.position, time)),
            Source::Track { track, probability, slide, sudden_turn } => {
                slide.advance(time, obstacles);
                let (deflection, walls) = (slide.deflection(), Wall::around(obstacles, slide.place));
                let confined = |place| walls.iter().flatten().fold(place, |place, wall| wall.confine(place));
                let (turning, turned) = sudden_turn.after(time);
                for (weight, place) in scaled_mixture(predictor, track, *spread_scale, time) {
                    let place = place.transformed(field_from_odom);
                    add(
                        *probability * (1.0 - turning) * weight,
                        confined(Gaussian { mean: place.mean + deflection, ..place }),
                    );
                }
                add(*probability * turning, confined(turned));
            }
        }
    }
}
