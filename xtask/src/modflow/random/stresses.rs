//! The boundaries and stresses of a random model.

use super::super::model::{Evapotranspiration, Feature, Kind, Place, Row, Schedule, Side};
use super::{Dice, Site};

pub fn add(dice: &mut Dice, site: &mut Site) {
    let mut features = Vec::new();
    let mut add = |dice: &mut Dice, name: &str, kind, rows| {
        features.push(Feature { name: name.into(), kind, rows, is_on_map: dice.chance(0.25) });
    };
    // One boundary at least holds the heads at all times.
    let anchor = dice.count(0..3);
    if anchor == 0 || dice.chance(0.3) {
        let rows = site.schedule(dice, anchor == 0, |dice| site.lake(dice));
        add(dice, "lake", Kind::FixedHead, rows);
    }
    if anchor == 1 || dice.chance(0.3) {
        let rows = site.schedule(dice, anchor == 1, |dice| site.far_field(dice));
        add(dice, "far", Kind::GeneralHead, rows);
    }
    if anchor == 2 || dice.chance(0.4) {
        let rows = site.schedule(dice, anchor == 2, |dice| site.river(dice));
        add(dice, "river", Kind::River, rows);
    }
    let throttle = dice.pick(&[0.1, 0.1, 0.1, 0.3, 0.0]);
    let is_greedy = throttle > 0.0 && site.model.is_upstream && dice.chance(0.5);
    let factor = dice.chance(0.3);
    type Draw<'a> = &'a dyn Fn(&mut Dice) -> Vec<Row>;
    let optional: [(f64, &str, Kind, Draw); 6] = [
        (0.4, "ditch", Kind::Drain, &|dice| site.ditch(dice)),
        (0.7, "pumps", Kind::Rate { throttle }, &|dice| site.pumps(dice, is_greedy)),
        (0.2, "spare", Kind::Rate { throttle: 0.1 }, &|dice| site.pumps(dice, false)),
        (0.15, "pond", Kind::Recharge, &|dice| site.pond(dice)),
        (0.15, "marsh", Kind::Evapotranspiration, &|dice| site.marsh(dice)),
        (0.35, "wall", Kind::Barrier, &|dice| site.wall(dice, factor)),
    ];
    for (probability, name, kind, draw) in optional {
        if dice.chance(probability) {
            let rows = site.schedule(dice, false, draw);
            add(dice, name, kind, rows);
        }
    }
    site.model.features = features;

    let (columns, rain) = (site.level.len(), site.rain());
    if dice.chance(0.85) {
        site.model.recharge = site.schedule(dice, false, |dice| {
            let typical = rain * dice.between(0.2..2.0);
            dice.scattered(typical, columns)
        });
    }
    if dice.chance(0.35) {
        site.model.evapotranspiration = site.schedule(dice, false, |dice| {
            let (rate, depth) = (rain * dice.between(0.3..3.0), dice.between(1.0..8.0));
            let (rate, depth) = (dice.scattered(rate, columns), dice.scattered(depth, columns));
            Evapotranspiration { surface: site.model.top.clone(), rate, depth }
        });
    }
    let model = &mut site.model;
    if !model.has_water_table.contains(&true) {
        let reaches_west =
            model.places().any(|place| place[2] == 0 && model.is_active[model.index(place)]);
        if reaches_west && dice.chance(0.5) {
            let leakance = model.k[0] / model.column_widths[0] * dice.magnitude(0.01..3.0);
            model.west =
                Some(Side { head: site.level[0], leakance: dice.chance(0.6).then_some(leakance) });
        }
        model.source = dice.chance(0.3).then(|| dice.scattered(rain / 100.0, model.k.len()));
    }
}

impl Site {
    /// The recharge that raises a mound of about two metres.
    fn rain(&self) -> f64 {
        8.0 * self.transmissivity / (self.length * self.length)
    }

    /// A draw for the first period and some later ones. Unless `is_lasting`, it may begin late.
    fn schedule<T>(
        &self,
        dice: &mut Dice,
        is_lasting: bool,
        draw: impl Fn(&mut Dice) -> T,
    ) -> Schedule<T> {
        let count = self.model.time.as_ref().map_or(1, |time| time.periods.len());
        let later = 1 + self.model.hidden_periods()..count;
        let mut periods = Vec::from_iter(later.filter(|_| dice.chance(0.4)));
        if periods.is_empty() || is_lasting || dice.chance(0.7) {
            periods.push(0);
        }
        periods.into_iter().map(|period| (period, draw(dice))).collect()
    }

    /// The highest wet cell of each column that has one.
    fn shallow(&self) -> Vec<Place> {
        let columns = self.model.places().take(self.level.len());
        columns.filter_map(|[_, row, column]| self.wet(row, column).next()).collect()
    }

