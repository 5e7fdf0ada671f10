//! A model as the input files of MODFLOW 6.

use std::fmt::Display;
use std::fs;
use std::path::Path;

use anyhow::Result;

use super::model::{Feature, Kind, Model, Period, Row, Side};

pub const HEADS: &str = "heads.bin";
pub const BUDGET: &str = "budget.csv";
/// The package of areal evapotranspiration. MODFLOW's names have at most 16 letters.
pub const EVAPOTRANSPIRATION: &str = "et";
/// MODFLOW reads large arrays much faster if they are binary.
const BINARY_FROM: usize = 5000;

/// How MODFLOW solves.
#[derive(Debug, Clone, Copy)]
pub struct Settings {
    /// The largest change of head in the last outer iteration. That of the inner ones is a tenth.
    pub closure: f64,
    /// The most inner iterations in each outer one.
    pub inner: usize,
    /// Of the incomplete factorisation: its levels of fill, and the share of the dropped entries
    /// that goes to the diagonal.
    pub fill: usize,
    pub relaxation: f64,
    /// Under-relaxation and backtracking, for models on which plain iteration fails.
    pub is_damped: bool,
}

impl Settings {
    /// For answers to compare with.
    pub const TIGHT: Self = Self::new(1e-9, 100, 5, 0.97);

    /// Another way to the same answers.
    pub const CONTROL: Self = Self::new(1e-8, 300, 0, 0.97);

    /// Settings that are fast on one model or another, for heads to about 1e-4 m.
    pub const FAST: [Self; 9] = [
        Self::new(1e-2, 50, 0, 0.97),
        Self::new(1e-3, 50, 0, 0.0),
        Self::new(1e-3, 300, 0, 1.0),
        Self::new(1e-3, 20, 0, 1.0),
        Self::new(3e-4, 20, 0, 0.995),
        Self::new(1e-4, 20, 0, 0.995),
        Self::new(1e-4, 20, 0, 1.0),
        Self::new(1e-4, 20, 2, 0.995),
        Self::new(1e-5, 50, 0, 0.97),
    ];

    const fn new(closure: f64, inner: usize, fill: usize, relaxation: f64) -> Self {
        Self { closure, inner, fill, relaxation, is_damped: false }
    }

    fn text(&self, model: &Model) -> String {
        let Self { closure, inner, fill, relaxation, is_damped } = *self;
        let mut outer = format!("OUTER_DVCLOSE {closure:e}\nOUTER_MAXIMUM 100\n");
        if is_damped {
            outer += "UNDER_RELAXATION DBD\nUNDER_RELAXATION_THETA 0.7\n\
                      UNDER_RELAXATION_KAPPA 0.1\nUNDER_RELAXATION_GAMMA 0.2\n\
                      BACKTRACKING_NUMBER 10\nBACKTRACKING_TOLERANCE 1.1\n\
                      BACKTRACKING_REDUCTION_FACTOR 0.3\nBACKTRACKING_RESIDUAL_LIMIT 1e-9\n";
        }
        let method = if model.is_upstream { "BICGSTAB" } else { "CG" };
        // Flows have any unit, so heads alone say when to stop.
        let inner = format!(
            "INNER_MAXIMUM {inner}\nINNER_DVCLOSE {:e}\nINNER_RCLOSE 1e30\n\
             LINEAR_ACCELERATION {method}\nPRECONDITIONER_LEVELS {fill}\n\
             RELAXATION_FACTOR {relaxation}\n",
            closure / 10.0
        );
        block("NONLINEAR", &outer) + &block("LINEAR", &inner)
    }
}

impl Display for Settings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { closure, inner, fill, relaxation, .. } = self;
        write!(f, "closure {closure:e}, {inner} inner, fill {fill}, relaxation {relaxation}")
    }
}

impl Model {
    /// Writes `mfsim.nam` and the files that it names.
    pub fn write_simulation(&self, folder: &Path, settings: &Settings) -> Result<()> {
        fs::create_dir_all(folder)?;
        let mut files = Files { model: self, folder, packages: String::new(), arrays: 0 };
        files.rock()?;
        files.storage()?;
        files.areal_stresses()?;
        let derived = [self.west.map(|side| self.side_as_cells(side)), self.source_as_wells()];
        for feature in self.features.iter().chain(derived.iter().flatten()) {
            files.feature(feature)?;
        }
        let names = format!("BUDGETCSV FILEOUT {BUDGET}\nHEAD FILEOUT {HEADS}\n");
        let output = block("OPTIONS", &names) + &in_period(0, "SAVE HEAD ALL\n");
        files.package("OC", "oc", &output)?;

        let newton = if self.is_upstream { "NEWTON UNDER_RELAXATION\n" } else { "" };
        let names = block("OPTIONS", newton) + &block("PACKAGES", &files.packages);
        let simulation = block("TIMING", "TDIS6 model.tdis\n")
            + &block("MODELS", "GWF6 model.nam model\n")
            + &block("EXCHANGES", "")
            + &block("SOLUTIONGROUP 1", "IMS6 model.ims model\n");
        fs::write(folder.join("model.nam"), names)?;
        fs::write(folder.join("model.tdis"), self.timing())?;
        fs::write(folder.join("model.ims"), settings.text(self))?;
        Ok(fs::write(folder.join("mfsim.nam"), block("OPTIONS", "") + &simulation)?)
    }

