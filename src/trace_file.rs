//! The file of `--trace`.

use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use olbsq_node::trace::Message;

use crate::failure::Failure;
use crate::output;

pub(crate) struct TraceFile {
    file: File,
    has_failed: AtomicBool,
}

impl TraceFile {
    /// Appends, so that a restarted node, or a query beside it, adds to the same trace.
    pub(crate) fn open(path: &Path) -> Result<Self, Failure> {
        let opened = File::options().create(true).append(true).mode(0o600).open(path);
        let file = opened.and_then(keep_private).map_err(|cause| {
            Failure::usage(format!("cannot write the trace to {}: {cause}", path.display()))
        })?;
        Ok(Self { file, has_failed: AtomicBool::new(false) })
    }

    /// In one write, so that lines from several threads or processes never mix.
    pub(crate) fn write(&self, message: &Message) {
        let mut line = Vec::new();
        let written =
            output::json_line(&mut line, message).and_then(|()| (&self.file).write_all(&line));
        if let Err(cause) = written
            && !self.has_failed.swap(true, Ordering::Relaxed)
        {
            output::note(format_args!("warning: the trace has gaps from here on: {cause}"));
        }
    }
}

/// A trace ties a user's one-time ids together, so even a file that was there before becomes its owner's alone.
pub(crate) fn keep_private(file: File) -> io::Result<File> {
    if file.metadata()?.is_file() {
        file.set_permissions(Permissions::from_mode(0o600))?;
    }
    Ok(file)
}
