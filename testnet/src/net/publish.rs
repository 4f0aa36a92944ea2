//! Publishing in a node's home, and copying a publication to a replica's.

use std::path::Path;
use std::{fs, io};

use olbsq_node::{Publisher, Setup};

use super::{Deadline, NodeId, Published, Testnet};
use crate::{Dataset, Error};

impl Testnet {
    /// If the node runs, this returns once it serves the new epoch.
    pub(crate) async fn publish(
        &self,
        node: NodeId,
        dataset: &Dataset,
        deadline: Deadline,
    ) -> Result<Published, Error> {
        let (home, data) = (self.home(node).clone(), dataset.clone());
        let misbehaves = self.spec(node).misbehaves;
        let setup = move || {
            let publisher = misbehaves.into_iter().fold(home.publisher()?, Publisher::misbehaving);
            let published = Setup::new(data.plan.clone(), data.places()).publish(publisher);
            published.map(|published| (published.header, data))
        };
        let build = self.node(node).build.borrow().clone();
        let (header, dataset) = match build {
            Some(build) => self.publish_with(&build.path, node, dataset, deadline).await?,
            None => {
                tokio::task::spawn_blocking(setup).await.map_err(Error::system("publish"))??
            }
        };
        let earlier =
            self.read(|journal| journal.published.iter().filter(|p| p.by == node).count());
        let published = Published { by: node, number: earlier + 1, header, dataset };
        self.journal.send_modify(|journal| journal.published.push(published.clone()));
        self.until_served(node, &published, deadline).await.map(|()| published)
    }

    /// Copies file by file, as an operator's `cp -r` would, and waits as [`Self::publish`] does.
    pub(crate) async fn copy(
        &self,
        published: &Published,
        replica: NodeId,
        deadline: Deadline,
    ) -> Result<(), Error> {
        let [from, to] =
            [published.by, replica].map(|node| self.home(node).path().join("publications"));
        copy_folder(&from, &to).map_err(Error::system(format!("copy {}", from.display())))?;
        self.journal.send_modify(|journal| journal.nodes[replica].has_copy = true);
        self.until_served(replica, published, deadline).await
    }

    async fn until_served(
        &self,
        node: NodeId,
        published: &Published,
        deadline: Deadline,
    ) -> Result<(), Error> {
        if self.process_id(node).is_none() {
            return Ok(());
        }
        self.wait(node, deadline, |journal| journal.serves(node, published)).await
    }
}

fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    fs::set_permissions(to, from.metadata()?.permissions())?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let target = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            copy_folder(&entry.path(), &target)?;
        } else if !target.exists() {
            fs::copy(entry.path(), target)?;
        }
    }
    Ok(())
}
