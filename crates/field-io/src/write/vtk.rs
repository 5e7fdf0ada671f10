//! Writing cell data for VTK and ParaView, in binary and double precision.

use std::io::{self, Write};

use permea_grid::{Axis, Grid};

use super::Variable;
use crate::AtomicFile;

/// The coordinates of the faces along each axis; one point for an axis that the grid lacks.
fn coordinates(grid: &Grid) -> [Vec<f64>; 3] {
    let mut coordinates = [vec![0.0], vec![0.0], vec![0.0]];
    for axis in grid.shape().axes() {
        let faces = 0..=grid.shape().count(axis);
        coordinates[axis.index()] = faces.map(|face| grid.edge(axis, face)).collect();
    }
    coordinates
}

/// VTK's vectors have three components in any dimension.
fn width(variable: &Variable) -> usize {
    if variable.is_vector { 3 } else { 1 }
}

/// The legacy format, whose binary numbers are big-endian.
pub(super) fn write_legacy(out: &mut AtomicFile, grid: &Grid, all: &[Variable]) -> io::Result<()> {
    let coordinates = coordinates(grid);
    let [nx, ny, nz] = coordinates.each_ref().map(Vec::len);
    writeln!(out, "# vtk DataFile Version 3.0\nPermea\nBINARY\nDATASET RECTILINEAR_GRID")?;
    writeln!(out, "DIMENSIONS {nx} {ny} {nz}")?;
    for (axis, faces) in ["X", "Y", "Z"].iter().zip(&coordinates) {
        writeln!(out, "{axis}_COORDINATES {} double", faces.len())?;
        faces.iter().try_for_each(|x| out.write_all(&x.to_be_bytes()))?;
        writeln!(out)?;
    }
    let cells = grid.shape().len();
    writeln!(out, "CELL_DATA {cells}")?;
    for (index, variable) in all.iter().enumerate() {
        let name = percent_encoded(variable.name);
        // By default a reader keeps one SCALARS and one VECTORS section, but every FIELD.
        if all[..index].iter().any(|earlier| earlier.is_vector == variable.is_vector) {
            writeln!(out, "FIELD FieldData 1\n{name} {} {cells} double", width(variable))?;
        } else if variable.is_vector {
            writeln!(out, "VECTORS {name} double")?;
        } else {
            writeln!(out, "SCALARS {name} double 1\nLOOKUP_TABLE default")?;
        }
        variable.interleaved(width(variable)).try_for_each(|v| out.write_all(&v.to_be_bytes()))?;
        writeln!(out)?;
    }
    Ok(())
}

/// The XML format, with the arrays appended raw, each after its length in bytes.
pub(super) fn write_xml(
    out: &mut AtomicFile,
    grid: &Grid,
    all: &[Variable],
    as_image: bool,
) -> io::Result<()> {
    let cells = grid.shape().len();
    let coordinates = coordinates(grid);
    let extent = coordinates.each_ref().map(|faces| format!("0 {}", faces.len() - 1)).join(" ");
    let (kind, geometry, coordinates) = if as_image {
        let origin = grid.origin().map(|x| format!("{x:?}")).join(" ");
        let spacing = Axis::ALL.map(|axis| format!("{:?}", grid.widths(axis)[0])).join(" ");
        ("ImageData", format!(r#" Origin="{origin}" Spacing="{spacing}""#), &[][..])
    } else {
        ("RectilinearGrid", String::new(), &coordinates[..])
    };
    let mut offset = 0;
    let mut declare = |name: &str, width: usize, tuples: usize| {
        let array = format!(r#"type="Float64" Name="{}" format="appended""#, xml_escaped(name));
        let tag = format!(r#"<DataArray {array} NumberOfComponents="{width}" offset="{offset}"/>"#);
        offset += 8 + 8 * width * tuples;
        tag
    };
    let encoding = r#"version="1.0" byte_order="LittleEndian" header_type="UInt64""#;
    writeln!(out, r#"<VTKFile type="{kind}" {encoding}>"#)?;
    writeln!(out, r#"<{kind} WholeExtent="{extent}"{geometry}><Piece Extent="{extent}">"#)?;
    writeln!(out, "<CellData>")?;
    for variable in all {
        writeln!(out, "{}", declare(variable.name, width(variable), cells))?;
    }
    writeln!(out, "</CellData>")?;
    if !as_image {
        let axes = ["x", "y", "z"].iter().zip(coordinates);
        let tags: Vec<_> = axes.map(|(axis, faces)| declare(axis, 1, faces.len())).collect();
        writeln!(out, "<Coordinates>\n{}\n</Coordinates>", tags.join("\n"))?;
    }
    write!(out, "</Piece></{kind}>\n<AppendedData encoding=\"raw\">\n_")?;
    for variable in all {
        append(out, cells * width(variable), variable.interleaved(width(variable)))?;
    }
    for faces in coordinates {
        append(out, faces.len(), faces.iter().copied())?;
    }
    writeln!(out, "\n</AppendedData>\n</VTKFile>")
}

fn append(
    out: &mut AtomicFile,
    count: usize,
    mut data: impl Iterator<Item = f64>,
) -> io::Result<()> {
    out.write_all(&(8 * count as u64).to_le_bytes())?;
    data.try_for_each(|value| out.write_all(&value.to_le_bytes()))
}

/// A legacy name is one word, in which VTK decodes `%20` and the like.
fn percent_encoded(name: &str) -> String {
    let encode = |byte: u8| match byte {
        b'!'..=b'~' if byte != b'%' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    if name.is_empty() { "unnamed".into() } else { name.bytes().map(encode).collect() }
}

pub(super) fn xml_escaped(name: &str) -> String {
    let escape = |c: char| match c {
        '<' | '>' | '&' | '"' => format!("&#{};", u32::from(c)),
        _ if c.is_control() => " ".into(),
        _ => c.to_string(),
    };
    name.chars().map(escape).collect()
}
