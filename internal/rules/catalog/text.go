package catalog

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
)

// Language is a BCP 47 tag such as "en" or "ar-IQ".
type Language string

// English is the language of last resort.
const English Language = "en"

// Base is the language without its region or script.
func (l Language) Base() Language {
	base, _, _ := strings.Cut(strings.ToLower(string(l)), "-")
	return Language(base)
}

// Text is a name or a description: one string, kept under the empty language, or one for each language.
type Text map[Language]string

// Plain returns a text that is the same in every language.
func Plain(s string) Text { return Text{"": s} }

// In returns the text in that language, or else in English, or else in any.
func (t Text) In(language Language) string {
	for _, wanted := range []Language{language, language.Base(), "", English} {
		for l, s := range t {
			if strings.EqualFold(string(l), string(wanted)) { // tags mean the same in any letter case
				return s
			}
		}
	}
	if len(t) == 0 {
		return ""
	}
	return t[slices.Min(slices.Collect(maps.Keys(t)))]
}

// IsZero reports whether there is no text.
func (t Text) IsZero() bool { return len(t) == 0 }

// MarshalJSON writes a string or a map, as the text was given.
func (t Text) MarshalJSON() ([]byte, error) {
	if s, ok := t[""]; ok || len(t) == 0 {
		return json.Marshal(s)
	}
	return json.Marshal(map[Language]string(t))
}

// UnmarshalJSON reads a string or a map by language.
func (t *Text) UnmarshalJSON(data []byte) error {
	var s string
	if json.Unmarshal(data, &s) == nil {
		*t = Plain(s)
		return nil
	}
	var byLanguage map[Language]string
	if json.Unmarshal(data, &byLanguage) != nil {
		return errors.New("write a string, or a map from language to string")
	}
	*t = byLanguage
	return nil
}
