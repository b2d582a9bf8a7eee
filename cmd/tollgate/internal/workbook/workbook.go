// Package workbook turns the sheets of an .xlsx file into CSV, so that one reader serves both.
package workbook

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

// mostUnzipped bounds what a small file can make the command hold.
const mostUnzipped = 512 << 20

var zipped, compound = []byte("PK\x03\x04"), []byte("\xd0\xcf\x11\xe0")

// Is reports whether data is a workbook, or another archive that may be taken for one.
func Is(data []byte) bool { return bytes.HasPrefix(data, zipped) || bytes.HasPrefix(data, compound) }

// Workbook is an open file.
type Workbook struct {
	file     *excelize.File
	formats  map[int]numberFormat
	from1904 bool
}

// Open reads a workbook. Its errors say what to do instead.
func Open(data []byte) (*Workbook, error) {
	if bytes.HasPrefix(data, compound) {
		return nil, errors.New("this is an .xls workbook, or one with a password; save it as .xlsx with none, or as CSV")
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errors.New("the workbook is damaged or cut short; save it again, or as CSV")
	}
	has := func(pattern string) bool {
		return slices.ContainsFunc(archive.File, func(f *zip.File) bool {
			matches, _ := path.Match(pattern, strings.ToLower(path.Base(f.Name)))
			return matches
		})
	}
	if !has("workbook*.xml") && has("*.csv") {
		return nil, errors.New("this is a zip archive; unpack it, and import the CSV file of its subscriptions")
	} else if !has("workbook*.xml") {
		return nil, errors.New("this is not an .xlsx workbook; save it as one, or as CSV")
	}
	file, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: mostUnzipped, UnzipXMLSizeLimit: mostUnzipped, RawCellValue: true})
	if err != nil {
		return nil, fmt.Errorf("the workbook cannot be read (%w); save it as CSV", err)
	}
	properties, err := file.GetWorkbookProps()
	return &Workbook{file, map[int]numberFormat{}, properties.Date1904 != nil && *properties.Date1904}, err
}

// Sheets lists the names of the sheets.
func (w *Workbook) Sheets() []string { return w.file.GetSheetList() }

// Hidden reports whether people who open the workbook do not see a sheet.
func (w *Workbook) Hidden(sheet string) bool {
	visible, err := w.file.GetSheetVisible(sheet)
	return err == nil && !visible
}

// CSV writes a sheet with one line for each row, so that a line's number is its row's.
func (w *Workbook) CSV(sheet string) (string, error) {
	rows, err := w.file.GetRows(sheet)
	if err != nil {
		return "", err
	}
	for y, row := range rows {
		for x, raw := range row {
			if row[x], err = w.text(sheet, x, y, raw); err != nil {
				return "", err
			}
		}
	}
	if err := w.fillMerged(sheet, rows); err != nil {
		return "", err
	}
	var text strings.Builder
	err = csv.NewWriter(&text).WriteAll(rows)
	return text.String(), err
}

// fillMerged repeats a cell that spans several rows in each of them, as a reader sees it.
func (w *Workbook) fillMerged(sheet string, rows [][]string) error {
	merged, err := w.file.GetMergeCells(sheet, true)
	for _, m := range merged {
		x, top, _ := excelize.CellNameToCoordinates(m.GetStartAxis())
		_, bottom, _ := excelize.CellNameToCoordinates(m.GetEndAxis())
		if top < 1 || top > len(rows) || x > len(rows[top-1]) {
			continue
		}
		for y := top; y < min(bottom, len(rows)); y++ {
			if len(rows[y]) > 0 {
				rows[y] = append(rows[y], make([]string, max(0, x-len(rows[y])))...)
				rows[y][x-1] = rows[top-1][x-1]
			}
		}
	}
	return err
}
