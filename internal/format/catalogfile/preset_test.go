package catalogfile_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

func preset(t testing.TB, name string) catalog.Document {
	t.Helper()
	d, err := catalogfile.Preset(name)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestEveryPresetIsValid(t *testing.T) {
	if diff := cmp.Diff([]string{"freemium", "fulfillment", "marketplace", "modules"}, catalogfile.Presets()); diff != "" {
		t.Fatal(diff)
	}
	for _, name := range catalogfile.Presets() {
		preset(t, name)
	}
}

func TestUnknownPresetSuggestsOne(t *testing.T) {
	_, err := catalogfile.Preset("fulfilment")
	if fault.CodeOf(err) != fault.NotFound || !strings.Contains(err.Error(), `Did you mean "fulfillment"?`) {
		t.Fatalf("got %v", err)
	}
}
