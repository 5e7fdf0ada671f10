//! Tables of any quantities.

use permea_field_io::{Error, Table, TableOptions, read_table};

use crate::support::{Folder, assert_mentions, savings};

fn table(bytes: impl AsRef<[u8]>) -> Result<Table, Error> {
    let options = TableOptions::new().expecting(&["layer", "row", "head"]);
    read_table(Folder::new().put("river.csv", bytes), &options)
}

fn numbers(table: &Table, name: &str) -> Vec<Option<f64>> {
    table.numbers(table.column(name).unwrap()).unwrap()
}

#[test]
fn columns_are_found_however_the_table_is_saved() {
    let texts = [
        "row,head\n3,-1.5\n4,\n",
        "Layer,all\nYear,2020\n\nRow,Head (m),,\n,m,,\n3,-1.5,,\n,,,\n4,NA,,\nSource: a survey\n",
        "River; reach 2\nRow;Head [m]\n# head; as measured\n3;-1,5\n4;\n",
        "# row head (m)\n3 -1.5\n4 NA # dry\n",
        ",row,head\n0,3,-1.5\n,row,head\n1,4,\nTotal,,-1.5\n",
        "name\trow\thead\n#1\t3\t-1.5\n#2\t4\t\n",
    ];
    for (text, bytes) in texts.iter().flat_map(|t| savings(t).into_iter().map(move |b| (t, b))) {
        let table = table(bytes).unwrap();
        assert_eq!(numbers(&table, "row"), [Some(3.0), Some(4.0)], "{text}");
        assert_eq!(numbers(&table, "HEAD"), [Some(-1.5), None], "{text}");
        assert_eq!(table.column("layer"), None);
    }
}

#[test]
fn rows_keep_their_lines_and_texts() {
    let read = table("Title\nname,head\n\"a, b\",1\n\n# none\nc,2\nthe end\n").unwrap();
    assert_eq!((read.rows(), read.lines()), (2, &[3, 6][..]));
    assert_eq!(read.texts(0), ["a, b", "c"]);
    assert_mentions(&read.notes()[0], &["line 5, 7"]);
    assert_eq!(table("row,head\n").unwrap().rows(), 0);
    assert_eq!(numbers(&table("head\n1\n2\n").unwrap(), "head"), [Some(1.0), Some(2.0)]);
}

#[test]
fn a_full_row_of_totals_is_told_from_a_row_of_that_name() {
    let text = "name,row,head\na,3,-1.5\nMax,9,2\nb,4,1\nTotal,16,1.5\nMean,5.3,0.5\n";
    let read = table(text).unwrap();
    assert_eq!(read.texts(0), ["a", "Max", "b"]);
    assert_mentions(&read.notes().join("\n"), &["like a total: line 3", "a total: line 5, 6"]);
}

#[test]
fn faults_name_the_file_line_and_column() {
    for entry in ["3,high", "3,inf", "3,nan", "3,1e999", "a,b"] {
        let error =
            table(format!("row,Head\n1,2\n{entry}\n4,5\n")).unwrap().numbers(1).unwrap_err();
        assert_mentions(&error.to_string(), &["river.csv, line 3: Head: expected"]);
    }
    let refusal = |text| table(text).unwrap_err().to_string();
    assert_mentions(&refusal("row,head,Head (m)\n1,2,3\n"), &["line 1", "`Head (m)`"]);
    assert_mentions(&refusal("row,head,\n1,2,\n3,4,5\n"), &["line 3", "3 entries"]);
    assert_mentions(&refusal(""), &["river.csv", "no table"]);
}
