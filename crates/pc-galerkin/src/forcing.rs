//! The right-hand side, from conditions that may be random.

use permea_fv_discretization::Discretization;
use permea_fv_discretization::network::{Anchor, Forcing};

use crate::ChaosError;
use crate::algebra::Multiplier;
use crate::tiles::{Lanes, Tiles};

/// A scheme for each term that has conditions, from term 0 on. They differ only in their values.
#[derive(Debug, Clone)]
pub(crate) struct Schemes(pub Vec<(usize, Discretization)>);

impl Schemes {
    pub fn new(schemes: Vec<(usize, Discretization)>) -> Result<Self, ChaosError> {
        let structure = |scheme: &Discretization| {
            let Forcing { anchors, rates, .. } = scheme.forcing();
            let anchors: Vec<_> = anchors.iter().map(|a| (a.cell, a.weight)).collect();
            (anchors, rates.into_iter().map(|(_, cells)| cells).collect::<Vec<_>>())
        };
        let mean = &schemes[0].1;
        let fits = |other| structure(other) == structure(mean) && other.links().eq(mean.links());
        if !schemes[1..].iter().all(|(_, other)| fits(other)) {
            return Err(ChaosError::Unsuitable(
                "random conditions must have the same kinds of sides and the same wells as their \
                 mean, and drive a flow in the same regions",
            ));
        }
        Ok(Self(schemes))
    }

    /// The scheme of term 0.
    pub fn mean(&self) -> &Discretization {
        &self.0[0].1
    }

    pub fn of_term(&self, term: usize) -> Option<&Discretization> {
        self.0.iter().find(|(own, _)| *own == term).map(|(_, scheme)| scheme)
    }

    /// The expansion with `value(place)` in the term of the scheme at each place, and 0 elsewhere.
    pub fn expand(&self, terms: usize, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut values = vec![0.0; terms];
        self.0.iter().enumerate().for_each(|(place, (term, _))| values[*term] = value(place));
        values
    }

    /// Writes the flow into each cell when the unknowns are 0.
    pub fn load(&self, multiplier: &Multiplier, f: &mut [Lanes]) -> Result<(), ChaosError> {
        let terms = multiplier.basis.len();
        let tiles = Tiles::new(multiplier.factor.shape.len(), terms);
        let forcings: Vec<Forcing> = self.0.iter().map(|(_, scheme)| scheme.forcing()).collect();
        f.fill(permea_grid::Number::ZERO);
        for ((term, _), forcing) in self.0.iter().zip(&forcings) {
            tiles.set_column(f, *term, &forcing.inflows);
        }
        let mut add = |end: (usize, f64), x: &[f64]| {
            if x.iter().any(|&x| x != 0.0) {
                let mut flow = vec![0.0; terms];
                multiplier.add_at(end, x, &mut flow);
                tiles.add_at(f, end.0, &flow);
            }
        };
        for (i, &Anchor { cell, weight, .. }) in forcings[0].anchors.iter().enumerate() {
            add((cell, weight), &self.expand(terms, |place| forcings[place].anchors[i].pressure));
        }
        for (i, (_, cells)) in forcings[0].rates.iter().enumerate() {
            let rate = self.expand(terms, |place| forcings[place].rates[i].0);
            let drawdown = multiplier.divide(&rate, cells)?;
            cells.iter().for_each(|&end| add(end, &drawdown));
        }
        Ok(())
    }
}