    /// Shallow cells around one of them.
    fn patch(&self, dice: &mut Dice) -> Vec<Place> {
        let mut cells = self.shallow();
        let ([_, row, column], reach) = (dice.pick(&cells), dice.count(1..4));
        cells.retain(|place| place[1].abs_diff(row) + place[2].abs_diff(column) <= reach);
        cells
    }

    /// Shallow cells on a slanting line through one of them.
    fn line(&self, dice: &mut Dice) -> Vec<Place> {
        let mut cells = self.shallow();
        let (through, slope) = (dice.pick(&cells), dice.between(-0.6..0.6));
        let [along, across] = dice.pick(&[[1, 2], [2, 1]]);
        let offset = |place: &Place, axis: usize| place[axis] as f64 - through[axis] as f64;
        cells.retain(|place| (offset(place, across) - slope * offset(place, along)).abs() <= 0.5);
        cells
    }

    fn conductance(&self, dice: &mut Dice) -> f64 {
        self.transmissivity * dice.magnitude(0.05..20.0)
    }

    fn lake(&self, dice: &mut Dice) -> Vec<Row> {
        let cells = if dice.chance(0.5) { self.patch(dice) } else { self.line(dice) };
        let rise = dice.between(-1.5..1.5);
        cells.into_iter().map(|place| Row::new(place, &[self.level(place) + rise])).collect()
    }

    fn far_field(&self, dice: &mut Dice) -> Vec<Row> {
        let (conductance, rise) = (self.conductance(dice), dice.between(-2.0..2.0));
        let cells = self.line(dice).into_iter().flat_map(|[_, row, column]| self.wet(row, column));
        cells.map(|place| Row::new(place, &[self.level(place) + rise, conductance])).collect()
    }

    /// Some reaches are perched above the water table, and two may share a cell.
    fn river(&self, dice: &mut Dice) -> Vec<Row> {
        let (typical, mut cells) = (self.conductance(dice), self.line(dice));
        cells.push(dice.pick(&cells));
        let reach = |place| {
            let head = self.level(place) + dice.between(-1.0..1.5);
            Row::new(
                place,
                &[head, typical * dice.between(0.5..1.5), head - dice.between(0.2..2.5)],
            )
        };
        cells.into_iter().map(reach).collect()
    }

    fn ditch(&self, dice: &mut Dice) -> Vec<Row> {
        let (conductance, cells) = (self.conductance(dice), self.line(dice));
        let row =
            |place| Row::new(place, &[self.level(place) + dice.between(-2.0..2.0), conductance]);
        cells.into_iter().map(row).collect()
    }

    /// There may be none, and some inject. A greedy one asks for more than its cell can give.
    fn pumps(&self, dice: &mut Dice, is_greedy: bool) -> Vec<Row> {
        let (model, shallow, count) = (&self.model, self.shallow(), dice.count(0..6));
        let pump = |_| {
            let [_, row, column] = dice.pick(&shallow);
            let place = dice.pick(&Vec::from_iter(self.wet(row, column)));
            let index = model.index(place);
            let is_greedy = is_greedy && model.has_water_table[index] && dice.chance(0.6);
            let drawdown = dice.between(if is_greedy { 15.0..60.0 } else { -0.5..2.0 });
            let supply = self.transmissivity.min(model.k[index] * model.thickness(place));
            Row::new(place, &[-drawdown * supply])
        };
        (0..count).map(pump).collect()
    }

    fn pond(&self, dice: &mut Dice) -> Vec<Row> {
        let rate = self.rain() * dice.between(1.0..8.0);
        self.patch(dice).into_iter().map(|place| Row::new(place, &[rate])).collect()
    }

    fn marsh(&self, dice: &mut Dice) -> Vec<Row> {
        let (rate, depth) = (self.rain() * dice.between(1.0..8.0), dice.between(0.5..4.0));
        let row = |place| Row::new(place, &[self.level(place) + 1.0, rate, depth]);
        self.patch(dice).into_iter().map(row).collect()
    }

    /// A straight barrier through the upper layers, which may end within the model.
    fn wall(&self, dice: &mut Dice, is_factor: bool) -> Vec<Row> {
        let (model, counts) = (&self.model, self.model.counts());
        let axis = if counts[1] > 1 { dice.count(1..3) } else { 2 };
        let (position, layers) = (dice.count(0..counts[axis] - 1), dice.count(1..counts[0] + 1));
        let end = dice.count(1..2 * counts[3 - axis]);
        let share = dice.magnitude(1e-3..0.5);
        let value = if is_factor { -share } else { share * model.k[0] / model.column_widths[0] };
        let is_beside =
            |place: &Place| place[axis] == position && place[0] < layers && place[3 - axis] < end;
        let face = |place: Place| {
            let mut across = place;
            across[axis] += 1;
            let is_open = [place, across].iter().all(|&cell| model.is_active[model.index(cell)]);
            is_open.then(|| Row { across: Some(across), ..Row::new(place, &[value]) })
        };
        model.places().filter(is_beside).filter_map(face).collect()
    }
}
