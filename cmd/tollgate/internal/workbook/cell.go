package workbook

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// numberFormat is what a cell's format adds to the meaning of its number.
type numberFormat struct {
	date bool
	// id means that it pads a whole number with zeros or puts text among its digits, so the cell is what is shown.
	id bool
	// sign is a currency's.
	sign string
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
	switch {
	case err == nil && format.id && n == math.Trunc(n) && n < math.Pow10(keptDigits):
		return w.file.GetCellValue(sheet, cell, excelize.Options{})
	case err != nil || !format.date:
		return strings.TrimSpace(plain(n) + " " + format.sign), err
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

// keptDigits is the precision of a spreadsheet.
const keptDigits = 15

// plain writes a number without a float's noise. A longer one has lost digits, and is written so that it is refused.
func plain(n float64) string {
	text := strconv.FormatFloat(n, 'E', keptDigits-1, 64)
	if math.Abs(n) >= math.Pow10(keptDigits) {
		return text
	}
	n, _ = strconv.ParseFloat(text, 64)
	return strconv.FormatFloat(n, 'f', -1, 64)
}

func (w *Workbook) formatOf(sheet, cell string) (numberFormat, error) {
	style, err := w.file.GetCellStyle(sheet, cell)
	format, known := w.formats[style]
	styles := w.file.Styles
	if err != nil || known || styles == nil || styles.CellXfs == nil || style < 0 || style >= len(styles.CellXfs.Xf) || styles.CellXfs.Xf[style].NumFmtID == nil {
		return format, err
	}
	// The standard gives these numbers to its dates. A code that the file spells out comes first, whatever its number.
	n := *styles.CellXfs.Xf[style].NumFmtID
	format.date = n >= 14 && n <= 17 || n == 22 || n >= 27 && n <= 36 || n >= 50 && n <= 58
	if styles.NumFmts != nil {
		for _, spelt := range styles.NumFmts.NumFmt {
			if spelt.NumFmtID == n {
				format = parseFormat(spelt.FormatCode)
			}
		}
	}
	w.formats[style] = format
	return format, nil
}

// formatPart is a quoted text, an escaped character, the sign in [$€-407], something that writes nothing, or one character.
var formatPart = regexp.MustCompile(`"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(?i:General)|(.)`)

// currencySign is a sign, a code, or one of the signs that are written in letters.
var currencySign = regexp.MustCompile(`[A-Z]{0,2}\p{Sc}|\b[A-Z]{3}\b|\p{Arabic}\.\p{Arabic}\.?|^(?:zł|kr|Kč|Ft|lei|лв|Fr|Rs|Rp|RM|TL)\.?$`)

// parseFormat reads the part of a code that is for positive numbers.
func parseFormat(code string) (format numberFormat) {
	var places, text string
	for _, part := range formatPart.FindAllStringSubmatch(code, -1) {
		bare := part[4]
		if bare == ";" {
			break
		}
		switch format.sign += part[3]; {
		case strings.ContainsAny(bare, "dDyY"):
			format.date = true
		case strings.ContainsAny(bare, "0#?.,@%Ee+"):
			places += bare
		default:
			text += part[1] + part[2] + bare
		}
	}
	sign := currencySign.FindString(strings.TrimSpace(text))
	if isWord := len(sign) == 3 && strings.Trim(sign, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""; !isWord || money.Currency(sign).Valid() {
		format.sign += sign
	}
	format.id = !format.date && format.sign == "" && len(places) > 1 && strings.Trim(places, "0") == ""
	return format
}