    fn timing(&self) -> String {
        let line =
            |period: &Period| format!("{} {} {}\n", period.length, period.steps, period.growth);
        let lines: Vec<_> = match &self.time {
            Some(time) => time.periods.iter().map(line).collect(),
            None => vec!["1 1 1\n".into()],
        };
        block("DIMENSIONS", &format!("NPER {}\n", lines.len()))
            + &block("PERIODDATA", &lines.concat())
    }

    /// General heads through half a cell and the skin, in series.
    fn side_as_cells(&self, Side { head, leakance }: Side) -> Feature {
        let cells =
            self.places().filter(|&place| place[2] == 0 && self.is_active[self.index(place)]);
        let rows = cells.map(|place| {
            let rock = self.column_widths[0] / 2.0 / self.k[self.index(place)];
            let face = self.row_widths[place[1]] * self.thickness(place);
            Row::new(place, &[head, face / (rock + leakance.map_or(0.0, f64::recip))])
        });
        Feature::lasting("west", Kind::GeneralHead, rows.collect())
    }

    fn source_as_wells(&self) -> Option<Feature> {
        let source = self.source.as_ref()?;
        let cells = self.places().filter(|&place| self.is_active[self.index(place)]);
        let rows = cells.map(|place| {
            Row::new(place, &[source[self.index(place)] * self.area(place) * self.thickness(place)])
        });
        Some(Feature::lasting("source", Kind::Rate { throttle: 0.0 }, rows.collect()))
    }
}

struct Files<'a> {
    model: &'a Model,
    folder: &'a Path,
    /// The lines of the name file so far.
    packages: String,
    /// The number of binary files so far.
    arrays: usize,
}

