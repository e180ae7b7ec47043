//! Writes the fields of a message in little-endian CDR.

use nalgebra::{Isometry3, Vector3};
use sidestep_core::{Pose, Velocity};
use sidestep_perception::lift;

const ENCAPSULATION: [u8; 4] = [0, 1, 0, 0];

pub struct Cdr(Vec<u8>);

impl Cdr {
    pub fn message(fill: impl FnOnce(&mut Self) -> &mut Self) -> Vec<u8> {
        let mut message = Self(ENCAPSULATION.to_vec());
        fill(&mut message);
        message.0
    }

    fn number<const N: usize>(&mut self, bytes: [u8; N]) -> &mut Self {
        let aligned = (self.0.len() - ENCAPSULATION.len()).next_multiple_of(N);
        self.0.resize(ENCAPSULATION.len() + aligned, 0);
        self.0.extend(bytes);
        self
    }

    pub fn u8(&mut self, value: impl Into<u8>) -> &mut Self {
        self.number([value.into()])
    }

    pub fn count(&mut self, value: usize) -> &mut Self {
        self.number((value as u32).to_le_bytes())
    }

    pub fn u64(&mut self, value: u64) -> &mut Self {
        self.number(value.to_le_bytes())
    }

    pub fn f32s(&mut self, values: impl IntoIterator<Item = f64>) -> &mut Self {
        values.into_iter().fold(self, |out, value| out.number((value as f32).to_le_bytes()))
    }

    pub fn f64s(&mut self, values: impl IntoIterator<Item = f64>) -> &mut Self {
        values.into_iter().fold(self, |out, value| out.number(value.to_le_bytes()))
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.count(text.len() + 1).0.extend(text.bytes().chain([0]));
        self
    }

    /// A sequence, of which `write` writes one item.
    pub fn list<T>(
        &mut self,
        items: &[T],
        write: impl for<'a> Fn(&'a mut Self, &T) -> &'a mut Self,
    ) -> &mut Self {
        items.iter().fold(self.count(items.len()), write)
    }

    /// In whole microseconds, as the nodes stamp their messages.
    pub fn time(&mut self, seconds: f64) -> &mut Self {
        let microseconds = (seconds * 1e6).round() as u64;
        self.count((microseconds / 1_000_000) as usize).count((microseconds % 1_000_000) as usize * 1000)
    }

    pub fn header(&mut self, stamp: f64, frame: &str) -> &mut Self {
        self.time(stamp).text(frame)
    }

    /// A Vector3 or a Point.
    pub fn vector(&mut self, vector: Vector3<f64>) -> &mut Self {
        self.f64s(vector.iter().copied())
    }

    /// A Pose or a Transform.
    pub fn isometry(&mut self, pose: &Isometry3<f64>) -> &mut Self {
        self.vector(pose.translation.vector).f64s(pose.rotation.coords.iter().copied())
    }

    pub fn pose(&mut self, pose: &Pose) -> &mut Self {
        self.isometry(&lift(pose))
    }

    pub fn twist(&mut self, velocity: Velocity) -> &mut Self {
        self.vector(velocity.linear.push(0.0)).vector(Vector3::z() * velocity.angular)
    }
}
