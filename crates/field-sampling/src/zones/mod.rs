//! Independent fields in the zones of a grid.

mod field;
mod plan;
pub(crate) mod window;

use std::collections::BTreeMap;
use std::sync::Arc;

use permea_grid::{Axis, Cell, Grid, GridError, Merging, Point, Shape};

use crate::gaussian::Matrix;
use crate::{FieldModel, Gaussian, Memory, Request, SamplingError};
pub use field::ZoneField;
pub use plan::ZonesPlan;
use plan::{Part, staged};
use window::{Extent, Window, cropped, overlap};

/// A factor that has an independent field in each zone. As a [`FieldModel`] its value is the
/// factor's logarithm, so it goes with `Law::Lognormal { mean: 0.0 }`.
///
/// Each field is drawn on the smallest box that holds its zone. On any other grid over the same
/// domain, a cell belongs to the zone that holds its centre. The fields take a sample's
/// [uniform numbers](crate::Draw::uniforms) in turn.
///
/// ```
/// use permea_field_sampling::grid::Grid;
/// use permea_field_sampling::{FieldModel, Kernel, Law, RandomField, Request, Stationary};
/// use permea_field_sampling::{ZoneField, Zones};
///
/// let grid = Grid::uniform(&[8, 8, 2], &[1.0, 1.0, 0.1])?;
/// let layers = grid.shape().cells().map(|[_, _, k]| k as u32).collect();
/// let z = RandomField::new(Stationary::new(Kernel::Exponential, 1.0, &[0.2])?);
/// let zones = Zones::new(&grid, layers)?
///     .zone(1, ZoneField::facies(z.clone(), &[1.0, 100.0], &[0.7, 0.3])?)
///     .elsewhere(ZoneField::new(z, Law::Lognormal { mean: 0.0 }));
/// let plan = zones.plan(&Request::single(&grid))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Zones {
    grid: Grid,
    labels: Arc<[u32]>,
    /// The box and the number of cells of each label.
    regions: Arc<BTreeMap<u32, (Extent, usize)>>,
    own: BTreeMap<u32, ZoneField>,
    elsewhere: Option<ZoneField>,
}

/// A field and the cells that it covers.
struct Zone<'a> {
    /// `None` stands for all the labels without a field of their own.
    label: Option<u32>,
    field: &'a ZoneField,
    extent: Extent,
    cells: usize,
}

/// What one sampler draws: a zone's field, on a box in each level from `first_level` on.
struct Job<'a> {
    zone: &'a Zone<'a>,
    request: Request,
    first_level: usize,
    extents: Vec<Extent>,
    uniforms: Vec<usize>,
}

impl Zones {
    /// Zones with one label for each cell of `grid`, x fastest. So far the factor is 1 in all.
    ///
    /// # Errors
    /// If there is not one label for each cell.
    pub fn new(grid: &Grid, labels: Vec<u32>) -> Result<Self, SamplingError> {
        let shape = grid.shape();
        if labels.len() != shape.len() {
            return Err(GridError::ValueCount { shape, given: labels.len() }.into());
        }
        let mut regions = BTreeMap::new();
        for (cell, &label) in shape.cells().zip(&labels) {
            let alone = cell.map(|i| i..i + 1);
            let (extent, cells) = regions.entry(label).or_insert((alone.clone(), 0));
            (*extent, *cells) = (hull(extent, &alone), *cells + 1);
        }
        let (grid, labels, regions) = (grid.clone(), labels.into(), Arc::new(regions));
        Ok(Self { grid, labels, regions, own: BTreeMap::new(), elsewhere: None })
    }

    /// Gives the cells with this label a field of their own. A label that no cell has is an error
    /// when the zones are planned.
    #[must_use]
    pub fn zone(mut self, label: u32, field: ZoneField) -> Self {
        self.own.insert(label, field);
        self
    }

    /// Gives all the zones without a field of their own one field, which runs on across them.
    #[must_use]
    pub fn elsewhere(self, field: ZoneField) -> Self {
        Self { elsewhere: Some(field), ..self }
    }

