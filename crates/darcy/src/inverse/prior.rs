//! The uncertain inputs of a problem as one Gaussian vector.

use rand_distr::StandardNormal;

use crate::erased::{Drawer, Lanes};
use crate::fv::Term;
use crate::grid::Field;
use crate::mlmc::Generator;
use crate::mlmc::rand::RngExt;
use crate::retrace::Faults;
use crate::sampling::{Draw, Gaussian, Law, Report, Request};
use crate::{Darcy, Error};

/// The parameters are the random field less its mean in each cell, if there is a field, and then a
/// standard normal number for each multiplier.
pub(super) struct Prior {
    field: Option<(Drawer, Gaussian, Law)>,
    pub multipliers: Vec<(Option<Term>, f64)>,
}

impl Prior {
    pub fn new(problem: &Darcy) -> Result<Self, Error> {
        let mut field = None;
        if let Some((model, law)) = &problem.random {
            let gaussian = model.prior(&problem.grid)?;
            field = Some((model.drawer(&Request::single(&problem.grid))?, gaussian, *law));
        }
        let is_known = problem.random.as_ref().is_none_or(|(model, _)| model.is_constant());
        if is_known && problem.multipliers.is_empty() {
            return Err(Error::NothingUncertain);
        }
        Ok(Self { field, multipliers: problem.multipliers.clone() })
    }

    /// The parameters that belong to the field.
    pub fn cells(&self) -> usize {
        self.field.as_ref().map_or(0, |(_, gaussian, _)| gaussian.mean().len())
    }

    pub fn len(&self) -> usize {
        self.cells() + self.multipliers.len()
    }

    pub fn report(&self) -> Option<&Report> {
        self.field.as_ref().map(|(drawer, ..)| &drawer.report)
    }

    pub fn scratch_len(&self) -> usize {
        self.field.as_ref().map_or(0, |(drawer, of, _)| drawer.scratch_len.max(of.scratch_len()))
    }

    pub fn draw<T: Lanes>(
        &self,
        generator: &mut Generator,
        z: &mut [T],
        (spare, scratch): (&mut Field<T>, &mut [f64]),
    ) {
        let (cells, multipliers) = z.split_at_mut(self.cells());
        T::flatten_mut(multipliers).fill_with(|| generator.sample(StandardNormal));
        let Some((drawer, gaussian, _)) = &self.field else { return };
        let mut draw = Draw::new(std::slice::from_mut(spare), &mut [], generator);
        draw.scratch = &mut scratch[..drawer.scratch_len];
        T::draw(&*drawer.plan, draw);
        for ((z, &value), &mean) in cells.iter_mut().zip(spare.values()).zip(gaussian.mean()) {
            *z = value - T::splat(mean);
        }
    }

    pub fn covary<T: Lanes>(&self, w: &[T], product: &mut [T], scratch: &mut [f64]) {
        let cells = self.cells();
        product[cells..].copy_from_slice(&w[cells..]);
        if let Some((_, gaussian, _)) = &self.field {
            gaussian.apply(
                &w[..cells],
                &mut product[..cells],
                &mut scratch[..gaussian.scratch_len()],
            );
        }
    }

    /// Each multiplier's term and value.
    pub fn multipliers<T: Lanes>(&self, z: &[T]) -> impl Iterator<Item = (Option<Term>, T)> {
        let each = self.multipliers.iter().zip(&z[self.cells()..]);
        each.map(|(&(term, deviation), z)| (term, z.map(|z| (deviation * z).exp())))
    }

    /// The factor on the permeability. A lane in which it is not positive gets 1, and a fault.
    pub fn factor<T: Lanes>(&self, z: &[T], factor: &mut Field<T>, faults: &mut Faults) {
        match &self.field {
            None => factor.values_mut().fill(T::splat(1.0)),
            Some((_, gaussian, law)) => {
                let mut is_sound = T::splat(1.0);
                loop {
                    let cells = factor.values_mut().iter_mut().zip(z).zip(gaussian.mean());
                    cells.for_each(|((factor, &z), &mean)| {
                        *factor = (z + T::splat(mean)) * is_sound
                    });
                    let Err(error) = law.apply(factor, 1.0) else { break };
                    let was_sound = std::mem::take(&mut is_sound.lanes_mut()[error.lane]) > 0.0;
                    faults.add(error.lane, || error.into());
                    if !was_sound {
                        break factor.values_mut().fill(T::splat(1.0));
                    }
                }
            }
        }
        for (_, multiplier) in self.multipliers(z).filter(|(term, _)| term.is_none()) {
            factor.values_mut().iter_mut().for_each(|factor| *factor *= multiplier);
        }
    }

    /// The gradient by the parameters at `z`, from that by the logarithms of the factor and of the
    /// multipliers on terms.
    pub fn pull_back<T: Lanes>(
        &self,
        z: &[T],
        (by_factor, by_term): (&[T], impl Fn(Term) -> Result<T, Error>),
        gradient: &mut [T],
    ) -> Result<(), Error> {
        let (cells, multipliers) = gradient.split_at_mut(self.cells());
        cells.copy_from_slice(&by_factor[..cells.len()]);
        if let Some((_, gaussian, Law::Linear)) = &self.field {
            let each = cells.iter_mut().zip(z).zip(gaussian.mean());
            each.for_each(|((slope, &z), mean)| *slope = *slope / (z + T::splat(1.0 + mean)));
        }
        for (slope, &(term, deviation)) in multipliers.iter_mut().zip(&self.multipliers) {
            let everywhere = || Ok(by_factor.iter().copied().fold(T::ZERO, T::add));
            *slope = term.map_or_else(everywhere, &by_term)? * T::splat(deviation);
        }
        Ok(())
    }
}
