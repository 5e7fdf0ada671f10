//! Drawing fields.

use permea_grid::{Buffer, Field, Number, Shape};
use rand::{Rng, RngExt};

use crate::dense::rows;
use crate::direct::Direct;
use crate::expansion::truncated::Truncated;
use crate::kriging::Kriging;
use crate::leading::Leading;
use crate::long_range::LongRange;
use crate::long_range::partial::PartlyLong;
use crate::merged::Merged;
use crate::spectral::Spectral;
use crate::spectral::channels::Channels;
use crate::staging::Values;
use crate::{Draw, Normals, Report, Variables};

pub(crate) enum Engine {
    Constant,
    /// An unconditional field, and the corrections that are then made to it in turn.
    Gaussian {
        source: Source,
        long_range: Option<LongRange>,
        partly_long: Option<Box<PartlyLong>>,
        kriging: Option<Box<Kriging>>,
        leading: Option<Leading>,
    },
    Truncated(Box<Truncated>),
    Merged(Box<Merged>),
}

pub(crate) enum Source {
    Spectral(Box<Spectral>),
    Channels(Box<Channels>),
    Direct(Box<Direct>),
    /// The part of long range is all there is.
    Nothing,
}

/// Draws a [`RandomField`](crate::RandomField) on one grid, or on a fine and a coarse one.
///
/// It is immutable, so threads share it. Drawing allocates nothing, and its result depends on the
/// generator and on the number and type of the fields, never on what the scratch served before.
pub struct FieldSampler {
    pub(crate) engine: Engine,
    pub(crate) cells: Shape,
    pub(crate) coarse_cells: Vec<Shape>,
    pub(crate) uniforms_per_sample: usize,
    pub(crate) report: Report,
}

/// One thread's working memory for one [`FieldSampler`].
#[derive(Debug, Clone)]
pub struct Scratch(Buffer<f64>);

impl FieldSampler {
    /// The method, its error and its cost.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Working memory for one thread.
    pub fn scratch(&self) -> Scratch {
        Scratch(Buffer::zeros(self.scratch_values()))
    }

    pub(crate) fn scratch_values(&self) -> usize {
        let transforms = match &self.engine {
            Engine::Gaussian { source: Source::Spectral(spectral), .. } => spectral.scratch_len(),
            _ => 0,
        };
        transforms.max(self.report.memory.scratch / size_of::<f64>()).next_multiple_of(2)
    }

    /// One field, newly allocated; a fine one if the sampler is coupled.
    pub fn sample(&self, rng: &mut (impl Rng + ?Sized)) -> Field {
        let mut fields = [Field::zeros(self.cells)];
        self.sample_into(&mut fields, rng, &mut self.scratch());
        let [field] = fields;
        field
    }

    /// Draws an independent sample into every lane of every field. Each FFT yields two samples,
    /// so pass `f64` fields two at a time.
    ///
    /// # Panics
    /// If a field does not have the (fine) grid's shape, or the scratch is another sampler's.
    pub fn sample_into<T: Number<Real = f64>>(
        &self,
        fields: &mut [Field<T>],
        rng: &mut (impl Rng + ?Sized),
        scratch: &mut Scratch,
    ) {
        self.sample_pairs_into(fields, &mut [], rng, scratch);
    }

    /// [`FieldSampler::sample_into`] for `fine`, with the coupled field of each sample in the same
    /// place of `coarse`. An empty `coarse` asks for none.
    ///
    /// # Panics
    /// If the fields do not fit the sampler's grids or each other, or the scratch is another
    /// sampler's.
    pub fn sample_pairs_into<T: Number<Real = f64>>(
        &self,
        fine: &mut [Field<T>],
        coarse: &mut [Field<T>],
        rng: &mut (impl Rng + ?Sized),
        scratch: &mut Scratch,
    ) {
        self.sample_driven_into(fine, coarse, &[], rng, scratch);
    }

    /// [`FieldSampler::sample_pairs_into`] with each sample's leading modes set by numbers in
    /// `[0, 1]`, such as the coordinates of a scrambled Sobol point, and the rest drawn from `rng`.
    /// If the numbers of a sample are independent and uniform, it has the usual law.
    ///
    /// `uniforms` holds [`RandomField::leading_modes`](crate::RandomField::leading_modes) numbers
    /// for the first lane of the first field, the most important first, then as many for the next
    /// lane, and so on. Lanes past its end are drawn from `rng` alone.
    ///
    /// # Panics
    /// As [`FieldSampler::sample_pairs_into`] does, or if `uniforms` is not a whole number of
    /// samples, is more than the lanes, or has a number outside `[0, 1]`.
    pub fn sample_driven_into<T: Number<Real = f64>>(
        &self,
        fine: &mut [Field<T>],
        coarse: &mut [Field<T>],
        uniforms: &[f64],
        mut rng: &mut (impl Rng + ?Sized),
        scratch: &mut Scratch,
    ) {
        self.fill(Draw { fine, coarse, rng: &mut rng, uniforms, scratch: &mut scratch.0 });
    }

