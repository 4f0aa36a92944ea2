//! Reads one figure from a node's `/metrics`.

/// Metrics whose series appear only once they have counted something.
const FAMILIES: [&str; 1] = ["olbsq_refusals_total"];

/// `name` is a series, or without labels the sum of all the series of that name. Its prefix is optional.
pub(super) fn value(page: &str, name: &str) -> Option<f64> {
    let name = &format!("olbsq_{}", name.trim_start_matches("olbsq_"))[..];
    let sample = |line: &str| {
        let (series, value) = line.rsplit_once(' ')?;
        let is_wanted = series == name || series.split('{').next() == Some(name);
        value.parse::<f64>().ok().filter(|_| is_wanted)
    };
    let is_family = FAMILIES.iter().any(|family| name.split('{').next() == Some(family));
    page.lines().filter_map(sample).reduce(|sum, one| sum + one).or(is_family.then_some(0.0))
}

#[cfg(test)]
mod tests {
    use super::value;

    #[test]
    fn a_name_without_labels_sums_its_series() {
        let page = "# HELP olbsq_peers 7\nolbsq_peers 3\nolbsq_refusals_total{reason=\"busy\"} 2\n\
                    olbsq_refusals_total{reason=\"quota\"} 5\n";
        let names = [
            "peers",
            "olbsq_peer",
            "olbsq_refusals_total",
            "olbsq_refusals_total{reason=\"busy\"}",
        ];
        assert_eq!(names.map(|name| value(page, name)), [Some(3.0), None, Some(7.0), Some(2.0)]);
        assert_eq!(value("", "olbsq_refusals_total"), Some(0.0));
    }
}