    fn zones(&self) -> Result<Vec<Zone<'_>>, SamplingError> {
        let own = self.own.iter().map(|(&label, field)| {
            let (extent, cells) =
                self.regions.get(&label).cloned().ok_or(SamplingError::EmptyZone(label))?;
            Ok(Zone { label: Some(label), field, extent, cells })
        });
        let others = self.regions.iter().filter(|(label, _)| !self.own.contains_key(label));
        let others = others.map(|(_, region)| region.clone());
        let rest = others.reduce(|(a, m), (b, n)| (hull(&a, &b), m + n));
        let rest = self.elsewhere.as_ref().zip(rest);
        own.chain(
            rest.map(|(field, (extent, cells))| Ok(Zone { label: None, field, extent, cells })),
        )
        .collect()
    }

    fn holds(&self, zone: &Zone, cell: Cell) -> bool {
        let label = self.labels[self.grid.shape().index(cell)];
        zone.label.map_or_else(|| !self.own.contains_key(&label), |own| own == label)
    }

    /// Along each axis, the labelled cell that holds each centre of `grid`.
    fn holders(&self, grid: &Grid) -> Result<[Vec<usize>; 3], SamplingError> {
        let outside = || SamplingError::OutsideZones(grid.shape());
        if grid.shape().dimension() != self.grid.shape().dimension() {
            return Err(outside());
        }
        let [x, y, z] = Axis::ALL.map(|axis| {
            let holder = |i| {
                let mut point = self.grid.origin();
                point[axis.index()] = grid.midpoint(axis, i);
                self.grid.locate(point).map(|cell| cell[axis.index()]).ok_or_else(outside)
            };
            (0..grid.shape().count(axis)).map(holder).collect::<Result<_, _>>()
        });
        Ok([x?, y?, z?])
    }

    fn uniforms_per_sample(zones: &[Zone], request: &Request) -> usize {
        let own = zones.iter().map(|zone| zone.field.field.leading_modes);
        request.leading_modes.unwrap_or_else(|| own.sum())
    }

    fn jobs<'a>(
        &self,
        zones: &'a [Zone<'a>],
        request: &Request,
    ) -> Result<Vec<Job<'a>>, SamplingError> {
        let (mut jobs, each) = (Vec::new(), Self::uniforms_per_sample(zones, request));
        for (index, zone) in zones.iter().enumerate() {
            let mut add = |own: Request, first_level, extents: &[Extent]| {
                let uniforms: Vec<usize> = (index..each).step_by(zones.len()).collect();
                let leading_modes = Some(uniforms.len());
                let request = Request { leading_modes, memory_limit: request.memory_limit, ..own };
                jobs.push(Job { zone, request, first_level, extents: extents.to_vec(), uniforms });
            };
            if let Some(base) = &request.base {
                let extent = overlap(base, &self.grid, &zone.extent);
                let blocks = |merging: &Merging| {
                    let block = merging.block();
                    [0, 1, 2].map(|a| extent[a].start / block[a]..extent[a].end.div_ceil(block[a]))
                };
                let (base, skipped) =
                    (Some(cropped(base, &extent)?), [0, 1, 2].map(|a| extent[a].start));
                let extents: Vec<Extent> = request.mergings.iter().map(blocks).collect();
                add(Request { base, skipped, ..request.clone() }, 0, &extents);
                continue;
            }
            let fine = overlap(&request.fine, &self.grid, &zone.extent);
            let alone = Request::single(&cropped(&request.fine, &fine)?);
            let Some(grid) = &request.coarse else {
                add(alone, 0, &[fine]);
                continue;
            };
            let coarse = overlap(grid, &self.grid, &zone.extent);
            let (coarse_box, axes) = (cropped(grid, &coarse)?, grid.shape().dimension());
            let mut children = coarse.clone();
            children[..axes].iter_mut().for_each(|along| *along = 2 * along.start..2 * along.end);
            // A box that cuts through coarse cells grows, which would change some laws.
            let may_grow = coarse_box.is_even() && zone.field.field.truncation().is_none();
            if children == fine || may_grow {
                add(Request::coupled(&coarse_box)?, 0, &[children, coarse]);
            } else {
                add(alone, 0, &[fine]);
                add(Request::single(&coarse_box), 1, &[coarse]);
            }
        }
        Ok(jobs)
    }

    /// The share of the volume of each block of cells of `grid` that `zone` holds.
    fn window(
        &self,
        zone: &Zone,
        grid: &Grid,
        merging: &Merging,
        extent: &Extent,
    ) -> Result<Window, SamplingError> {
        let holders = self.holders(grid)?;
        let share = |block: Cell| {
            let (mut held, mut all) = (0.0, 0.0);
            for cell in merging.children(block) {
                let is_held = self.holds(zone, [0, 1, 2].map(|a| holders[a][cell[a]]));
                held += f64::from(is_held) * grid.volume(cell);
                all += grid.volume(cell);
            }
            held / all
        };
        Ok(Window::new(merging.coarse(), extent, share))
    }
}

