package csvcell_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/format/csvcell"
)

func TestNeutralize(t *testing.T) {
	for text, want := range map[string]string{
		"":                "",
		"Smith-Jones; Co": "Smith-Jones; Co",
		"'t Winkeltje":    "'t Winkeltje",
		"a@example.com":   "a@example.com",
		"=1+1":            "'=1+1",
		"+964 770":        "'+964 770",
		"-2":              "'-2",
		"@SUM(A1)":        "'@SUM(A1)",
		"\t=1":            "'\t=1",
		"\r=1":            "'\r=1",
		" \u200b=1":       "' \u200b=1",
		"＝1":              "'＝1",
		"'=1":             "''=1",
		"Shop;=1+1":       "Shop;'=1+1",
	} {
		if got := csvcell.Neutralize(text); got != want {
			t.Errorf("Neutralize(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestRestoreUndoesNeutralizeForEveryShortText(t *testing.T) {
	var extend func(text string)
	extend = func(text string) {
		if got := csvcell.Restore(csvcell.Neutralize(text)); got != text {
			t.Fatalf("%q comes back as %q", text, got)
		}
		if len(text) < 5 {
			for _, r := range "'=; a\t" {
				extend(text + string(r))
			}
		}
	}
	extend("")
}
