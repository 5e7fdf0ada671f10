//! A layered aquifer with its stresses.

use std::collections::BTreeMap;

use permea::grid::Field;

/// Layer, row and column, from 0. Layer 0 is on top, and row 0 in the north.
pub type Place = [usize; 3];

/// Arrays are in MODFLOW's order: by layer, then row, then column.
#[derive(Clone, Default)]
pub struct Model {
    pub column_widths: Vec<f64>,
    pub row_widths: Vec<f64>,
    /// The south-western corner.
    pub origin: [f64; 2],
    /// Of the first layer only.
    pub top: Vec<f64>,
    pub bottoms: Vec<f64>,
    pub is_active: Vec<bool>,
    pub has_water_table: Vec<bool>,
    /// MODFLOW's NEWTON option, in place of harmonic weighting.
    pub is_upstream: bool,
    pub k: Vec<f64>,
    pub ky: Option<Vec<f64>>,
    pub kz: Option<Vec<f64>>,
    /// The heads at time 0, which in a steady model are MODFLOW's first guess.
    pub start: Vec<f64>,
    /// A rate for each column.
    pub recharge: Schedule<Vec<f64>>,
    pub evapotranspiration: Schedule<Evapotranspiration>,
    /// An inflow for each unit of volume.
    pub source: Option<Vec<f64>>,
    pub west: Option<Side>,
    pub features: Vec<Feature>,
    pub time: Option<Time>,
}

/// What holds from each listed stress period, counted from 0, until the next listed one.
pub type Schedule<T> = BTreeMap<usize, T>;

/// One value of each for each column.
#[derive(Clone)]
pub struct Evapotranspiration {
    pub surface: Vec<f64>,
    pub rate: Vec<f64>,
    pub depth: Vec<f64>,
}

/// A head on the outer faces of a confined aquifer, behind a leaky skin if there is one.
#[derive(Clone, Copy)]
pub struct Side {
    pub head: f64,
    pub leakance: Option<f64>,
}

#[derive(Clone)]
pub struct Feature {
    pub name: String,
    pub kind: Kind,
    pub rows: Schedule<Vec<Row>>,
    /// Whether the problem file places its rows by x and y.
    pub is_on_map: bool,
}

/// Each kind names the values of its rows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// Head.
    FixedHead,
    /// Head, conductance, bottom.
    River,
    /// Head, conductance.
    Drain,
    /// Head, conductance.
    GeneralHead,
    /// Rate. Pumping is throttled over this share of a water-table cell.
    Rate { throttle: f64 },
    /// Rate per area.
    Recharge,
    /// Surface, rate, depth.
    Evapotranspiration,
    /// Conductance per area, or minus a factor on the face's conductance.
    Barrier,
}

#[derive(Clone)]
pub struct Row {
    pub place: Place,
    /// The cell beyond a barrier.
    pub across: Option<Place>,
    pub values: Vec<f64>,
}

#[derive(Clone)]
pub struct Time {
    pub periods: Vec<Period>,
    /// Whether the problem file starts from the steady state, in place of a first, steady period
    /// that has the stresses of the second.
    pub starts_steady: bool,
    pub specific_storage: Vec<f64>,
    pub specific_yield: Vec<f64>,
    /// The cells that release their specific yield below their top.
    pub converts: Vec<bool>,
}

#[derive(Clone, Copy)]
pub struct Period {
    pub length: f64,
    pub steps: usize,
    pub growth: f64,
    pub is_steady: bool,
}

impl Feature {
    /// The same rows at all times.
    pub fn lasting(name: &str, kind: Kind, rows: Vec<Row>) -> Self {
        Self { name: name.into(), kind, rows: [(0, rows)].into(), is_on_map: false }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.values().all(Vec::is_empty)
    }
}

impl Row {
    pub fn new(place: Place, values: &[f64]) -> Self {
        Self { place, across: None, values: values.into() }
    }
}

impl Model {
    /// The numbers of layers, rows and columns.
    pub fn counts(&self) -> [usize; 3] {
        [self.bottoms.len() / self.top.len(), self.row_widths.len(), self.column_widths.len()]
    }

    pub fn places(&self) -> impl Iterator<Item = Place> + use<> {
        let [layers, rows, columns] = self.counts();
        (0..layers * rows * columns)
            .map(move |i| [i / (rows * columns), i / columns % rows, i % columns])
    }

    pub fn index(&self, [layer, row, column]: Place) -> usize {
        (layer * self.row_widths.len() + row) * self.column_widths.len() + column
    }

    /// The x and y of a cell's centre.
    pub fn centre(&self, [_, row, column]: Place) -> [f64; 2] {
        let west: f64 = self.column_widths[..column].iter().sum();
        let south: f64 = self.row_widths[row + 1..].iter().sum();
        [
            self.origin[0] + west + self.column_widths[column] / 2.0,
            self.origin[1] + south + self.row_widths[row] / 2.0,
        ]
    }

    pub fn area(&self, [_, row, column]: Place) -> f64 {
        self.row_widths[row] * self.column_widths[column]
    }

    pub fn thickness(&self, place: Place) -> f64 {
        let index = self.index(place);
        let above = index.checked_sub(self.top.len());
        above.map_or_else(|| self.top[index], |above| self.bottoms[above]) - self.bottoms[index]
    }

    /// The active cells of a row and column, from the top down.
    pub fn stack(&self, row: usize, column: usize) -> impl Iterator<Item = Place> {
        let cells = (0..self.counts()[0]).map(move |layer| [layer, row, column]);
        cells.filter(|&place| self.is_active[self.index(place)])
    }

    /// Permea's name for a cell: its indices along x, y and the layers, with y from the south.
    pub fn cell(&self, [layer, row, column]: Place) -> [usize; 3] {
        [column, self.row_widths.len() - 1 - row, layer]
    }

    /// The values of one of Permea's fields, in MODFLOW's order.
    pub fn values_of(&self, field: &Field) -> Vec<f64> {
        self.places().map(|place| field[self.cell(place)]).collect()
    }

    /// The same model with one of Permea's realisations of k, and the same anisotropy.
    pub fn with_permeability(&self, field: &Field) -> Self {
        let k = self.values_of(field);
        let scaled = |along: &Vec<f64>| {
            let scale = |i: usize| if self.is_active[i] { k[i] / self.k[i] } else { 1.0 };
            along.iter().enumerate().map(|(i, value)| value * scale(i)).collect()
        };
        let [ky, kz] = [&self.ky, &self.kz].map(|along| along.as_ref().map(scaled));
        Self { k, ky, kz, ..self.clone() }
    }
}
