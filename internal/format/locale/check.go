package locale

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"regexp"
	"slices"

	"github.com/nicksnyder/go-i18n/v2/i18n"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// pluralForms are those that CLDR gives each language.
var pluralForms = map[catalog.Language][]string{
	catalog.English: {"one", "other"},
	Arabic:          {"zero", "one", "two", "few", "many", "other"},
}

var (
	action   = regexp.MustCompile(`(?s){{.*?}}`)
	argument = regexp.MustCompile(`\.([A-Za-z_]\w*)`)
)

// Check is for the test of a package with messages. It reports every message that one language
// lacks, that does not parse, that lacks a plural form, or whose arguments differ from the English.
// A plural form may leave out Count, as Arabic does for one and two.
func Check(files fs.FS) error {
	byLanguage, err := read(files)
	if err != nil {
		return err
	}
	var problems []error
	byID := map[string]map[catalog.Language]*i18n.Message{}
	for lang, messages := range byLanguage {
		for _, m := range messages {
			if byID[m.ID] == nil {
				byID[m.ID] = map[catalog.Language]*i18n.Message{}
			}
			if byID[m.ID][lang] != nil {
				problems = append(problems, fmt.Errorf("%s: is written twice in %s", m.ID, lang))
			}
			byID[m.ID][lang] = m
		}
	}
	if len(byID) == 0 {
		return errors.New("there are no messages in any en.json or ar.json")
	}
	for _, id := range slices.Sorted(maps.Keys(byID)) {
		for _, problem := range compare(byID[id]) {
			problems = append(problems, fmt.Errorf("%s: %s", id, problem))
		}
	}
	return errors.Join(problems...)
}

func compare(message map[catalog.Language]*i18n.Message) (problems []string) {
	languages := slices.Sorted(maps.Keys(pluralForms))
	plural := false
	for _, lang := range languages {
		m := message[lang]
		if m == nil {
			return []string{fmt.Sprintf("is missing in %s", lang)}
		}
		plural = plural || hasPluralForms(m)
	}
	want := arguments(message[catalog.English].Other, plural)
	for _, lang := range languages {
		m, forms := message[lang], []string{"other"}
		if plural {
			forms = pluralForms[lang]
		}
		texts := map[string]string{"zero": m.Zero, "one": m.One, "two": m.Two, "few": m.Few, "many": m.Many, "other": m.Other}
		for _, form := range forms {
			_, err := strictParser.Parse(texts[form], "", "")
			switch got := arguments(texts[form], plural); {
			case texts[form] == "":
				problems = append(problems, fmt.Sprintf("%s lacks the form %q", lang, form))
			case err != nil:
				problems = append(problems, fmt.Sprintf("%s form %q does not parse: %v", lang, form, err))
			case !slices.Equal(got, want):
				problems = append(problems, fmt.Sprintf("%s form %q has the arguments %v, not %v", lang, form, got, want))
			}
		}
	}
	return problems
}

func arguments(text string, plural bool) []string {
	var names []string
	for _, a := range action.FindAllString(text, -1) {
		for _, match := range argument.FindAllStringSubmatch(a, -1) {
			if !plural || match[1] != count {
				names = append(names, match[1])
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
