use crate::geometry::unit_circle;
use crate::{Point, Pose, nearest_on_segment, position};

/// The robot's outline in its own frame: a disc, or any simple polygon.
#[derive(Clone, Debug, PartialEq)]
pub enum Footprint {
    /// A disc of this radius around the origin.
    Disc(f64),
    /// Corners in order, either way round.
    Polygon(Vec<Point>),
}

impl Footprint {
    const MAX_CORNERS: usize = 64;
    /// That of the smallest disc, m.
    const MIN_RADIUS: f64 = 0.02;
    /// Just under that disc's, m².
    const MIN_AREA: f64 = 0.001;

    /// Reads Nav2's notation, `[[x, y], [x, y], ...]`. The error says what is wrong with it.
    pub(crate) fn parse(text: &str) -> Result<Self, &'static str> {
        let rows: Vec<[f64; 2]> =
            crate::files::parse_yaml(text).map_err(|_| "it is not a list of [x, y] pairs")?;
        let mut corners: Vec<Point> = rows.into_iter().map(Point::from).collect();
        corners.dedup();
        if corners.len() > 1 && corners.first() == corners.last() {
            corners.pop();
        }
        if !(3..=Self::MAX_CORNERS).contains(&corners.len()) {
            return Err("it needs 3 to 64 corners");
        }
        if !corners.iter().all(|corner| corner.coords.norm() <= 5.0) {
            return Err("a corner is more than 5 m from the origin");
        }
        let polygon = Self::Polygon(corners);
        if polygon.edges().any(|a| polygon.edges().any(|b| cross_each_other(a, b))) {
            return Err("its edges cross");
        }
        if polygon.edges().map(|(a, b)| a.coords.perp(&b.coords)).sum::<f64>().abs() / 2.0 < Self::MIN_AREA {
            return Err("it has no area");
        }
        if polygon.distance(Point::origin()) > 1.0 {
            return Err("the origin is more than 1 m outside it");
        }
        Ok(polygon)
    }

    /// The polygon's edges; none for a disc.
    pub fn edges(&self) -> impl Iterator<Item = (Point, Point)> + '_ {
        let corners = match self {
            Self::Disc(_) => &[][..],
            Self::Polygon(corners) => corners,
        };
        corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
    }

    /// The corners, or for a disc those of a polygon that looks like it.
    pub fn outline(&self) -> Vec<Point> {
        match self {
            Self::Disc(radius) => unit_circle().skip(1).map(|point| point * *radius).collect(),
            Self::Polygon(corners) => corners.clone(),
        }
    }

    /// Distance from the outline to a point in the robot's frame; negative inside.
    pub fn distance(&self, point: Point) -> f64 {
        if let Self::Disc(radius) = self {
            return point.coords.norm() - radius;
        }
        let (mut nearest_squared, mut inside) = (f64::INFINITY, false);
        for (a, b) in self.edges() {
            nearest_squared = nearest_squared.min((point - nearest_on_segment(point, a, b)).norm_squared());
            if (a.y > point.y) != (b.y > point.y) {
                inside ^= point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x);
            }
        }
        if inside { -nearest_squared.sqrt() } else { nearest_squared.sqrt() }
    }

    /// Whether this outline and `other`, which stands at `other_pose` in this one's frame, share a point.
    pub fn overlaps(&self, other: &Self, other_pose: &Pose) -> bool {
        let holds_part_of = |outer: &Self, inner: &Self, pose: &Pose| match inner {
            Self::Disc(radius) => outer.distance(position(pose)) <= *radius,
            Self::Polygon(corners) => corners.iter().any(|corner| outer.distance(pose * corner) <= 0.0),
        };
        let crosses =
            |(a, b)| self.edges().any(|own| cross_each_other(own, (other_pose * a, other_pose * b)));
        holds_part_of(self, other, other_pose)
            || holds_part_of(other, self, &other_pose.inverse())
            || other.edges().any(crosses)
    }

    /// Radius of the largest disc around the origin that fits inside; zero if the origin lies outside.
    pub fn inner_radius(&self) -> f64 {
        (-self.distance(Point::origin())).max(0.0)
    }

    /// Metres that a way for the origin must keep from obstacles: the inner radius. With the origin on or outside
    /// the outline, it is how far the body reaches to its narrower side.
    #[doc(hidden)]
    pub fn clearance_radius(&self) -> f64 {
        let reach =
            |side: f64| self.edges().map(|(corner, _)| side * corner.y).fold(Self::MIN_RADIUS, f64::max);
        match self.inner_radius() {
            inner if inner >= Self::MIN_RADIUS || matches!(self, Self::Disc(_)) => inner,
            _ => reach(1.0).min(reach(-1.0)),
        }
    }

    /// Radius of the smallest disc around the origin that holds the outline.
    pub fn outer_radius(&self) -> f64 {
        match self {
            Self::Disc(radius) => *radius,
            Self::Polygon(corners) => corners.iter().map(|corner| corner.coords.norm()).fold(0.0, f64::max),
        }
    }
}

fn cross_each_other(first: (Point, Point), second: (Point, Point)) -> bool {
    let straddles = |(a, b): (Point, Point), (c, d): (Point, Point)| {
        (b - a).perp(&(c - a)) * (b - a).perp(&(d - a)) < 0.0
    };
    straddles(first, second) && straddles(second, first)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distance_follows_a_notched_outline() {
        let notched = Footprint::parse("[[2,1],[-1,1],[-1,-1],[2,-1],[1,0]]").unwrap();
        assert_eq!(notched.distance(Point::new(0.0, 3.0)), 2.0);
        assert_eq!(notched.distance(Point::new(-0.75, 0.0)), -0.25);
        assert!((notched.distance(Point::new(2.0, 0.0)) - 0.5_f64.sqrt()).abs() < 1e-12);
        assert_eq!((notched.inner_radius(), notched.outer_radius()), (1.0, 5.0_f64.sqrt()));
    }

    #[test]
    fn impossible_outlines_are_refused() {
        for (text, cause) in [
            ("[[1,1],[1,2]]", "3 to 64"),
            ("[[1,1],[-1,-1],[-1,1],[1,-1]]", "cross"),
            ("[[1,1],[2,1],[2,2]]", "origin"),
            ("[[23,21],[-23,21],[0,-21]]", "5 m"),
            ("[[1,1],[0,0],[-1,-1]]", "no area"),
            ("[1,2,3]", "pairs"),
        ] {
            assert!(Footprint::parse(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
