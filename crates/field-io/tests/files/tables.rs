//! Text matrices, bare lists and tables of cells.

use permea_field_io::{DecimalMark, Format};
use permea_grid::Axis;

use crate::support::*;

#[test]
fn a_matrix_reads_the_same_however_it_is_saved() {
    let expected = [1.5, 2.0, 3000.25, 0.004, 5.0, 6.0];
    for text in [
        "1.5 2 3000.25\n4e-3 5 6\n",
        "1.5,2,3000.25\n4D-03,5,6\n",
        "1.5, 2, 3000.25,\n.004, +5, 6.,\n",
        "1.5\t2\t3000.25\n0.004\t5\t6\n",
        "1,5;2;3000,25\n0,004;5;6\n",
        "1,5 2 3000,25\n4,0E-3 5 6\n",
        "1,5;2;3.000,25\n0,004;5;6\n",
        "1,5\t2\t3 000,25\n0,004\t5\t6\n",
        "\"1,5\",2,\"3000,25\"\n\"0,004\",5,6\n",
        "\"1.5\",\"2\",\"3,000.25\"\n\"0.004\",\"5\",\"6\"\n",
        "sep=|\n1.5|2|3000.25\n0.004|5|6\n",
        "# k in m²\n1.5 2 3000.25 # south\n% remark\n0.004 5 6\n",
        "Site survey of May 2024, in m²\n\na;b;c\n1.5;2;3000.25\n0.004;5;6\n;;\nSource: cores;;\n",
        ",,,\n,1.5,2,3000.25\n,0.004,5,6\n",
        "Layer 36\n1.5 2 3000.25\n0.004 5 6\n",
        "Permeability,2024,\n1.5,2,3000.25\n0.004,5,6\n",
        "0,1,2\n1.5,2,3000.25\n0.004,5,6\n",
        "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 2 3000.25\n\"2\" 0.004 5 6\n",
        "row,a,b,c\n1,1.5,2,3000.25\n2,0.004,5,6\n",
        "y\\x,10,20,30\n5,1.5,2,3000.25\n15,0.004,5,6\n",
        ";1;2;3\n1;1,5;2;3000,25\n2;0,004;5;6\n",
        ",0,1,2\n0,1.5,2,3000.25\n1,0.004,5,6\n",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,2,3000.25\n\"2\",0.004,5,6\n",
    ] {
        for bytes in savings(text) {
            let file = load(bytes, &plain());
            assert_eq!((file.shape(), kx(&file)), (shape(&[3, 2]), &expected[..]), "{text}");
            assert_eq!((file.format(), file.grid()), (Format::Text, None));
        }
    }
}

#[test]
fn a_doubtful_mark_is_named_and_an_option_settles_it() {
    let text = "7;8\n1,234;5,678\n";
    assert_refused(text, &plain(), &["line 2", "`1,234`", "`decimal`"]);
    assert_eq!(kx(&load(text, &plain().decimal(DecimalMark::Comma)))[2], 1.234);
    assert_eq!(kx(&load(text, &plain().decimal(DecimalMark::Point)))[2], 1234.0);
    assert_refused("1.234;5\n", &plain(), &["`1.234`", "`decimal`"]);
    assert_refused("1,5;2\n1.5;2\n", &plain(), &["line 1", "line 2", "one decimal mark"]);
    let column = shaped(&[2]).decimal(DecimalMark::Comma);
    assert_eq!(kx(&load("1,5\n2,5\n", &column)), [1.5, 2.5]);
}

#[test]
fn a_slip_is_an_error_on_its_line_and_never_a_title() {
    assert_refused("1 2 3\n\n4 5\n", &plain(), &["line 3", "2 entries", "line 1 has 3"]);
    assert_refused("\n\n1,2,3\n\n\n4,5\n", &plain(), &["line 6", "line 3 has 3"]);
    assert_refused("l 2 3\n4 5 6\n", &plain(), &["line 1", "`l`"]);
    assert_refused("1 2 3\nfour five six\n7 8 9\n", &plain(), &["line 2", "`four`"]);
    assert_refused("1,2\n#DIV/0!,3\n4,5\n", &plain(), &["line 2", "#DIV/0!"]);
    assert_refused("1,2\n\"3,4\n5,6\n", &plain(), &["line 2", "quote"]);
}

#[test]
fn empty_entries_are_inactive_only_on_request() {
    let text = ",,\n1,,3\n4,NA,\n";
    assert_refused(text, &plain(), &["cell (x 1, y 0)", "`nodata`"]);
    let file = load(text, &plain().nodata(f64::NAN));
    assert_eq!(kx(&file), [0.0, 0.0, 0.0, 1.0, 0.0, 3.0, 4.0, 0.0, 0.0]);
    assert_eq!(file.notes(), ["inactive cells: 6 of 9"]);
}

#[test]
fn a_matrix_with_a_row_per_x_is_transposed() {
    for options in [plain(), shaped(&[3, 2])] {
        let file = load("1 4\n2 5\n3 6\n", &options.transpose(true));
        assert_eq!((file.shape(), kx(&file)), (shape(&[3, 2]), &ONE_TO_SIX[..]));
    }
    assert_mentions(&load("1 4\n2 5\n3 6\n", &shaped(&[3, 2])).notes()[0], &["`transpose`"]);
}

#[test]
fn a_bare_list_needs_only_its_shape() {
    assert_refused("1\n2\n3\n4\n5\n6\n", &plain(), &["6 lines of 1", "`shape`"]);
    assert_refused("1 2 3 4 5 6\n".repeat(20_000), &plain(), &["20000 lines of 6", "`shape`"]);
    assert_eq!(kx(&load("1 2 3 4\n5 6\n", &shaped(&[3, 2]))), ONE_TO_SIX);
    assert_refused("1 2 3 4\n5\n", &shaped(&[3, 2]), &["need 6", "are 5"]);
}

