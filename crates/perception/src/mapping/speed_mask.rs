use sidestep_core::{Frame, Grid, Localisation, Point, position};

/// Speed limits by place, as Nav2's speed filter reads them.
#[derive(Clone, Debug)]
pub struct SpeedMask {
    /// That of `values`.
    pub frame: Frame,
    /// As in an OccupancyGrid message.
    pub values: Grid<i8>,
    /// A cell's limit is this plus `multiplier` times its value.
    pub base: f64,
    /// See `base`.
    pub multiplier: f64,
    /// Whether limits are in percent rather than in m/s.
    pub is_percentage: bool,
}

impl SpeedMask {
    /// Under the robot; 0 means none. `None` on an unknown cell and off the mask, where the last limit stays.
    pub fn limit(&self, localisation: &Localisation) -> Option<f64> {
        self.limit_at(position(&localisation.robot_in(self.frame)?))
    }

    /// As [`Self::limit`], at a place in the mask's frame.
    #[doc(hidden)]
    pub fn limit_at(&self, place: Point) -> Option<f64> {
        let value = self.values.at(place).filter(|&value| value >= 0)?;
        let (limit, most) = (
            self.base + self.multiplier * f64::from(value),
            if self.is_percentage { 100.0 } else { f64::MAX },
        );
        Some(if value > 0 && (0.0..=most).contains(&limit) { limit } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use sidestep_core::{Lattice, Pose};

    #[test]
    fn cells_give_limits_no_limit_or_no_news() {
        let lattice = Lattice { origin: Pose::identity(), resolution: 1.0, width: 4, height: 1 };
        let values = Grid::from_cells(lattice, vec![0, 20, 60, -1]).unwrap();
        let mask =
            SpeedMask { frame: Frame::Odom, values, base: 100.0, multiplier: -2.0, is_percentage: true };
        let at = |x| {
            mask.limit(&Localisation {
                stamp: 0.0,
                odom_from_base: Pose::translation(x, 0.5),
                map_from_odom: None,
            })
        };
        assert_eq!([0.5, 1.5, 2.5, 3.5, 4.5].map(at), [Some(0.0), Some(60.0), Some(0.0), None, None]);
    }
}
