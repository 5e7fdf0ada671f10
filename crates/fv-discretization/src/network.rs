//! The scheme with arithmetic faces, spelled out for methods that treat the random factor as an
//! unknown function and not as a sample.
//!
//! With `λ` the factor and `u` the pressure less the [datum](Discretization::datum), every flow is
//! a sum of terms `weight · λ(cell) · (difference of u)`. Cells are given by their indices.

use permea_grid::{Cell, Side};

use crate::loads::{Wall, wall_index};
use crate::quantity::Rule;
pub use crate::regions::SealedRegions;
use crate::{Control, Discretization, DiscretizationError, Faces, Quantity};

/// A face that carries `(w₀ λ₀ + w₁ λ₁) (u₀ − u₁)` from its first cell to its second.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The two cells.
    pub cells: [usize; 2],
    /// The weight of the factor in each.
    pub weights: [f64; 2],
}

/// A face or a well that carries `weight · λ · (u − pressure)` out of a cell.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Anchor {
    /// The cell.
    pub cell: usize,
    /// The weight of its factor.
    pub weight: f64,
    /// The given pressure, less the datum.
    pub pressure: f64,
}

/// Whatever enters the equations besides the [links](Discretization::links).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Forcing {
    /// The given pressures, and one cell of each closed region, which is held at 0.
    pub anchors: Vec<Anchor>,
    /// The flow into each cell from the source and the sides.
    pub inflows: Vec<f64>,
    /// The rate of each well that has one, which its cells share as `weight · λ` does.
    pub rates: Vec<(f64, Vec<(usize, f64)>)>,
}

/// A quantity as `offset + (constant + Σ weight · u + Σ flows) / Σ weight · λ`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Form {
    /// The part outside the quotient.
    pub offset: f64,
    /// The part that depends on neither `u` nor `λ`.
    pub constant: f64,
    /// Weights on `u`.
    pub pressures: Vec<(usize, f64)>,
    /// Flows between cells.
    pub links: Vec<Link>,
    /// Flows to given pressures.
    pub anchors: Vec<Anchor>,
    /// Weights on `λ`. Without any, nothing is divided.
    pub divisor: Vec<(usize, f64)>,
}

impl Discretization {
    /// The pressure that unknowns are relative to: the lowest one given.
    pub fn datum(&self) -> f64 {
        self.loads.datum
    }

    /// The open faces between cells.
    ///
    /// # Panics
    /// If the faces are not arithmetic.
    pub fn links(&self) -> impl Iterator<Item = Link> {
        assert_eq!(self.faces, Faces::Arithmetic, "only arithmetic faces are linear");
        let shape = self.grid.shape();
        let upper = move |side| shape.cells().filter_map(move |cell| self.link(cell, side, 1.0));
        shape.sides().filter(|side| side.is_upper()).flat_map(upper)
    }

    /// The sides, the source and the wells.
    pub fn forcing(&self) -> Forcing {
        let shape = self.grid.shape();
        let source = self.loads.source.as_ref();
        let mut inflows = source.map_or_else(|| vec![0.0; shape.len()], |f| f.values().to_vec());
        let (mut anchors, mut rates) = (Vec::new(), Vec::new());
        for side in shape.sides() {
            anchors.extend(shape.cells_on(side).filter_map(|cell| self.anchor(cell, side, 1.0)));
            if let Wall::Inflow(flows) = &self.loads.walls[side.index()] {
                let faces = shape.cells_on(side).zip(flows);
                faces.for_each(|(cell, flow)| inflows[shape.index(cell)] += flow);
            }
        }
        for (well, &control) in self.loads.controls.iter().enumerate() {
            match control {
                Control::Pressure(pressure) => anchors.extend(self.bore(well, pressure, 1.0)),
                Control::Rate(rate) => rates.push((rate, self.indices(well).collect())),
            }
        }
        for pin in self.regions.pins() {
            let links = shape.sides().filter_map(|side| self.link(pin, side, 1.0));
            let weight = links.flat_map(|link| link.weights).sum();
            anchors.push(Anchor { cell: shape.index(pin), weight, pressure: 0.0 });
        }
        Forcing { anchors, inflows, rates }
    }

    /// Completes a solution `u` of the links and the forcing, as [`solve`](Self::solve) does:
    /// still regions get their pressure, and closed ones the mean pressure 0. If it is not
    /// `forced`, `u` answers to no conditions, and both are 0.
    pub fn settle(&self, u: &mut [f64], forced: bool) {
        let share = f64::from(u8::from(forced));
        self.regions.fill_idle(u, |pressure| share * pressure);
        self.regions.centre(&self.grid, u, -share * self.loads.datum);
    }