#[test]
fn a_list_of_three_blocks_is_kx_ky_and_kz() {
    let file = load(" 1\t 2\t 3\t 4\t\n 5\t 6\t\n", &shaped(&[1, 1, 2]));
    let along = Axis::ALL.map(|axis| file.permeability(axis).values());
    assert_eq!(along, [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]]);
    assert_eq!(kx(&load("1 2 3 4 5 6", &shaped(&[1, 1, 2]).variable("kz"))), [5.0, 6.0]);
}

#[test]
fn transposing_a_list_keeps_each_block_with_its_axis() {
    let file = load("1 3 2 4\n5 7 6 8\n", &shaped(&[2, 2]).transpose(true));
    assert_eq!(kx(&file), [1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn a_title_that_mentions_an_axis_is_not_a_header() {
    for title in ["# x varies fastest", "East field", "x y and more"] {
        assert_eq!(kx(&load(format!("{title}\n1 2\n3 4\n"), &plain())), [1.0, 2.0, 3.0, 4.0]);
    }
}

#[test]
fn a_table_of_cells_is_arranged_by_its_coordinates() {
    let text = "X,Y,rock,K\nm,m,,m2\n11,7,sand,3\n13,7,silt,4\n13,6,sand,2\n11,6,clay,1\n";
    let file = load(text, &plain());
    assert_eq!(kx(&file), [1.0, 2.0, 3.0, 4.0]);
    let grid = file.grid().unwrap();
    assert_eq!((grid.origin(), grid.widths(Axis::X)), ([10.0, 5.5, 0.0], &[2.0; 2][..]));
    assert_refused(text.replace("11,6", "13,6"), &plain(), &["(x 1, y 0)", "two rows"]);
    assert_refused(text.replace("11,6", "12,6"), &plain(), &["full grid"]);
    assert_refused(text.replace("11,6", ",6"), &plain(), &["line 6", "coordinate"]);
    assert_refused(text.replace('K', "a"), &plain(), &["rock, a", "`variable`"]);
}

#[test]
fn columns_for_each_axis_are_not_read_as_blocks() {
    let file = load("kx,ky\n1,2\n3,4\n", &shaped(&[2, 1]));
    assert_eq!(
        (kx(&file), file.permeability(Axis::Y).values()),
        (&[1.0, 3.0][..], &[2.0, 4.0][..])
    );
}

#[test]
fn a_column_with_decimal_commas_is_never_cut_in_two() {
    let column = "k\n1,5\n2,05\n3\n4,75\n";
    assert_refused(column, &shaped(&[2, 2]), &["one number or two", "`decimal`"]);
    assert_refused(column.replace('3', "3,5"), &shaped(&[2, 2]), &["`decimal`"]);
    assert_refused("1,5\n2,05\n", &plain(), &["`decimal`"]);
    assert_refused("1,5\n".repeat(32), &plain(), &["`decimal`"]);
    assert_eq!(load("1e-15,1e-13\n".repeat(32), &plain()).shape(), shape(&[2, 32]));
    assert_eq!(kx(&load("1,5\n2,5\n", &shaped(&[2, 2]))), [1.0, 5.0, 2.0, 5.0]);
    assert_eq!(kx(&load(format!("title\n1 2 2 1\n{column}"), &plain())), [1.5, 2.05, 3.0, 4.75]);
}

#[test]
fn a_row_for_each_cell_is_never_read_as_a_matrix_or_as_blocks() {
    let xyz = "5 3 4\n15 3 5\n25 3 6\n5 1 1\n15 1 2\n25 1 3\n";
    for (text, width) in [
        (xyz, Some(10.0)),
        (&format!("lon lat band\n{xyz}"), Some(10.0)),
        ("i,j,k\n1,1,1\n1,2,4\n2,1,2\n2,2,5\n3,1,3\n3,2,6\n", None),
    ] {
        let file = load(text, &plain());
        assert_eq!((file.shape(), kx(&file)), (shape(&[3, 2]), &ONE_TO_SIX[..]), "{text}");
        assert_eq!(file.grid().map(|grid| grid.widths(Axis::X)[0]), width);
    }
    assert_eq!(load(xyz, &shaped(&[3, 6])).shape(), shape(&[3, 6]));
    assert_refused("poro,perm\n0.2,5\n0.3,6\n", &plain(), &["2 cells", "`shape`"]);
    assert_refused("kx,ky\n1,5\n2,6\n", &plain(), &["2 cells", "`shape`"]);
    assert_refused("1 10\n2 20\n3 30\n4 40\n", &shaped(&[2, 2]), &["`kx ky kz`"]);
    assert_eq!(kx(&load(",0\n0,1.5\n1,2.5\n", &shaped(&[2, 1]))), [1.5, 2.5]);
}

#[test]
fn values_that_only_look_like_labels_are_kept() {
    for text in ["0,1,2\n3,4,5\n", ",0,1,2\n,3,4,5\n"] {
        assert_eq!(kx(&load(text, &plain())), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    }
    assert_refused(",2,3,4\n5,6,7,8\n9,10,11,12\n", &plain(), &["(x 0, y 0)"]);
    assert_mentions(&load("1 9\n2 9\n3 9\n4 9\n", &plain()).notes()[0], &["numbers the rows"]);
}

#[test]
fn blocks_that_may_be_layers_are_pointed_out() {
    let text = "1 2 3\n4 5 6\n\n7 8 9\n1 2 3\n";
    assert_mentions(&load(text, &plain()).notes()[0], &["`shape` option to 3 2 2"]);
    assert!(load(text, &shaped(&[3, 2, 2])).notes().is_empty());
}