    pub(crate) fn fill<T: Number<Real = f64>>(&self, draw: Draw<'_, T>) {
        let Draw { fine, coarse, rng, uniforms, scratch } = draw;
        let (given, each) = (uniforms.len(), self.uniforms_per_sample);
        let fits = given.is_multiple_of(each) && given <= each * T::LANES * fine.len();
        assert!(fits, "{given} uniform numbers do not fit the fields, at {each} a sample");
        assert!(uniforms.iter().all(|u| (0.0..=1.0).contains(u)), "uniforms must lie in [0, 1]");
        assert!(fine.iter().all(|f| f.shape() == self.cells), "fields need {} cells", self.cells);
        let (count, levels) = (fine.len(), self.coarse_cells.len().max(1));
        assert!(coarse.is_empty() || coarse.len() == levels * count, "fields must come in pairs");
        let fits = |(i, field): (usize, &Field<T>)| {
            Some(&field.shape()) == self.coarse_cells.get(i / count)
        };
        assert!(
            coarse.iter().enumerate().all(fits),
            "coarse fields need a sampler coupled to their grid"
        );
        self.fill_values(fine, coarse, uniforms, rng, scratch);
    }

    /// [`Self::fill`] without its checks.
    pub(crate) fn fill_values<T: Number<Real = f64>>(
        &self,
        fine: &mut [impl Values<T>],
        coarse: &mut [impl Values<T>],
        uniforms: &[f64],
        rng: &mut dyn Rng,
        scratch: &mut [f64],
    ) {
        if let Engine::Merged(merged) = &self.engine {
            return merged.fill(fine, coarse, uniforms, rng, scratch);
        }
        let mut normals = Normals::new(rng);
        if let Engine::Gaussian { source, partly_long, .. } = &self.engine {
            match source {
                Source::Spectral(spectral) => spectral.sample(fine, coarse, &mut normals, scratch),
                Source::Channels(channels) => {
                    channels.sample(fine, coarse, &mut |white| normals.fill(white), scratch);
                }
                Source::Direct(_) => {}
                Source::Nothing => {
                    let fields = fine.iter_mut().map(Values::cells);
                    fields
                        .chain(coarse.iter_mut().map(Values::cells))
                        .for_each(|z| z.fill(T::ZERO));
                }
            }
            if let Some(part) = partly_long {
                part.add(fine, coarse, &mut |white| normals.fill(white), scratch);
            }
        }
        let mut coarse = coarse.iter_mut().map(Values::cells);
        let mut uniforms = uniforms.chunks(T::LANES * self.uniforms_per_sample.max(1));
        for fine in fine.iter_mut().map(Values::cells) {
            let (mut coarse, uniforms) = (coarse.next(), uniforms.next().unwrap_or_default());
            match &self.engine {
                Engine::Constant => {
                    [fine].into_iter().chain(coarse).for_each(|z| z.fill(T::ZERO));
                }
                Engine::Truncated(truncated) => {
                    let (law, xi) =
                        (truncated.variables, &mut scratch[..T::LANES * truncated.terms()]);
                    match law {
                        Variables::Gaussian => normals.fill(xi),
                        Variables::Uniform => xi.fill_with(|| law.quantile(rng.random())),
                    }
                    self.prescribe(xi, T::LANES, uniforms, law);
                    let xi = rows(T::blocks_mut(xi));
                    truncated.evaluate(xi.as_ref(), rows(fine), coarse.map(rows));
                }
                Engine::Merged(_) => unreachable!("it has filled all the fields"),
                Engine::Gaussian { source, long_range, kriging, leading, .. } => {
                    if let Source::Direct(direct) = source {
                        let xi = &mut scratch[..T::LANES * direct.variables()];
                        normals.fill(xi);
                        let xi = rows(T::blocks_mut(xi));
                        direct.evaluate(xi.as_ref(), rows(fine), coarse.as_deref_mut().map(rows));
                    }
                    if let Some(long_range) = long_range {
                        normals.fill(&mut scratch[..T::LANES * long_range.terms()]);
                        long_range.add(rows(fine), coarse.as_deref_mut().map(rows), scratch);
                    }
                    if let Some(kriging) = kriging {
                        kriging.condition(fine, coarse.as_deref_mut(), &mut normals, scratch);
                    }
                    if let Some(leading) = leading.as_ref().filter(|_| !uniforms.is_empty()) {
                        let (xi, changes) = scratch.split_at_mut(T::LANES * leading.count());
                        if uniforms.len() < T::LANES * self.uniforms_per_sample {
                            normals.fill(xi);
                        }
                        self.prescribe(xi, T::LANES, uniforms, Variables::Gaussian);
                        let [changes, xi] = [&mut changes[..xi.len()], xi]
                            .map(|values| rows(T::blocks_mut(values)));
                        leading.drive(xi.as_ref(), changes, rows(fine), coarse.map(rows));
                    }
                }
            }
        }
    }

    /// Sets the leading variables of the lanes that have `uniforms`. Lanes run fastest in `xi`.
    fn prescribe(&self, xi: &mut [f64], lanes: usize, uniforms: &[f64], law: Variables) {
        for (lane, point) in uniforms.chunks(self.uniforms_per_sample.max(1)).enumerate() {
            for (variable, &uniform) in xi.chunks_mut(lanes).zip(point) {
                variable[lane] = law.quantile(uniform);
            }
        }
    }
}

impl std::fmt::Debug for FieldSampler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FieldSampler").field("report", &self.report).finish_non_exhaustive()
    }
}
