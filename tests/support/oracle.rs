use std::io::Read;
use std::path::PathBuf;

use serde_json::Value;

/// A file of the larger data sets, unpacked, if `OLBSQ_DATA` names their folder.
pub fn data_file(name: &str) -> Option<Vec<u8>> {
    let bytes = std::fs::read(PathBuf::from(std::env::var_os("OLBSQ_DATA")?).join(name)).unwrap();
    if !name.ends_with(".gz") {
        return Some(bytes);
    }
    let mut unpacked = Vec::new();
    flate2::read::GzDecoder::new(&bytes[..]).read_to_end(&mut unpacked).unwrap();
    Some(unpacked)
}

/// A brute-force scan of a CSV file, which shares no code with the product.
pub struct Oracle {
    /// The name, latitude and longitude of each row.
    pub places: Vec<(String, f64, f64)>,
}

impl Oracle {
    /// Reads the columns `name`, `lat` and `lon`.
    pub fn new(csv: &[u8]) -> Self {
        let mut reader = csv::Reader::from_reader(csv);
        let headers = reader.headers().unwrap().clone();
        let [name, lat, lon] =
            ["name", "lat", "lon"].map(|column| headers.iter().position(|h| h == column).unwrap());
        let place = |row: csv::StringRecord| {
            (row[name].trim().to_owned(), row[lat].parse().unwrap(), row[lon].parse().unwrap())
        };
        Self { places: reader.records().map(|row| place(row.unwrap())).collect() }
    }

    /// Requires that a query's JSON lists exactly the places in the circle, nearest first, and says
    /// how many those are.
    #[track_caller]
    pub fn check(&self, results: &Value, at: (f64, f64), radius_m: f64) -> usize {
        let key = |name: &str, lat: f64, lon: f64| {
            (name.to_owned(), (lat * 1e7).round() as i64, (lon * 1e7).round() as i64)
        };
        let near =
            self.places.iter().filter(|(_, lat, lon)| haversine(at, (*lat, *lon)) <= radius_m);
        let mut expected: Vec<_> = near.map(|(name, lat, lon)| key(name, *lat, *lon)).collect();
        let (mut found, mut farthest) = (Vec::new(), 0.0);
        for place in results["places"].as_array().unwrap() {
            let [lat, lon, distance] =
                ["lat", "lon", "distance_m"].map(|field| place[field].as_f64().unwrap());
            // The haversine itself loses precision towards the antipode.
            assert!(
                (distance - haversine(at, (lat, lon))).abs() < 0.02 + distance * 2e-8,
                "{place}"
            );
            assert!(distance >= farthest, "not nearest first");
            farthest = distance;
            found.push(key(place["name"].as_str().unwrap_or_default(), lat, lon));
        }
        expected.sort();
        found.sort();
        assert_eq!(found, expected, "within {radius_m} m of {at:?}");
        found.len()
    }
}

fn haversine(a: (f64, f64), b: (f64, f64)) -> f64 {
    let half = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let h = half(b.0 - a.0) + a.0.to_radians().cos() * b.0.to_radians().cos() * half(b.1 - a.1);
    2.0 * 6_371_008.8 * h.sqrt().min(1.0).asin()
}
