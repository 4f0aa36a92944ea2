//! Storage in memory, with a record of every change.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use olbsq_client::Error;
use olbsq_client::platform::{ChunkedFile, Entry, Lock, Storage};

#[derive(Clone, Default)]
pub(crate) struct Memory(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    files: BTreeMap<PathBuf, Arc<Mutex<Vec<u8>>>>,
    locks: BTreeSet<PathBuf>,
    /// Each path that was written or removed, in order. A file's last entry is its time of change.
    changes: Vec<PathBuf>,
}

struct OpenFile {
    memory: Memory,
    path: PathBuf,
    bytes: Arc<Mutex<Vec<u8>>>,
}

struct HeldLock(Memory, PathBuf);

impl Memory {
    pub(crate) fn contents(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let files = &self.0.lock().unwrap().files;
        files.iter().map(|(path, bytes)| (path.clone(), bytes.lock().unwrap().clone())).collect()
    }

    pub(crate) fn changes(&self) -> Vec<PathBuf> {
        self.0.lock().unwrap().changes.clone()
    }

    /// The paths that end in `name`.
    pub(crate) fn find(&self, name: &str) -> Vec<PathBuf> {
        self.contents().into_keys().filter(|path| path.ends_with(name)).collect()
    }

    fn file(&self, path: &Path) -> Option<OpenFile> {
        let bytes = self.0.lock().unwrap().files.get(path)?.clone();
        Some(OpenFile { memory: self.clone(), path: path.into(), bytes })
    }

    fn note_change(&self, path: &Path) {
        self.0.lock().unwrap().changes.push(path.into());
    }
}

impl Storage for Memory {
    fn read(&self, path: &Path, limit: usize) -> Result<Option<Vec<u8>>, Error> {
        Ok(self
            .file(path)
            .map(|file| file.bytes.lock().unwrap().iter().take(limit + 1).copied().collect()))
    }

    fn replace(&self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        self.0.lock().unwrap().files.insert(path.into(), Arc::new(Mutex::new(bytes.into())));
        self.note_change(path);
        Ok(())
    }

    fn exists(&self, path: &Path) -> bool {
        self.file(path).is_some()
    }

    fn remove(&self, path: &Path) -> Result<(), Error> {
        self.0.lock().unwrap().files.retain(|other, _| !other.starts_with(path));
        self.note_change(path);
        Ok(())
    }

    fn list(&self, folder: &Path) -> Result<Vec<Entry>, Error> {
        let (State { files, changes, .. }, mut entries) = (&*self.0.lock().unwrap(), Vec::new());
        for (path, bytes) in files {
            let Some(name) = path.strip_prefix(folder).ok().and_then(|rest| rest.iter().next())
            else {
                continue;
            };
            let changed = changes.iter().rposition(|changed| changed == path).unwrap();
            entries.push(Entry {
                name: name.to_str().unwrap().into(),
                bytes: (path.parent() == Some(folder)).then(|| bytes.lock().unwrap().len() as u64),
                modified: Duration::from_secs(changed as u64),
            });
        }
        entries.dedup_by(|one, other| one.name == other.name);
        Ok(entries)
    }

    fn open(&self, path: &Path) -> Result<Box<dyn ChunkedFile>, Error> {
        let absent = || Error::io("read", path)(io::ErrorKind::NotFound.into());
        Ok(Box::new(self.file(path).ok_or_else(absent)?))
    }

    fn allocate(&self, path: &Path, size: u64) -> Result<Box<dyn ChunkedFile>, Error> {
        let bytes = self.0.lock().unwrap().files.entry(path.into()).or_default().clone();
        bytes.lock().unwrap().resize(size as usize, 0);
        self.note_change(path);
        self.open(path)
    }

    fn try_lock(&self, path: &Path) -> Result<Option<Lock>, Error> {
        let is_free = self.0.lock().unwrap().locks.insert(path.into());
        Ok(is_free.then(|| Box::new(HeldLock(self.clone(), path.into())) as Lock))
    }

    fn lock(&self, path: &Path) -> Result<Lock, Error> {
        Ok(self.try_lock(path)?.expect("on one thread, nobody else can hold it"))
    }
}

impl ChunkedFile for OpenFile {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let bytes = self.bytes.lock().unwrap();
        io::Read::read_exact(&mut bytes.get(offset as usize..).unwrap_or_default(), buffer)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.bytes.lock().unwrap()[offset as usize..][..bytes.len()].copy_from_slice(bytes);
        self.memory.note_change(&self.path);
        Ok(())
    }

    fn flush(&self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for HeldLock {
    fn drop(&mut self) {
        self.0.0.lock().unwrap().locks.remove(&self.1);
    }
}
