package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// book builds a workbook, and fails the test at the first mistake.
type book struct {
	*excelize.File
	t *testing.T
}

func newBook(t *testing.T) book { return book{excelize.NewFile(), t} }

func (b book) ok(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b book) rows(sheet string, rows ...[]any) {
	b.t.Helper()
	_, err := b.NewSheet(sheet)
	b.ok(err)
	for i := range rows {
		b.ok(b.SetSheetRow(sheet, fmt.Sprint("A", i+1), &rows[i]))
	}
}

func (b book) format(cell, code string) {
	b.t.Helper()
	style, err := b.NewStyle(&excelize.Style{CustomNumFmt: &code})
	b.ok(err)
	b.ok(b.SetCellStyle("List", cell, cell, style))
}

func (b book) bytes() []byte {
	b.t.Helper()
	data, err := b.WriteToBuffer()
	b.ok(err)
	return data.Bytes()
}

func openSubscribers(data []byte, sheet string) (string, error) {
	text, err := subscriberSource{File: standardStream, Sheet: sheet}.open(&terminal{in: bytes.NewReader(data)})
	if f, ok := errors.AsType[*failure](err); ok && len(f.Faults) > 0 {
		err = errors.New(f.Faults[0].Message)
	}
	for _, w := range text.warnings {
		text.data = append(text.data, w.Message...)
	}
	return string(text.data), err
}

func TestAWorkbookIsReadByItsValues(t *testing.T) {
	t.Parallel()
	for _, from1904 := range []bool{false, true} {
		b := newBook(t)
		b.ok(b.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		b.rows("Notes", []any{"Ask finance about s3"})
		end := time.Date(2027, 3, 4, 10, 22, 0, 0, time.UTC)
		b.rows("List", []any{"Subscribers"}, nil, []any{"store_id", "merchant_id", "name", "amount", "period_end", "auto_renew"},
			[]any{7, "m1", "Two\nlines", 0.1 + 39.8, end, false},
			[]any{123456789012345, nil, "007", 39.5, end, true},
			[]any{1.2345678901234e17, nil, "=1+1", 39, "04/03/2027"})
		b.ok(b.MergeCell("List", "B4", "B5"))
		b.format("A4", "000")
		b.format("D4", `#,##0\ [$€-407]`)
		b.format("D5", `_("$"* #,##0.00_);[Red]-0`)
		b.format("D6", `#,##0.00\ "zł"_)`)
		b.Styles.NumFmts.NumFmt[2].NumFmtID = 44 // Excel gives its Accounting format a standard number, and a code too
		*b.Styles.CellXfs.Xf[len(b.Styles.CellXfs.Xf)-2].NumFmtID = 44
		b.format("E5", `[$-F800]dddd\,\ mmmm\ dd`)
		const want = `Subscribers

store_id,merchant_id,name,amount,period_end,auto_renew
007,m1,Two lines,39.9 €,2027-03-04 10:22:00,false
123456789012345,m1,007,39.5 $,2027-03-04 10:22:00,true
1.23456789012340E+17,,=1+1,39 zł,04/03/2027
the sheet "Notes" is not read`
		if got, err := openSubscribers(b.bytes(), ""); got != want {
			t.Errorf("got %v and\n%s\nwant\n%s", err, got, want)
		}
	}
}

func TestANumbersFormatAddsOnlyACurrencyOrAnIDsShape(t *testing.T) {
	t.Parallel()
	for code, want := range map[string]string{
		`000\-000`: "001-234", `"S"00000`: "S01234", `0.00" /mo"`: "1234", `0" GB"`: "1234", `0" PCS"`: "1234", `"Yes";;"No"`: "1234",
		`#,##0.\-\- €`: "1234 €", `#,##0.00\ \U\S\D`: "1234 USD", `[$-409]General`: "1234",
	} {
		b := newBook(t)
		b.rows("List", []any{1234})
		b.format("A1", code)
		if got, err := openSubscribers(b.bytes(), ""); got != want+"\n" {
			t.Errorf("%s gave %q, %v; want %s", code, got, err, want)
		}
	}
}

func TestAWorkbookThatCannotBeReadSaysWhatToDo(t *testing.T) {
	t.Parallel()
	two := newBook(t)
	two.rows("2026", []any{"store_id", "plan"})
	two.rows("2027", []any{"store_id", "plan"}, []any{"s1", "essential"})
	if got, err := openSubscribers(two.bytes(), "2027"); got != "store_id,plan\ns1,essential\n" {
		t.Errorf("got %q, %v", got, err)
	}
	formula := newBook(t)
	formula.Sheet.Clear()
	formula.Pkg.Store("xl/worksheets/sheet1.xml", []byte(`<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData><row r="2">`+
		`<c r="A2" t="str"><f>""</f><v></v></c><c r="B2"><f>1=2</f><v></v></c></row></sheetData></worksheet>`))
	var archive bytes.Buffer
	files := zip.NewWriter(&archive)
	_, err := files.Create("Subscriptions.csv")
	two.ok(errors.Join(err, files.Close()))
	for says, data := range map[string][]byte{
		`with --sheet: one of ["Sheet1" "2026" "2027"]`: two.bytes(), "the cell B2 has a formula with no result": formula.bytes(),
		"unpack it": archive.Bytes(), "damaged or cut short": two.bytes()[:500], "an .xls workbook": []byte("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
	} {
		if _, err := openSubscribers(data, ""); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}