impl FieldModel for Zones {
    type Plan = ZonesPlan;

    fn plan(&self, request: &Request) -> Result<ZonesPlan, SamplingError> {
        let levels: Vec<(&Grid, Merging)> = match &request.base {
            Some(base) => request.mergings.iter().map(|&merging| (base, merging)).collect(),
            None => [&request.fine]
                .into_iter()
                .chain(&request.coarse)
                .map(|grid| (grid, unmerged(grid)))
                .collect(),
        };
        self.holders(levels[0].0)?;
        let (zones, mut parts, mut held) = (self.zones()?, Vec::new(), 0);
        for Job { zone, mut request, first_level, extents, uniforms } in
            self.jobs(&zones, request)?
        {
            request.memory_limit = request.memory_limit.map(|limit| limit.saturating_sub(held));
            let sampler = zone.field.field.plan(&request)?;
            held += sampler.report().memory.plan;
            let own = request.base.as_ref().unwrap_or(&request.fine);
            let (counts, steps) = (
                own.shape().counts(),
                Axis::ALL.map(|axis| own.size(axis) / own.shape().count(axis) as f64),
            );
            let (mut windows, mut blurs) = (Vec::new(), Vec::new());
            for (extent, (grid, merging)) in extents.iter().zip(&levels[first_level..]) {
                windows.push(self.window(zone, grid, merging, extent)?);
                blurs.push(
                    zone.field.blur([0, 1, 2].map(|a| merging.block()[a].min(counts[a])), steps),
                );
            }
            let factor = zone.field.factor.clone();
            parts.push(Part { sampler, factor, blurs, first_level, windows, uniforms });
        }
        let levels: Vec<Shape> = levels.iter().map(|(_, merging)| merging.coarse()).collect();
        Ok(ZonesPlan::new(parts, levels, Self::uniforms_per_sample(&zones, request)))
    }

    fn memory_for(&self, request: &Request) -> Result<Memory, SamplingError> {
        self.holders(&request.fine)?;
        let (zones, mut memory) = (self.zones()?, Memory::default());
        for Job { zone, request, extents, uniforms, .. } in self.jobs(&zones, request)? {
            let cells = |extent: &Extent| extent.iter().map(|along| along.len()).product();
            let boxes: Vec<usize> = extents.iter().map(cells).collect();
            let sampler = zone.field.field.memory_for(&request)?;
            memory = memory.with(staged(sampler, &boxes, uniforms.len()));
        }
        Ok(memory)
    }

    /// The zones' covariances, averaged over the cells.
    fn covariance_at(&self, lag: Point) -> Option<f64> {
        let share = |zone: &Zone| zone.cells as f64 / self.labels.len() as f64;
        let zones = self.zones().ok()?;
        zones.iter().map(|zone| Some(share(zone) * zone.field.covariance_at(lag)?)).sum()
    }

    fn can_merge(&self) -> bool {
        true
    }

    fn gaussian(&self, grid: &Grid) -> Result<Gaussian, SamplingError> {
        self.holders(grid)?;
        let (mut means, mut matrices) = (vec![0.0; grid.shape().len()], Vec::new());
        for zone in self.zones()? {
            let (shift, extent) =
                (zone.field.gaussian_mean()?, overlap(grid, &self.grid, &zone.extent));
            let Gaussian { mut mean, matrix } =
                zone.field.field.gaussian(&cropped(grid, &extent)?)?;
            let window = self.window(&zone, grid, &unmerged(grid), &extent)?;
            mean.iter_mut().for_each(|mean| *mean += shift);
            window.add(1, &mean, &mut means);
            matrices.push((matrix, window));
        }
        Ok(Gaussian { mean: means, matrix: Matrix::Zones(matrices) })
    }
}

fn unmerged(grid: &Grid) -> Merging {
    Merging::new(grid.shape(), [1; 3])
}

impl std::fmt::Debug for Zones {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut summary = f.debug_struct("Zones");
        summary.field("own", &self.own).field("elsewhere", &self.elsewhere).finish_non_exhaustive()
    }
}

/// The smallest box that holds two.
fn hull(a: &Extent, b: &Extent) -> Extent {
    [0, 1, 2].map(|i| a[i].start.min(b[i].start)..a[i].end.max(b[i].end))
}