    /// A quantity in terms of `u` and `λ`, unless it has no such form, as a travel time has not.
    ///
    /// # Errors
    /// Those of [`probe`](Self::probe).
    ///
    /// # Panics
    /// If the faces are not arithmetic.
    pub fn form(&self, quantity: Quantity) -> Result<Option<Form>, DiscretizationError> {
        assert_eq!(self.faces, Faces::Arithmetic, "only arithmetic faces are linear");
        let (shape, mut form) = (self.grid.shape(), Form::default());
        match self.probe(quantity)?.0 {
            Rule::Cells { weights, constant } => {
                form.offset = constant;
                form.pressures = weights.iter().map(|&(c, w)| (shape.index(c), w)).collect();
            }
            Rule::Faces(faces) => {
                faces.into_iter().for_each(|(c, side, w)| self.add_flow(&mut form, c, side, w));
            }
            Rule::Energy { axis, pressures: [lower, upper], scale } => {
                let (side, weight) = (axis.sides()[1], scale * (lower - upper));
                shape.cells_on(side).for_each(|cell| self.add_flow(&mut form, cell, side, weight));
            }
            Rule::Mean { volume } => {
                let cells = shape.cells().filter(|&cell| self.has_pressure(cell));
                form.offset = self.loads.datum;
                form.pressures = cells
                    .map(|cell| (shape.index(cell), self.grid.volume(cell) / volume))
                    .collect();
            }
            Rule::WellRate(well) => match self.loads.controls[well] {
                Control::Rate(rate) => form.constant = rate,
                Control::Pressure(pressure) => form.anchors.extend(self.bore(well, pressure, -1.0)),
            },
            Rule::WellPressure(well) => match self.loads.controls[well] {
                Control::Pressure(pressure) => form.offset = self.loads.datum + pressure,
                Control::Rate(rate) => {
                    (form.offset, form.constant) = (self.loads.datum, rate);
                    form.anchors.extend(self.bore(well, 0.0, 1.0));
                    form.divisor.extend(self.indices(well));
                }
            },
            _ => return Ok(None),
        }
        Ok(Some(form))
    }

    /// Adds `scale` times the flow out of a cell through one side.
    fn add_flow(&self, form: &mut Form, cell: Cell, side: Side, scale: f64) {
        form.links.extend(self.link(cell, side, scale));
        if self.neighbour(cell, side).is_none() {
            form.anchors.extend(self.anchor(cell, side, scale));
            if let Wall::Inflow(flows) = &self.loads.walls[side.index()] {
                form.constant -= scale * flows[wall_index(&self.grid, cell, side)];
            }
        }
    }

    fn link(&self, cell: Cell, side: Side, scale: f64) -> Option<Link> {
        let (axis, shape) = (side.axis(), self.grid.shape());
        let around = || {
            let mut next = cell;
            next[axis.index()] = shape.count(axis) - 1 - cell[axis.index()];
            matches!(self.loads.walls[side.index()], Wall::Periodic).then_some(next)
        };
        let cells = [cell, self.neighbour(cell, side).or_else(around)?];
        let k = cells.map(|cell| self.k.along(axis)[cell]);
        let widths: f64 = cells.iter().map(|cell| self.grid.widths(axis)[cell[axis.index()]]).sum();
        (k[0] > 0.0 && k[1] > 0.0 && cells[0] != cells[1]).then(|| Link {
            cells: cells.map(|cell| shape.index(cell)),
            weights: k.map(|k| scale * k * self.grid.area(axis, cell) / widths),
        })
    }

    /// `cell` must touch `side`.
    fn anchor(&self, cell: Cell, side: Side, scale: f64) -> Option<Anchor> {
        let Wall::Pressure(pressures) = &self.loads.walls[side.index()] else { return None };
        let (grid, axis) = (&self.grid, side.axis());
        let shape_factor = 2.0 * grid.area(axis, cell) / grid.widths(axis)[cell[axis.index()]];
        Some(Anchor {
            cell: grid.shape().index(cell),
            weight: scale * self.k.along(axis)[cell] * shape_factor,
            pressure: pressures[wall_index(grid, cell, side)],
        })
    }

    fn indices(&self, well: usize) -> impl Iterator<Item = (usize, f64)> {
        let completions = &self.loads.completions[self.loads.completions_of(well)];
        completions.iter().map(|c| (self.grid.shape().index(c.cell), c.index))
    }

    fn bore(&self, well: usize, pressure: f64, scale: f64) -> impl Iterator<Item = Anchor> {
        self.indices(well).map(move |(cell, index)| Anchor {
            cell,
            weight: scale * index,
            pressure,
        })
    }
}
