//! A sweep's figures, as an SVG.

use std::io::{self, Write};

use super::LoadReport;
use super::plot::{Plot, Variable};

const WIDTH: f64 = 860.0;
/// Of one panel.
const HEIGHT: f64 = 440.0;
/// The edges of the plot; the legend is to its right.
const LEFT: f64 = 84.0;
const RIGHT: f64 = 590.0;
const TOP: f64 = 76.0;
const BOTTOM: f64 = 380.0;
const LEGEND: f64 = RIGHT + 24.0;
/// The room that a tick's label takes for each of its letters.
const LETTER_WIDTH: f64 = 9.0;
/// Told apart with any common colour blindness.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const DASHES: [&str; 2] = ["", r#" stroke-dasharray="5 4""#];
const INK: &str = "#333333";

struct Panel<'a> {
    runs: &'a [LoadReport],
    plot: Plot,
    /// What lies along the horizontal axis. Whatever else varies has colours.
    across: Variable,
    /// The height of one line of the grid, and how many there are.
    step: f64,
    steps: usize,
}

/// [`load_chart`] of the latency alone.
///
/// # Errors
/// If `out` fails.
pub fn latency_chart(reports: &[LoadReport], out: impl Write) -> io::Result<()> {
    load_chart(reports, &[Plot::Latency], out)
}

/// Draws a panel for each plot, against the first that varies of the count of users, the window's size and the
/// scheme. Runs in which a query failed are ringed.
///
/// # Errors
/// If `out` fails.
pub fn load_chart(reports: &[LoadReport], plots: &[Plot], mut out: impl Write) -> io::Result<()> {
    let panels = Vec::from_iter(plots.iter().map(|plot| Panel::new(reports, *plot)));
    let (height, title) =
        (HEIGHT * panels.len() as f64, Vec::from_iter(panels.iter().map(Panel::title)).join("; "));
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="13" role="img">
<title>{title}</title>
<rect width="{WIDTH}" height="{height}" fill="white"/>"#
    )?;
    for (panel, number) in panels.iter().zip(0..) {
        writeln!(out, r#"<g transform="translate(0 {})">"#, HEIGHT * f64::from(number))?;
        panel.heading(&mut out)?;
        panel.axes(&mut out)?;
        panel.curves(&mut out)?;
        writeln!(out, "</g>")?;
    }
    writeln!(out, "</svg>")
}

/// No text here comes from outside, so none needs escaping.
fn text(out: &mut impl Write, [x, y]: [f64; 2], anchor: &str, words: &str) -> io::Result<()> {
    writeln!(
        out,
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" fill="{INK}">{words}</text>"#
    )
}

fn line(
    out: &mut impl Write,
    points: &[[f64; 2]],
    colour: &str,
    width: u8,
    dashes: &str,
) -> io::Result<()> {
    let points = Vec::from_iter(points.iter().map(|[x, y]| format!("{x:.1},{y:.1}"))).join(" ");
    writeln!(
        out,
        r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{width}"{dashes}/>"#
    )
}