impl Files<'_> {
    fn package(&mut self, kind: &str, name: &str, text: &str) -> Result<()> {
        let file = format!("{name}.{}", kind.to_lowercase());
        self.packages += &format!("{kind}6 {file} {name}\n");
        Ok(fs::write(self.folder.join(file), text)?)
    }

    fn rock(&mut self) -> Result<()> {
        let model = self.model;
        let ([layers, rows, columns], [x, y]) = (model.counts(), model.origin);
        let cells = text_array("DELR", &model.column_widths, columns)
            + &text_array("DELC", &model.row_widths, rows)
            + &self.array("TOP", &model.top)?
            + &self.array("BOTM", &model.bottoms)?
            + &self.flags("IDOMAIN", &model.is_active);
        let grid = block("OPTIONS", &format!("NOGRB\nXORIGIN {x}\nYORIGIN {y}\n"))
            + &block("DIMENSIONS", &format!("NLAY {layers}\nNROW {rows}\nNCOL {columns}\n"))
            + &block("GRIDDATA", &cells);
        self.package("DIS", "dis", &grid)?;

        let mut flow =
            self.flags("ICELLTYPE", &model.has_water_table) + &self.array("K", &model.k)?;
        for (name, values) in [("K22", &model.ky), ("K33", &model.kz)] {
            if let Some(values) = values {
                flow += &self.array(name, values)?;
            }
        }
        self.package("NPF", "npf", &block("GRIDDATA", &flow))?;
        let start = self.array("STRT", &model.start)?;
        self.package("IC", "ic", &block("GRIDDATA", &start))
    }

    fn storage(&mut self) -> Result<()> {
        let Some(time) = &self.model.time else { return Ok(()) };
        let cells = self.flags("ICONVERT", &time.converts)
            + &self.array("SS", &time.specific_storage)?
            + &self.array("SY", &time.specific_yield)?;
        let mut text = block("GRIDDATA", &cells);
        for (index, period) in time.periods.iter().enumerate() {
            text +=
                &in_period(index, if period.is_steady { "STEADY-STATE\n" } else { "TRANSIENT\n" });
        }
        self.package("STO", "sto", &text)
    }

    fn areal_stresses(&mut self) -> Result<()> {
        let model = self.model;
        // MODFLOW passes nothing down through a cell that IDOMAIN has removed.
        let highest = |[_, row, column]: [usize; 3]| {
            model.stack(row, column).next().map_or(1, |[layer, ..]| layer + 1)
        };
        let layers = Vec::from_iter(model.places().take(model.top.len()).map(highest));
        let columns = model.column_widths.len();
        let options = block("OPTIONS", "READASARRAYS\n");
        if !model.recharge.is_empty() {
            let mut text = options.clone();
            for (&period, rates) in &model.recharge {
                let arrays =
                    text_array("IRCH", &layers, columns) + &self.array("RECHARGE", rates)?;
                text += &in_period(period, &arrays);
            }
            self.package("RCH", "recharge", &text)?;
        }
        if !model.evapotranspiration.is_empty() {
            let mut text = options;
            for (&period, loss) in &model.evapotranspiration {
                let arrays = text_array("IEVT", &layers, columns)
                    + &self.array("SURFACE", &loss.surface)?
                    + &self.array("RATE", &loss.rate)?
                    + &self.array("DEPTH", &loss.depth)?;
                text += &in_period(period, &arrays);
            }
            self.package("EVT", EVAPOTRANSPIRATION, &text)?;
        }
        Ok(())
    }

    fn feature(&mut self, feature: &Feature) -> Result<()> {
        let most = feature.rows.values().map(Vec::len).fold(1, usize::max);
        let (mut options, mut dimensions) = (String::new(), format!("MAXBOUND {most}\n"));
        let kind = match feature.kind {
            Kind::FixedHead => "CHD",
            Kind::River => "RIV",
            Kind::Drain => "DRN",
            Kind::GeneralHead => "GHB",
            Kind::Recharge => "RCH",
            Kind::Rate { throttle } => {
                if throttle > 0.0 {
                    options = format!("AUTO_FLOW_REDUCE {throttle}\n");
                }
                "WEL"
            }
            Kind::Evapotranspiration => {
                dimensions += "NSEG 1\n";
                "EVT"
            }
            Kind::Barrier => {
                dimensions = format!("MAXHFB {most}\n");
                "HFB"
            }
        };
        let line = |row: &Row| {
            let places = [row.place].into_iter().chain(row.across).flatten();
            let places = places.map(|index| format!("{} ", index + 1));
            let values = row.values.iter().map(|value| format!("{value:e} "));
            places.chain(values).collect::<String>() + "\n"
        };
        let mut text = block("OPTIONS", &options) + &block("DIMENSIONS", &dimensions);
        for (&period, rows) in &feature.rows {
            text += &in_period(period, &rows.iter().map(line).collect::<String>());
        }
        self.package(kind, &feature.name, &text)
    }

    fn flags(&self, name: &str, flags: &[bool]) -> String {
        let numbers = Vec::from_iter(flags.iter().map(|&flag| u8::from(flag)));
        let layers = numbers
            .chunks(self.model.top.len())
            .map(|layer| text_values(layer, self.model.column_widths.len()));
        format!("{name} LAYERED\n{}", layers.collect::<String>())
    }

    /// One layer of values, or all of them.
    fn array(&mut self, name: &str, values: &[f64]) -> Result<String> {
        let layer_len = self.model.top.len();
        let mut text =
            format!("{name}{}\n", if values.len() > layer_len { " LAYERED" } else { "" });
        for layer in values.chunks(layer_len) {
            let is_binary =
                layer_len >= BINARY_FROM && layer.iter().any(|&value| value != layer[0]);
            text += &if is_binary {
                self.binary_values(layer)?
            } else {
                text_values(layer, self.model.column_widths.len())
            };
        }
        Ok(text)
    }

    fn binary_values(&mut self, layer: &[f64]) -> Result<String> {
        let [_, rows, columns] = self.model.counts();
        // The header has a step, a period, two times and a label, which input ignores.
        let mut bytes = [&[0; 24][..], &[b' '; 16]].concat();
        bytes.extend([columns, rows, 1].into_iter().flat_map(|count| (count as i32).to_le_bytes()));
        bytes.extend(layer.iter().flat_map(|value| value.to_le_bytes()));
        self.arrays += 1;
        let file = format!("array{}.bin", self.arrays);
        fs::write(self.folder.join(&file), bytes)?;
        Ok(format!("OPEN/CLOSE {file} (BINARY)\n"))
    }
}

fn block(heading: &str, lines: &str) -> String {
    format!("BEGIN {heading}\n{lines}END {heading}\n\n")
}

fn in_period(index: usize, lines: &str) -> String {
    block(&format!("PERIOD {}", index + 1), lines)
}

fn text_array<T: Display + PartialEq>(name: &str, values: &[T], columns: usize) -> String {
    format!("{name}\n{}", text_values(values, columns))
}

/// Each row begins a line.
fn text_values<T: Display + PartialEq>(values: &[T], columns: usize) -> String {
    if values.iter().all(|value| *value == values[0]) {
        return format!("CONSTANT {}\n", values[0]);
    }
    let line = |row: &[T]| Vec::from_iter(row.iter().map(T::to_string)).join(" ") + "\n";
    format!("INTERNAL\n{}", values.chunks(columns).map(line).collect::<String>())
}
