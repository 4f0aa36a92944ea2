//! The file `members.redb`, which is closed after an error and can then be opened again.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition};

use crate::Error;
use crate::home::{create_dir, sync_dir};

const VERSION: u16 = 1;

const FORMAT: TableDefinition<&str, u16> = TableDefinition::new("format");
/// By peer id: the day, counted from 1970 in UTC, and the cells spent in it.
pub(super) const SPENT: TableDefinition<&[u8], (u64, u64)> = TableDefinition::new("spent");
/// Like `SPENT`, but only the cells that other replicas charged. The table exists only if a shared ledger has
/// been used.
pub(super) const ELSEWHERE: TableDefinition<&[u8], (u64, u64)> = TableDefinition::new("elsewhere");
/// By a query's fingerprint, for as long as its token lasts: when it was charged, and how often it was
/// resent.
pub(super) const CHARGED: TableDefinition<&[u8; 32], (u64, u8)> = TableDefinition::new("charged");

pub(super) type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

pub(super) struct DatabaseFile {
    path: PathBuf,
    /// The database, or the error that closed it. After one failed write, redb refuses all work until it is
    /// opened anew.
    open: RwLock<Result<Database, String>>,
}

impl DatabaseFile {
    pub(super) fn open_or_create(path: &Path) -> Result<Self, Error> {
        let exists = if path.exists() { Ok(()) } else { create(path) };
        let database = exists.and_then(|()| open(path)).map_err(|cause| failure(path, cause))?;
        Ok(Self { path: path.to_owned(), open: RwLock::new(Ok(database)) })
    }

    pub(super) fn with<T>(&self, work: impl FnOnce(&Database) -> Outcome<T>) -> Result<T, Error> {
        let outcome = match &*self.open.read().unwrap_or_else(PoisonError::into_inner) {
            Ok(database) => work(database),
            Err(cause) => return Err(failure(&self.path, cause)),
        };
        outcome.map_err(|cause| {
            let mut open = self.open.write().unwrap_or_else(PoisonError::into_inner);
            let first_cause = open.as_ref().err().cloned().unwrap_or_else(|| cause.to_string());
            *open = Err(first_cause.clone());
            failure(&self.path, first_cause)
        })
    }

    /// Opens it again if it is closed, and proves that it can be written.
    ///
    /// A file that has gone is not made anew, because that would give every member her day's quota again.
    pub(super) fn reopen(&self) -> Result<(), Error> {
        let is_open = self.open.read().unwrap_or_else(PoisonError::into_inner).is_ok();
        if !is_open {
            let database = open(&self.path).and_then(|it| write_version(&it).map(|()| it));
            let database = database.map_err(|cause| failure(&self.path, cause))?;
            *self.open.write().unwrap_or_else(PoisonError::into_inner) = Ok(database);
        }
        Ok(())
    }
}

fn failure(path: &Path, cause: impl ToString) -> Error {
    Error::Ledger { path: path.to_owned(), cause: cause.to_string() }
}

fn open(path: &Path) -> Outcome<Database> {
    let open = || -> Outcome<Database> {
        let mut database = Database::builder().set_cache_size(8 << 20).open(path)?;
        let version =
            database.begin_read()?.open_table(FORMAT)?.get("version")?.map(|entry| entry.value());
        if version != Some(VERSION) {
            return Err("it is from a later version of olbsq".into());
        }
        database.check_integrity()?;
        Ok(database)
    };
    // redb can panic on a damaged file.
    std::panic::catch_unwind(open).unwrap_or_else(|_| Err("it is damaged".into()))
}

fn write_version(database: &Database) -> Outcome<()> {
    let transaction = database.begin_write()?;
    transaction.open_table(FORMAT)?.insert("version", VERSION)?;
    transaction.open_table(SPENT)?;
    transaction.open_table(CHARGED)?;
    Ok(transaction.commit()?)
}

/// Made under another name, so that a crash cannot leave half a database.
fn create(path: &Path) -> Outcome<()> {
    let (partial, folder) =
        (path.with_added_extension("new"), path.parent().unwrap_or(Path::new(".")));
    create_dir(folder)?;
    fs::File::create(&partial)?.set_permissions(fs::Permissions::from_mode(0o600))?;
    write_version(&Database::create(&partial)?)?;
    fs::rename(&partial, path)?;
    Ok(sync_dir(folder)?)
}
