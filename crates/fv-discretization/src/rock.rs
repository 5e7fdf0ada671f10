//! The permeability and the geometry of the cells and faces of one grid.

use std::collections::HashMap;
use std::sync::Arc;

use permea_grid::{Axis, Cell, Field, Grid, Side};

/// The permeability of the lower and the upper half of some cells, along one axis.
pub(crate) type Halves = Arc<HashMap<Cell, [f64; 2]>>;

/// The permeability in the cells of one grid. Cloning is cheap.
///
/// A cell that is `stretch` times as thick as the grid has it conducts as if its permeability were
/// that much higher along the layer, and that much lower across it. So no flux needs a thickness.
#[derive(Debug, Clone)]
pub(crate) struct CellPermeability {
    /// One for each axis, shared where they are equal.
    fields: Vec<Arc<Field>>,
    halves: [Option<Halves>; 3],
    /// The factors on the faces normal to each axis.
    face_factors: [Option<Arc<Field>>; 3],
    stretch: Option<Arc<Field>>,
}

impl CellPermeability {
    pub fn new(fields: Vec<Arc<Field>>, halves: [Option<Halves>; 3]) -> Self {
        Self { fields, halves, face_factors: Default::default(), stretch: None }
    }

    /// With these factors on the faces, and a stretch that its values hold already.
    pub fn with_geometry(
        self,
        face_factors: [Option<Arc<Field>>; 3],
        stretch: Option<Arc<Field>>,
    ) -> Self {
        Self { face_factors, stretch, ..self }
    }

    /// Gives the cells these thicknesses.
    pub fn thicken(&mut self, grid: &Grid, thicknesses: &Field) {
        let stretch =
            Field::from_fn(grid, |cell| thicknesses[cell] / grid.widths(Axis::Z)[cell[2]]);
        let (is_isotropic, earlier) = (self.distinct().count() == 1, self.clone());
        for axis in grid.shape().axes() {
            let change = |cell| stretch[cell] / earlier.stretch(cell);
            let scale = |cell, k| if axis == Axis::Z { k / change(cell) } else { k * change(cell) };
            self.fields[axis.index()] = match axis {
                Axis::Y if is_isotropic => Arc::clone(&self.fields[0]),
                _ => Field::from_fn(grid, |cell| scale(cell, earlier.along(axis)[cell])).into(),
            };
            for (&cell, halves) in self.halves[axis.index()].iter_mut().flat_map(Arc::make_mut) {
                *halves = halves.map(|k| scale(cell, k));
            }
        }
        self.stretch = Some(stretch.into());
    }

    pub fn is_stretched(&self) -> bool {
        self.stretch.is_some()
    }

    fn stretch(&self, cell: Cell) -> f64 {
        self.stretch.as_ref().map_or(1.0, |stretch| stretch[cell])
    }

    /// The true volume of a cell.
    pub fn volume(&self, grid: &Grid, cell: Cell) -> f64 {
        grid.volume(cell) * self.stretch(cell)
    }

    /// The true area of a cell's faces that are normal to `axis`.
    pub fn area(&self, grid: &Grid, axis: Axis, cell: Cell) -> f64 {
        grid.area(axis, cell) * if axis == Axis::Z { 1.0 } else { self.stretch(cell) }
    }

    /// Puts a factor on the face after a cell. It was given for cells `parts` times as long, and the
    /// resistance that it adds there is kept.
    pub fn scale_face(&mut self, lower: Cell, axis: Axis, factor: f64, parts: usize) {
        let faces = self.fields[0].shape().faces(axis);
        let all = self.face_factors[axis.index()]
            .get_or_insert_with(|| Field::constant(faces, 1.0).into());
        let own =
            if factor < 1.0 { factor / (factor + parts as f64 * (1.0 - factor)) } else { factor };
        Arc::make_mut(all)[face_of(lower, axis.sides()[1])] *= own;
    }

