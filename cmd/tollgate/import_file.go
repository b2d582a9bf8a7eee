package main

import (
	"fmt"
	"strings"

	"github.com/tollgate-billing/tollgate/cmd/tollgate/internal/workbook"
	"github.com/tollgate-billing/tollgate/internal/format/subscriberfile"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// subscriberSource is a file of subscribers, and the flags that settle what it cannot say for itself.
type subscriberSource struct {
	File         string                   `arg:"" help:"A CSV file or an .xlsx workbook, or - for the standard input."`
	Map          []string                 `placeholder:"FIELD=COLUMN" sep:"none" group:"File:" help:"Read a field from a column of another name."`
	MapPlan      []string                 `placeholder:"NAME=PLAN" sep:"none" group:"File:" help:"Say which plan, or plan/price, a name in the file stands for."`
	IgnoreColumn []string                 `placeholder:"NAME" sep:"none" group:"File:" help:"Leave a column out."`
	IgnorePlan   []string                 `placeholder:"NAME" sep:"none" group:"File:" help:"Leave out the rows of something that is not a plan here."`
	Sheet        string                   `placeholder:"NAME" group:"File:" help:"The sheet to read, where a workbook has several lists."`
	DateOrder    subscriberfile.DateOrder `enum:",dmy,mdy,ymd" default:"" placeholder:"ORDER" group:"File:" help:"How to read 01/02/2027 where the file does not show it: dmy, mdy or ymd."`
	encoding
}

// subscriberText is a file as CSV, with how to read it.
type subscriberText struct {
	data     []byte
	options  subscriberfile.Options
	warnings []fault.Field
}

func (s subscriberSource) open(t *terminal) (text subscriberText, err error) {
	text.options = subscriberfile.Options{Encoding: s.Encoding, DateOrder: s.DateOrder, Ignore: s.IgnoreColumn, IgnorePlans: s.IgnorePlan}
	if text.options.Map, err = pairs("--map", "store_id=customers.id", s.Map, strings.Cut); err != nil {
		return text, err
	}
	if text.options.Plans, err = pairs("--map-plan", "price_1A=essential", s.MapPlan, cutLast); err != nil {
		return text, err
	}
	switch text.data, err = t.read(s.File, subscriberfile.MaxBytes); {
	case err != nil:
	case workbook.Is(text.data):
		err = s.takeSheet(&text)
	case s.Sheet != "":
		err = usageError("--sheet: %s is not a workbook", s.File)
	}
	return text, err
}

func pairs(flag, example string, given []string, cut func(text, at string) (before, after string, found bool)) (map[string]string, error) {
	all := map[string]string{}
	for _, pair := range given {
		key, value, _ := cut(pair, "=")
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		if key == "" || value == "" {
			return nil, usageError("%s: %q is not a pair, such as %s", flag, pair, example)
		} else if earlier, twice := all[key]; twice && earlier != value {
			return nil, usageError("%s: %q is given twice", flag, key)
		}
		all[key] = value
	}
	return all, nil
}

func cutLast(text, at string) (before, after string, found bool) {
	i := strings.LastIndex(text, at)
	if i < 0 {
		return text, "", false
	}
	return text[:i], text[i+len(at):], true
}

// takeSheet takes the one that --sheet names, or the only one with anything on it, or the only one with a header.
func (s subscriberSource) takeSheet(text *subscriberText) error {
	book, err := workbook.Open(text.data)
	if err != nil {
		return badFile(s.File, []fault.Field{{Message: err.Error()}}, "")
	}
	sheets := map[string]string{}
	var filled, lists []string
	for _, name := range book.Sheets() {
		if s.Sheet == "" && book.Hidden(name) || s.Sheet != "" && !strings.EqualFold(name, s.Sheet) {
			continue
		}
		if sheets[name], err = book.CSV(name); err != nil {
			return badFile(s.File, []fault.Field{{Message: fmt.Sprintf("on the sheet %q, %v", name, err)}}, "")
		}
		if strings.TrimSpace(sheets[name]) != "" {
			filled = append(filled, name)
		}
		if subscriberfile.HasHeader(sheets[name], text.options) {
			lists = append(lists, name)
		}
	}
	if len(lists) == 0 {
		lists = filled
	}
	switch {
	case len(sheets) > 0 && len(lists) == 0:
		return badFile(s.File, []fault.Field{{Message: "there is nothing on the sheet"}}, "")
	case len(lists) != 1:
		return usageError("say which sheet of %s to read, with --sheet: one of %q", s.File, book.Sheets())
	}
	text.data, text.options.Encoding = []byte(sheets[lists[0]]), ""
	for _, name := range filled {
		if name != lists[0] {
			text.warnings = append(text.warnings, fault.Field{Message: fmt.Sprintf("the sheet %q is not read", name)})
		}
	}
	return nil
}
