//! Writing the results of a run.

use std::fs;
use std::path::Path;

use permea_darcy::grid::Grid;
use permea_darcy::grid::simd::InstructionSet;
use permea_field_io::{self as io, OutputFormat, Variable, write_atomically};

use super::record::{Inventory, Record, checksum, own_files};
use super::staging::{Journal, Staging, exists};
use super::{Folder, names, tables};
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::report;
use crate::results::Results;

impl Folder {
    /// Replaces all that an earlier run wrote, or nothing. A file of the user's that is in the way
    /// gets another name, with a warning.
    pub fn save_results(&self, problem: &Problem, results: &mut Results) -> Result<()> {
        self.replace(problem, results).map_err(|cause| {
            let name = self.path.display();
            let fault = format!("the results could not be saved, so {name} is as it was: {cause}");
            Error::unfit(&self.path, fault)
        })
    }

    fn replace(
        &self,
        problem: &Problem,
        results: &mut Results,
    ) -> Result<(), Box<dyn std::error::Error>> {
        let staging = Staging::begin(&self.path)?;
        let (fresh, resolved) = (staging.new_files(), problem.resolved());
        let resolved_text = toml::to_string(&resolved)?;
        write_atomically(fresh.join(names::RESOLVED), &resolved_text)?;
        write_data(&fresh, problem, results)?;

        let mut files = Inventory::from([(names::REPORT.into(), None)]);
        for entry in fs::read_dir(&fresh)? {
            let entry = entry?;
            files
                .insert(entry.file_name().to_string_lossy().into(), Some(checksum(&entry.path())?));
        }
        let mut arrivals: Journal =
            files.keys().map(|name| [Staging::fresh(name), name.into()]).collect();
        let mut own = own_files(&self.path);
        if problem.takes_samples() {
            files.insert(names::CHECKPOINT.into(), None);
        }
        match (problem.takes_samples(), self.checkpoint) {
            (true, names::NEXT_CHECKPOINT) => {
                arrivals.push([self.checkpoint.into(), names::CHECKPOINT.into()])
            }
            (true, _) => own.retain(|name| name != names::CHECKPOINT),
            (false, _) => {}
        }
        if exists(&self.path.join(names::NEXT_CHECKPOINT))
            && !arrivals.iter().any(|[from, _]| from == names::NEXT_CHECKPOINT)
        {
            own.push(names::NEXT_CHECKPOINT.into());
        }
        // The record marks a folder as complete, so it is the first to go and the last to come.
        arrivals.push([Staging::fresh(names::RESULT), names::RESULT.into()]);
        let mut journal: Journal =
            own.iter().map(|name| [name.into(), Staging::old(name)]).collect();
        for [_, name] in &arrivals {
            if exists(&self.path.join(name)) && !own.iter().any(|own| name == own) {
                let kept = self.free_name(name);
                results.warnings.push(format!(
                    "{} is not as a run left it, so it is kept as {kept}",
                    self.path.join(name).display()
                ));
                journal.push([name.clone(), kept.into()]);
            }
        }
        journal.extend(arrivals);

        write_atomically(
            fresh.join(names::REPORT),
            report::page(problem, results, &resolved_text),
        )?;
        files.insert(names::REPORT.into(), Some(checksum(&fresh.join(names::REPORT))?));
        let record = Record {
            results,
            version: env!("CARGO_PKG_VERSION"),
            instruction_set: InstructionSet::current().to_string(),
            problem: &resolved,
            identity: &problem.identity(),
            files: &files,
        };
        write_atomically(fresh.join(names::RESULT), serde_json::to_string_pretty(&record)? + "\n")?;
        Ok(staging.commit(&journal)?)
    }

    /// `history.kept-1.csv` for `history.csv`, or with the next number that is free.
    fn free_name(&self, name: &Path) -> String {
        let [stem, end] =
            [name.file_stem(), name.extension()].map(|part| part.unwrap_or_default().display());
        let mut names = (1_u64..).map(|number| format!("{stem}.kept-{number}.{end}"));
        names.find(|name| !exists(&self.path.join(name))).expect("the numbers do not end")
    }
}

/// The tables, the maps, and the arrays that stand for files in the problem.
fn write_data(folder: &Path, problem: &Problem, results: &Results) -> Result<()> {
    let texts = [
        (names::QUANTITIES, Some(tables::quantities(results))),
        (names::DISTRIBUTIONS, tables::distributions(results)),
        (names::FIT, results.posterior.as_ref().map(tables::fit)),
        (names::HISTORY, results.time.as_ref().map(tables::history)),
    ];
    for (name, text) in texts {
        text.map(|text| write_atomically(folder.join(name), text)).transpose()?;
    }
    for map in &results.maps {
        let variable = Variable::scalar(&map.name, &map.values);
        io::write(folder.join(format!("{}.npy", map.name)), &map.grid, &[variable])?;
        let raster = folder.join(format!("{}.tif", map.name));
        if map.grid.shape().dimension() > 1 && OutputFormat::for_grid(&raster, &map.grid).is_ok() {
            let (values, system) = (map.with_gaps(), problem.coordinate_system.as_ref());
            io::write_on_map(raster, &map.grid, system, &[Variable::scalar(&map.name, &values)])?;
        }
    }
    if let Some(last) = results.maps.last() {
        let maps = results.maps.iter().filter(|map| map.grid == last.grid);
        let variables: Vec<_> = maps.map(|map| Variable::scalar(&map.name, &map.values)).collect();
        io::write(folder.join(names::FIELDS), &last.grid, &variables)?;
    }
    for (name, values) in problem.arrays() {
        let grid = Grid::unit(values.shape());
        io::write(folder.join(name), &grid, &[Variable::scalar("values", &values)])?;
    }
    Ok(())
}