    pub fn face_factors(&self, axis: Axis) -> Option<&Field> {
        self.face_factors[axis.index()].as_deref()
    }

    /// The factor on the face on one side of a cell.
    pub fn face_factor(&self, cell: Cell, side: Side) -> f64 {
        self.face_factors(side.axis()).map_or(1.0, |factors| factors[face_of(cell, side)])
    }

    #[inline]
    pub fn along(&self, axis: Axis) -> &Field {
        &self.fields[axis.index()]
    }

    /// The permeability from the centre of a cell to one of its sides.
    #[inline]
    pub fn towards(&self, cell: Cell, side: Side) -> f64 {
        let (k, halves) = (self.along(side.axis())[cell], &self.halves[side.axis().index()]);
        let halves = halves.as_ref().filter(|_| k > 0.0).and_then(|halves| halves.get(&cell));
        halves.map_or(k, |halves| halves[usize::from(side.is_upper())])
    }

    /// The cells whose halves differ along `axis`.
    pub fn cut_cells(&self, axis: Axis) -> impl Iterator<Item = Cell> {
        self.halves[axis.index()].iter().flat_map(|halves| halves.keys().copied())
    }

    pub fn is_cut(&self, cell: Cell, axis: Axis) -> bool {
        self.halves[axis.index()].as_ref().is_some_and(|halves| halves.contains_key(&cell))
    }

    /// Whether any cell or face is closed.
    pub fn has_zeros(&self) -> bool {
        let factors = self.face_factors.iter().flatten().map(|factors| &**factors);
        self.distinct().chain(factors).any(|field| field.values().contains(&0.0))
    }

    pub fn is_active(&self, cell: Cell) -> bool {
        self.fields.iter().any(|field| field[cell] > 0.0)
    }

    /// Sets `factor` to `other / self`, and returns whether that is one number in each cell.
    pub fn divide(&self, other: &Self, factor: &mut Field) -> bool {
        let fields = || self.fields.iter().zip(&other.fields);
        let is_plain = self.halves.iter().chain(&other.halves).all(Option::is_none)
            && (&self.face_factors, &self.stretch) == (&other.face_factors, &other.stretch);
        is_plain
            && factor.values_mut().iter_mut().enumerate().all(|(index, factor)| {
                let mut pairs =
                    fields().map(|(own, other)| (own.values()[index], other.values()[index]));
                *factor = pairs.clone().find(|&(own, _)| own > 0.0).map_or(1.0, |(own, k)| k / own);
                *factor > 0.0 && pairs.all(|(own, k)| (own * *factor - k).abs() <= 1e-14 * k)
            })
    }

    /// Sets the cells with `is_closed(index)` to 0 along every axis.
    pub fn close(&mut self, is_closed: impl Fn(usize) -> bool) {
        let old = std::mem::take(&mut self.fields);
        for (axis, field) in old.iter().enumerate() {
            let closed = match old[..axis].iter().position(|other| Arc::ptr_eq(field, other)) {
                Some(same) => Arc::clone(&self.fields[same]),
                None => {
                    let mut closed = Field::clone(field);
                    let values = closed.values_mut().iter_mut().enumerate();
                    values.filter(|&(index, _)| is_closed(index)).for_each(|(_, k)| *k = 0.0);
                    Arc::new(closed)
                }
            };
            self.fields.push(closed);
        }
    }

    fn distinct(&self) -> impl Iterator<Item = &Field> {
        let is_new =
            |axis: usize| axis == 0 || !Arc::ptr_eq(&self.fields[axis], &self.fields[axis - 1]);
        (0..self.fields.len()).filter(move |&axis| is_new(axis)).map(|axis| &*self.fields[axis])
    }
}

/// The place of one side of a cell among the faces normal to its axis.
pub(crate) fn face_of(mut cell: Cell, side: Side) -> Cell {
    cell[side.axis().index()] += usize::from(side.is_upper());
    cell
}
