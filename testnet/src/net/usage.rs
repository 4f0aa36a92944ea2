//! What a process has cost, as Linux accounts for it.

use std::fs::read_to_string;

#[derive(Clone, Copy)]
pub(crate) struct Usage {
    /// In user and kernel mode, over all threads.
    pub(crate) cpu_s: f64,
    /// The largest its resident set has been.
    pub(crate) peak_memory_bytes: u64,
}

impl Usage {
    /// `None` where there is no `/proc`, or no such process.
    pub(super) fn of(process: u32) -> Option<Self> {
        let status = read_to_string(format!("/proc/{process}/status")).ok()?;
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        let peak_kib: u64 = peak.split_whitespace().next()?.parse().ok()?;

        let stat = read_to_string(format!("/proc/{process}/stat")).ok()?;
        // `utime` and `stime` are the 12th and 13th fields after the name, which may hold spaces.
        let times = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
        let ticks: f64 = times.map(|ticks| ticks.parse::<f64>().ok()).sum::<Option<f64>>()?;
        let cpu_s = ticks / rustix::param::clock_ticks_per_second() as f64;
        Some(Self { cpu_s, peak_memory_bytes: peak_kib * 1024 })
    }
}
