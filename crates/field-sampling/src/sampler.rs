//! Drawing fields.

use faer::MatRef;
use permea_grid::{Buffer, Field, Number, Pack, Shape};
use rand::{Rng, RngExt};

use crate::dense::lanes;
use crate::expansion::truncated::Truncated;
use crate::spectral::Spectral;
use crate::{Normals, Report, Variables};

pub(crate) enum Engine {
    Constant,
    Spectral(Box<Spectral>),
    Truncated(Box<Truncated>),
}

/// Draws a [`RandomField`](crate::RandomField) on one grid, or on a fine and a coarse one.
///
/// It is immutable, so threads share it. Drawing allocates nothing, and its result depends on the
/// generator and on the number and type of the fields, never on what the scratch served before.
pub struct FieldSampler {
    pub(crate) engine: Engine,
    pub(crate) cells: Shape,
    pub(crate) coarse_cells: Option<Shape>,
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
        Scratch(Buffer::zeros(match &self.engine {
            Engine::Constant => 0,
            Engine::Spectral(spectral) => spectral.scratch_len(),
            Engine::Truncated(truncated) => truncated.terms() * Pack::<f64>::LANES,
        }))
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
        assert!(fine.iter().all(|f| f.shape() == self.cells), "fields need {} cells", self.cells);
        assert!(coarse.is_empty() || coarse.len() == fine.len(), "fields must come in pairs");
        let fits = |field: &Field<T>| Some(field.shape()) == self.coarse_cells;
        assert!(coarse.iter().all(fits), "coarse fields need a sampler coupled to their grid");
        let mut normals = Normals::new(rng);
        match &self.engine {
            Engine::Constant => {
                fine.iter_mut().chain(coarse).for_each(|field| field.values_mut().fill(T::ZERO));
            }
            Engine::Spectral(spectral) => {
                spectral.sample(fine, coarse, &mut normals, &mut scratch.0)
            }
            Engine::Truncated(truncated) => {
                let mut coarse = coarse.iter_mut().map(lanes);
                for field in fine {
                    let xi = &mut scratch.0[..T::LANES * truncated.terms()];
                    match truncated.variables {
                        Variables::Gaussian => normals.fill(xi),
                        Variables::Uniform => {
                            xi.fill_with(|| 12f64.sqrt() * (rng.random::<f64>() - 0.5))
                        }
                    }
                    let xi = MatRef::from_column_major_slice(xi, T::LANES, truncated.terms());
                    truncated.evaluate(xi, lanes(field), coarse.next());
                }
            }
        }
    }
}

impl std::fmt::Debug for FieldSampler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FieldSampler").field("report", &self.report).finish_non_exhaustive()
    }
}
