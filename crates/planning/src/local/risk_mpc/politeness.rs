//! How much comfort and manners count. On open floor they give way while no gentle manoeuvre is safe, so that the robot
//! can afford to evade early. Between walls people make room, and an evading robot would only alarm them.

/// At this risk of the safest gentle manoeuvre, comfort and manners count half.
const ALARMING_RISK: f32 = 0.002;
/// Seconds in which a threat that has passed fades to 1/e, so that the robot does not flip between two styles.
const CALMING_TIME: f32 = 1.0;
/// They always count at least this share, or the robot would thrash.
const MIN_POLITENESS: f32 = 0.1;

#[derive(Debug, Default)]
pub struct Politeness {
    threat: f32,
    /// When it was measured, s.
    time: f64,
    enclosure: f32,
}

impl Politeness {
    /// The factor on comfort and manners, from 1 down.
    pub fn factor(&self) -> f32 {
        (1.0 / (1.0 + (self.threat / ALARMING_RISK).powi(2))).max(MIN_POLITENESS).max(self.enclosure)
    }

    /// `enclosure` is as in [`crate::risk::surroundings::Surroundings`].
    pub fn set_enclosure(&mut self, enclosure: f32) {
        self.enclosure = enclosure;
    }

    /// Takes the least risk of the gentle manoeuvres at a `time`.
    pub fn set_threat(&mut self, time: f64, risk: f32) {
        let elapsed = (time - std::mem::replace(&mut self.time, time)).abs() as f32;
        self.threat = risk.max(self.threat * (-elapsed / CALMING_TIME).exp());
    }
}
