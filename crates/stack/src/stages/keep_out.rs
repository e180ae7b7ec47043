//! Tells keep-out zones from walls, which on the grids look alike.

use super::mapper::MaskEvent;
use sidestep_core::{Footprint, Frame, Localisation, Occupancy, OccupancyGrid, Point, Pose};
use std::collections::BTreeMap;

/// The masks that have zones, by their names.
#[derive(Debug, Default)]
pub struct KeepOutZones(BTreeMap<String, (Frame, OccupancyGrid)>);

impl KeepOutZones {
    pub fn take(&mut self, name: &str, event: &MaskEvent) {
        if let MaskEvent::KeepOut(frame, values) = event {
            let mask = values.map(Occupancy::of_value);
            self.0.remove(name);
            self.0.extend(
                mask.cells().contains(&Occupancy::Occupied).then(|| (name.to_owned(), (*frame, mask))),
            );
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the origin or a corner of a footprint lies in a zone.
    pub fn hold(
        &self,
        footprint: &Footprint,
        (frame, pose): (Frame, Pose),
        localisation: &Localisation,
    ) -> bool {
        self.0.values().any(|(own, mask)| {
            let Some(mask_from_frame) = localisation.transform(*own, frame) else { return false };
            let mut places = footprint.outline().into_iter().chain([Point::origin()]);
            places.any(|place| mask.at(mask_from_frame * pose * place) == Some(Occupancy::Occupied))
        })
    }
}
