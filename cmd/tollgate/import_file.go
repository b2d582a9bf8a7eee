package main

import (
	"fmt"
	"slices"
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

// open returns the file as CSV.
func (s subscriberSource) open(t *terminal) (data []byte, options subscriberfile.Options, err error) {
	options = subscriberfile.Options{Encoding: s.Encoding, DateOrder: s.DateOrder, Ignore: s.IgnoreColumn, IgnorePlans: s.IgnorePlan}
	if options.Map, err = pairs("--map", "store_id=customers.id", s.Map, strings.Cut); err != nil {
		return nil, options, err
	}
	if options.Plans, err = pairs("--map-plan", "price_1A=essential", s.MapPlan, cutLast); err != nil {
		return nil, options, err
	}
	if data, err = t.read(s.File, subscriberfile.MaxBytes); err != nil {
		return nil, options, err
	}
	if workbook.Is(data) {
		options.Encoding = ""
		data, err = s.sheet(data, options)
	} else if s.Sheet != "" {
		err = usageError("--sheet: %s is not a workbook", s.File)
	}
	return data, options, err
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

// sheet is the one that --sheet names, or the only one with anything on it, or the only one with a header.
func (s subscriberSource) sheet(data []byte, options subscriberfile.Options) ([]byte, error) {
	refuse := func(err error) ([]byte, error) {
		return nil, badFile(s.File, []fault.Field{{Message: err.Error()}}, "")
	}
	book, err := workbook.Open(data)
	if err != nil {
		return refuse(err)
	}
	names := slices.DeleteFunc(book.Sheets(), func(name string) bool {
		return s.Sheet == "" && book.Hidden(name) || s.Sheet != "" && !strings.EqualFold(name, s.Sheet)
	})
	texts := map[string]string{}
	for _, name := range names {
		if texts[name], err = book.CSV(name); err != nil {
			return refuse(fmt.Errorf("on the sheet %q, %w", name, err))
		}
	}
	if len(names) > 1 {
		names = slices.DeleteFunc(names, func(name string) bool { return strings.TrimSpace(texts[name]) == "" })
	}
	if lists := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !subscriberfile.HasHeader(texts[name], options) }); len(lists) > 0 {
		names = lists
	}
	if len(names) != 1 {
		return nil, usageError("say which sheet of %s to read, with --sheet: one of %q", s.File, book.Sheets())
	}
	return []byte(texts[names[0]]), nil
}
