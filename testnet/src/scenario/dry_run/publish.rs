//! The `publish` and `copy` steps, on paper.

use olbsq_node::protocol::{Grid, NearestPlan, Place};
use toml::Spanned;

use super::{DryRun, Status};
use crate::Dataset;
use crate::net::NodeId;
use crate::scenario::script::Action;
use crate::scenario::syntax::{self, Mistake, Name};

impl DryRun {
    /// Makes the node's home hold the publication of `by`.
    fn hold<T>(&mut self, node: NodeId, by: NodeId, place: &Spanned<T>) -> Result<(), Mistake> {
        self.require(node, &[Status::Down, Status::Running], place)?;
        match self.states[node].holds.replace(by).filter(|former| *former != by) {
            Some(former) => {
                let fact =
                    format!("already holds the publication of {}", self.declared.name(former));
                Err(self.about(node, place, fact))
            }
            None => Ok(()),
        }
    }

    pub(in crate::scenario) fn publish(
        &mut self,
        name: &Name,
        keys: syntax::Publish,
    ) -> Result<Action, Mistake> {
        let node = self.declared.one(name)?;
        self.hold(node, node, name)?;
        let mut dataset = self.dataset(&keys)?;
        if let Some(k) = keys.nearest {
            let mut plan = NearestPlan::new(k);
            (plan.region, plan.reach_m) = (keys.region, keys.reach_m.map(|reach| reach.0));
            plan.categories = keys.categories.unwrap_or(plan.categories);
            plan.private_fetch = keys.private_fetch;
            dataset = dataset.for_nearest(plan);
        } else if keys.region.is_some() || keys.reach_m.is_some() || keys.categories.is_some() {
            return Err(Mistake::at(name, "region, reach_m and categories go with nearest"));
        } else if keys.private_fetch.is_some() {
            return Err(Mistake::at(name, "private_fetch goes with nearest"));
        }
        let plan = &mut dataset.plan;
        plan.name = self.declared.specs[node].publishes_as().into();
        plan.cell_m = keys.cell_m.map(|cell| cell.0).or(plan.cell_m);
        plan.window_cap = keys.max_window.unwrap_or(plan.window_cap);
        if let Some(scheme) = &keys.scheme {
            plan.scheme = scheme.get_ref().parse().map_err(|why| Mistake::at(scheme, why))?;
        }
        plan.check().map_err(|why| Mistake::at(name, why))?;
        if plan.nearest.is_none() {
            let positions = dataset.places().iter().map(|place| place.position);
            Grid::covering(positions, dataset.plan.cell_m).map_err(|why| Mistake::at(name, why))?;
        }
        self.states[node].epochs += 1;
        self.states[node].latest = Some(dataset.clone());
        Ok(Action::Publish(node, dataset))
    }

    fn dataset(&mut self, keys: &syntax::Publish) -> Result<Dataset, Mistake> {
        if let Some(size) = &keys.made_up_kb {
            if keys.data.is_some() || keys.places.is_some() {
                return Err(Mistake::at(size, "made_up_kb takes the place of data and places"));
            }
            let dataset = Dataset::made_up(size.get_ref().saturating_mul(1000));
            return dataset.map_err(|why| Mistake::at(size, why));
        }
        match (&keys.data, &keys.places) {
            (None, None) => Ok(self.sample.clone()),
            (Some(_), Some(places)) => Err(Mistake::at(places, "give data or places, not both")),
            (Some(file), None) => {
                if let Some(known) = self.data_files.get(file.get_ref()) {
                    return Ok(known.clone());
                }
                let dataset = Dataset::read(&self.folder.join(file.get_ref()));
                let dataset = dataset.map_err(|why| Mistake::at(file, why))?;
                self.data_files.insert(file.get_ref().clone(), dataset.clone());
                Ok(dataset)
            }
            (None, Some(places)) => {
                let place = |syntax::Place { name, at, category }: &syntax::Place| Place {
                    name: Some(name.clone()),
                    category: category.clone(),
                    ..Place::at(at.0)
                };
                Dataset::of(places.get_ref().iter().map(place).collect())
                    .map_err(|why| Mistake::at(places, why))
            }
        }
    }

    pub(in crate::scenario) fn copy(
        &mut self,
        from: &Name,
        keys: &syntax::Copy,
    ) -> Result<Action, Mistake> {
        let epoch = self.epoch(self.declared.one(from)?, None, from)?;
        let replicas = self.declared.all(&keys.to)?;
        for &replica in &replicas {
            if replica == epoch.by {
                return Err(self.about(replica, &keys.to, "cannot be its own replica"));
            }
            self.hold(replica, epoch.by, &keys.to)?;
        }
        Ok(Action::Copy(epoch, replicas))
    }
}