fn dot(out: &mut impl Write, [x, y]: [f64; 2], colour: &str) -> io::Result<()> {
    writeln!(out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="3.5" fill="{colour}"/>"#)
}

fn ring(out: &mut impl Write, [x, y]: [f64; 2]) -> io::Result<()> {
    writeln!(
        out,
        r#"<circle cx="{x:.1}" cy="{y:.1}" r="7" fill="none" stroke="red" stroke-width="2"/>"#
    )
}

impl<'a> Panel<'a> {
    fn new(runs: &'a [LoadReport], plot: Plot) -> Self {
        let across = Variable::ALL
            .into_iter()
            .find(|variable| variable.varies(runs))
            .unwrap_or(Variable::Users);
        let values = runs.iter().flat_map(|run| plot.curves().map(|(_, value)| value(run)));
        let top = values.flatten().fold(5.0, f64::max);
        let power = 10_f64.powf((top / 6.0).log10().floor());
        let round_steps = [1.0, 2.0, 5.0].map(|factor| factor * power);
        let step = round_steps.into_iter().find(|step| top / step <= 6.0).unwrap_or(10.0 * power);
        Self { runs, plot, across, step, steps: (top / step).ceil() as usize }
    }

    fn title(&self) -> String {
        format!("{} against {}", self.plot.name(), self.across.names()[0])
    }

    fn x(&self, run: &LoadReport) -> f64 {
        let most = self.runs.iter().map(|run| self.across.value(run)).fold(1.0, f64::max);
        LEFT + (RIGHT - LEFT) * self.across.value(run) / most
    }

    fn y(&self, value: f64) -> f64 {
        BOTTOM - (BOTTOM - TOP) * value / (self.step * self.steps as f64)
    }

    /// The run's values of the other variables that vary, or of those that do not.
    fn describe(&self, run: &LoadReport, varying: bool) -> String {
        let others = Variable::ALL
            .into_iter()
            .filter(|it| *it != self.across && it.varies(self.runs) == varying);
        Vec::from_iter(others.map(|variable| variable.in_words(run))).join(", ")
    }

    fn left_to_right(&self) -> Vec<&'a LoadReport> {
        let mut runs = Vec::from_iter(self.runs);
        runs.sort_by(|one, other| self.x(one).total_cmp(&self.x(other)));
        runs
    }

    fn heading(&self, out: &mut impl Write) -> io::Result<()> {
        let title = self.title();
        writeln!(
            out,
            r#"<text x="{LEFT}" y="30" font-size="18" font-weight="bold" fill="{INK}">{title}</text>"#
        )?;
        let Some(first) = self.runs.first() else { return Ok(()) };
        let link = first.link.map(|link| format!("link: {link}")).unwrap_or_default();
        let mut parts = vec!["One provider".into(), self.describe(first, false), link];
        parts.retain(|part| !part.is_empty());
        text(out, [LEFT, 52.0], "start", &parts.join("; "))
    }

    fn axes(&self, out: &mut impl Write) -> io::Result<()> {
        for step in 0..=self.steps {
            let (value, colour) =
                (step as f64 * self.step, if step == 0 { INK } else { "#dddddd" });
            line(out, &[[LEFT, self.y(value)], [RIGHT, self.y(value)]], colour, 1, "")?;
            text(out, [LEFT - 8.0, self.y(value) + 4.0], "end", &self.plot.tick(value))?;
        }
        let (mut runs, mut free_from) = (self.left_to_right(), [0.0; 2]);
        runs.dedup_by_key(|run| self.across.tick(run));
        for run in runs {
            let (x, label) = (self.x(run), self.across.tick(run));
            let half_width = LETTER_WIDTH * label.len() as f64 / 2.0;
            line(out, &[[x, BOTTOM], [x, BOTTOM + 5.0]], INK, 1, "")?;
            // A label that would overlap the last goes on a second row.
            if let Some(row) = free_from.iter().position(|free| x - half_width >= *free) {
                text(out, [x, BOTTOM + 19.0 + 13.0 * row as f64], "middle", &label)?;
                free_from[row] = x + half_width;
            }
        }
        text(out, [(LEFT + RIGHT) / 2.0, BOTTOM + 50.0], "middle", self.across.names()[1])
    }

    fn curves(&self, out: &mut impl Write) -> io::Result<()> {
        let mut legend = (0..).map(|row| TOP + 20.0 * f64::from(row));
        let mut entry = |out: &mut _, name: &str| {
            let y = legend.next().unwrap_or_default();
            text(out, [LEGEND + 32.0, y + 4.0], "start", name).map(|()| y)
        };
        let curves = self.plot.curves();
        for ((name, _), dashes) in curves.into_iter().zip(DASHES) {
            let y = entry(out, name)?;
            line(out, &[[LEGEND, y], [LEGEND + 24.0, y]], INK, 2, dashes)?;
        }
        if self.runs.iter().any(|run| run.failures > 0) {
            let y = entry(out, "some failed")?;
            ring(out, [LEGEND + 12.0, y])?;
        }
        let mut names = Vec::from_iter(self.runs.iter().map(|run| self.describe(run, true)));
        names.dedup();
        for (name, colour) in names.iter().zip(COLOURS.into_iter().cycle()) {
            if !name.is_empty() {
                let y = entry(out, name)?;
                dot(out, [LEGEND + 12.0, y], colour)?;
            }
            let mut series = self.left_to_right();
            series.retain(|run| self.describe(run, true) == *name);
            for ((_, value), dashes) in curves.into_iter().zip(DASHES) {
                let points = Vec::from_iter(
                    series.iter().filter_map(|run| Some([self.x(run), self.y(value(run)?)])),
                );
                line(out, &points, colour, 2, dashes)?;
                points.into_iter().try_for_each(|point| dot(out, point, colour))?;
            }
            for run in series.iter().filter(|run| run.failures > 0) {
                ring(out, [self.x(run), self.y(curves[0].1(run).unwrap_or(0.0))])?;
            }
        }
        Ok(())
    }
}
