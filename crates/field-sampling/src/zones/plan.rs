//! Drawing the zones' fields, and putting them together.

use std::array::from_fn;

use permea_grid::{Number, Shape};

use super::field::Factor;
use super::window::Window;
use crate::field_model::{MOST_LEVELS, draw_in_this_crate};
use crate::staging::{LANES, batch, take};
use crate::{Conditioning, Draw, FieldPlan, FieldSampler, Mapping, Memory, Method, Report};

/// Draws [`Zones`](crate::Zones) on the grids of one request.
pub struct ZonesPlan {
    parts: Vec<Part>,
    /// The cells of the fine grid, and then of the others.
    levels: Vec<Shape>,
    uniforms_per_sample: usize,
    scratch_len: usize,
    report: Report,
}

/// One field on its box.
pub(super) struct Part {
    pub sampler: FieldSampler,
    pub factor: Factor,
    /// For each window, the deviation of `z` about its mean over a cell.
    pub blurs: Vec<f64>,
    /// The level that takes the sampler's fine field. Those after it take its coarse ones.
    pub first_level: usize,
    pub windows: Vec<Window>,
    /// Which of a sample's uniform numbers are this field's.
    pub uniforms: Vec<usize>,
}

/// The memory for a field that is drawn on boxes of so many cells, given that of its sampler.
pub(super) fn staged(sampler: Memory, boxes: &[usize], uniforms: usize) -> Memory {
    let windows = Memory::new(boxes.iter().copied().map(Window::bytes).sum(), 0);
    let staging = 8 * LANES * (boxes.iter().sum::<usize>() + uniforms + boxes.len());
    Memory { scratch: sampler.scratch + staging, ..sampler.with(windows) }
}

impl ZonesPlan {
    pub(super) fn new(parts: Vec<Part>, levels: Vec<Shape>, uniforms_per_sample: usize) -> Self {
        let (mut report, mut scratch_len) = (Report::of_model(0.0), 0);
        for Part { sampler, windows, uniforms, .. } in &parts {
            let (own, boxes): (_, Vec<_>) =
                (sampler.report(), windows.iter().map(|window| window.cells).collect());
            let memory = Memory { scratch: 8 * sampler.scratch_len(), ..own.memory };
            report.memory = report.memory.with(staged(memory, &boxes, uniforms.len()));
            scratch_len = report.memory.scratch / 8;
            report.work += own.work + 2.0 * boxes.iter().sum::<usize>() as f64;
            report.covariance_error = report.covariance_error.max(own.covariance_error);
            report.leading_modes += own.leading_modes;
            report.is_steered_by_memory |= own.is_steered_by_memory;
        }
        let reports = || parts.iter().map(|part| part.sampler.report());
        let shift = |mapping: &Mapping| mapping.largest_shift.iter().sum::<f64>();
        report.mapping =
            reports().filter_map(|own| own.mapping).max_by(|a, b| shift(a).total_cmp(&shift(b)));
        report.conditioning = reports().filter_map(|own| own.conditioning).reduce(|a, b| {
            let worst = if a.largest_misfit < b.largest_misfit { b } else { a };
            let added_error_variance = a.added_error_variance.max(b.added_error_variance);
            Conditioning { wells: a.wells + b.wells, added_error_variance, ..worst }
        });
        report.method = match &parts[..] {
            [] => Method::Constant,
            [only] => only.sampler.report().method,
            _ => {
                Method::Zones { fields: parts.iter().filter(|part| part.first_level == 0).count() }
            }
        };
        Self { parts, levels, uniforms_per_sample, scratch_len, report }
    }

    fn fill<T: Number<Real = f64>>(&self, draw: Draw<'_, T>) {
        let Draw { fine, coarse, rng, uniforms, scratch } = draw;
        let (count, each) = (fine.len(), self.uniforms_per_sample);
        let levels = if coarse.is_empty() { 1 } else { self.levels.len() };
        assert_eq!(coarse.len(), count * (levels - 1), "fields must come in pairs");
        for (i, field) in fine.iter_mut().chain(&mut *coarse).enumerate() {
            let cells = self.levels[i / count];
            assert!(field.shape() == cells, "fields need {cells} cells");
            field.values_mut().fill(T::ZERO);
        }
        let mut points = uniforms.chunks((batch::<T>() * T::LANES * each).max(1));
        for first in (0..count).step_by(batch::<T>()) {
            let (size, points) = (batch::<T>().min(count - first), points.next().unwrap_or(&[]));
            for part in self.parts.iter().filter(|part| part.first_level < levels) {
                let (mut scratch, windows) = (&mut *scratch, part.windows.len().min(levels));
                let mut staged: [&mut [T]; 2 * MOST_LEVELS] = from_fn(|i| match i / size {
                    level if level < windows => take(&mut scratch, part.windows[level].cells),
                    _ => &mut [],
                });
                let own = take(&mut scratch, part.uniforms.len() * points.len() / each.max(1));
                let picked = points
                    .chunks(each.max(1))
                    .flat_map(|point| part.uniforms.iter().map(|&index| point[index]));
                own.iter_mut().zip(picked).for_each(|(to, from)| *to = from);

                let staged = &mut staged[..size * windows];
                let (on_fine, on_coarse) = staged.split_at_mut(size);
                part.sampler.fill_values(on_fine, on_coarse, own, rng, scratch);
                for (i, values) in staged.iter_mut().enumerate() {
                    let (window, sample) = (i / size, first + i % size);
                    let field = match part.first_level + window {
                        0 => &mut fine[sample],
                        level => &mut coarse[(level - 1) * count + sample],
                    };
                    let values = T::flatten_mut(values);
                    part.factor.take_logarithms(values, part.blurs[window]);
                    part.windows[window].add(T::LANES, values, T::flatten_mut(field.values_mut()));
                }
            }
        }
    }
}

impl FieldPlan for ZonesPlan {
    fn draw<T: Number<Real = f64>>(&self, draw: Draw<'_, T>) {
        draw_in_this_crate!(ZonesPlan, self, draw);
    }

    fn scratch_len(&self) -> usize {
        self.scratch_len
    }

    fn report(&self) -> Option<&Report> {
        Some(&self.report)
    }
}

impl std::fmt::Debug for ZonesPlan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ZonesPlan").field("report", &self.report).finish_non_exhaustive()
    }
}
