//! The scan's own geometry.

use olbsq_node::protocol::Position;

const EARTH_RADIUS_M: f64 = 6_371_008.8;

/// The great-circle distance. It uses the haversines of both the angle and its supplement, which keeps it
/// accurate near the antipode too.
pub(super) fn distance_m(from: Position, to: Position) -> f64 {
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let narrowing = from.lat().to_radians().cos() * to.lat().to_radians().cos();
    let east = to.lon() - from.lon();
    let near = haversine(to.lat() - from.lat()) + narrowing * haversine(east);
    let far = haversine(to.lat() + from.lat()) + narrowing * haversine(east - 180.0);
    2.0 * EARTH_RADIUS_M * near.sqrt().atan2(far.sqrt())
}
