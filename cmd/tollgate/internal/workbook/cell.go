package workbook

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// numberFormat is what a cell's format adds to the meaning of its number.
type numberFormat struct {
	date bool
	// sign is a currency's, and digits the length to which an id is padded with zeros.
	sign   string
	digits int
}

var oneLine = strings.NewReplacer("\r\n", " ", "\n", " ", "\r", " ")

// text is a cell's value, which does not depend on the locale or on how the cell is rounded for show.
func (w *Workbook) text(sheet string, x, y int, raw string) (string, error) {
	n, notNumber := strconv.ParseFloat(raw, 64)
	if raw != "" && notNumber != nil {
		return oneLine.Replace(raw), nil
	}
	cell, err := excelize.CoordinatesToCellName(x+1, y+1)
	if err != nil {
		return "", err
	}
	kind, err := w.file.GetCellType(sheet, cell)
	switch {
	case err != nil:
		return "", err
	case raw == "":
		return "", w.checkCalculated(sheet, cell, kind)
	case kind == excelize.CellTypeBool:
		return strconv.FormatBool(n != 0), nil
	case kind != excelize.CellTypeUnset && kind != excelize.CellTypeNumber:
		return raw, nil
	}
	format, err := w.formatOf(sheet, cell)
	if err != nil || !format.date {
		return format.sign + plain(n, format.digits), err
	}
	at, err := excelize.ExcelDateToTime(n, w.from1904)
	if err != nil {
		return raw, nil //nolint:nilerr // if the column is read, it is refused there as no date
	}
	return at.Round(time.Second).Format(time.DateTime), nil
}

// checkCalculated refuses a formula that was saved without its result, as programs write them. An empty result has a type.
func (w *Workbook) checkCalculated(sheet, cell string, kind excelize.CellType) error {
	if kind != excelize.CellTypeUnset && kind != excelize.CellTypeNumber {
		return nil
	}
	formula, err := w.file.GetCellFormula(sheet, cell)
	if formula != "" {
		return fmt.Errorf("the cell %s has a formula with no result; open the workbook in a spreadsheet, and save it", cell)
	}
	return err
}

// plain has the 15 digits that a spreadsheet keeps. A longer number has lost some, and is written so that it is refused.
func plain(n float64, digits int) string {
	const kept = 15
	text := strconv.FormatFloat(n, 'E', kept-1, 64)
	if math.Abs(n) >= math.Pow10(kept) {
		return text
	}
	n, _ = strconv.ParseFloat(text, 64)
	text = strconv.FormatFloat(n, 'f', -1, 64)
	return strings.Repeat("0", max(0, digits-len(text))) + text
}

var (
	// currencySign finds [$€-407], "EUR" and a bare $; [$-409] is only a locale.
	currencySign = regexp.MustCompile(`\[\$([^\]-]+)[^\]]*\]|" ?([A-Z]{3}|[A-Z]{0,2}\p{Sc}) ?"|\[[^\]]*\]|(\p{Sc})`)
	literal      = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)
)

func (w *Workbook) formatOf(sheet, cell string) (numberFormat, error) {
	id, err := w.file.GetCellStyle(sheet, cell)
	format, known := w.formats[id]
	if err != nil || known || id == 0 {
		return format, err
	}
	style, err := w.file.GetStyle(id)
	if err != nil {
		return format, err
	}
	// The standard gives these numbers to its dates. Its currency formats take their sign from whoever opens the file.
	n := style.NumFmt
	format.date = n >= 14 && n <= 17 || n == 22 || n >= 27 && n <= 36 || n >= 50 && n <= 58
	if style.CustomNumFmt != nil {
		code, _, _ := strings.Cut(*style.CustomNumFmt, ";")
		format = numberFormat{date: strings.ContainsAny(literal.ReplaceAllString(code, ""), "dDyY")}
		if strings.Trim(code, "0") == "" {
			format.digits = len(code)
		}
		for _, found := range currencySign.FindAllStringSubmatch(code, -1) {
			format.sign += found[1] + found[2] + found[3]
		}
	}
	w.formats[id] = format
	return format, nil
}
