package catalogfile_test

import (
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line, parsed later, still wins
	os.Exit(m.Run())
}

func rewrite(t rapid.TB, d catalog.Document) (string, catalog.Document) {
	t.Helper()
	written, err := catalogfile.Write(d)
	if err == nil {
		d, err = catalogfile.Read(written)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, written)
	}
	return string(written), d
}

func TestWriteIsTidy(t *testing.T) {
	const want = `currency: USD

modules:
  - {code: main}

features:
  - {code: orders, type: quota}

plans:
  - code: pro
    tier: 1
    prices: [{code: monthly, amount: "20.00", every: 1 month}]
    features: {orders: 5}
`
	if got, _ := rewrite(t, read(t, small)); got != want {
		t.Error(cmp.Diff(want, got))
	}
}

func TestSamplesSurviveWriting(t *testing.T) {
	for name, file := range samples(t) {
		want := read(t, string(file))
		if _, got := rewrite(t, want); !cmp.Equal(want, got) {
			t.Errorf("%s: %s", name, cmp.Diff(want, got))
		}
	}
}

func TestAnyTextSurvivesWriting(t *testing.T) {
	d := read(t, small)
	pieces := strings.Split("a| |  |\n|\t|\r|:|#|-|.|...|---|'|\"|\\|[|}|,|&|*|!|%|<<|~|null|No|0|1|1e3|0x1|é|متجر|😀|\u00a0|\u2028|\ufeff|\U000e0001", "|")
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 6).Draw(t, "pieces"), "")
		d.Modules[0].Description, d.Plans[0].Description = catalog.Plain(text), catalog.Plain(text)
		if written, got := rewrite(t, d); !cmp.Equal(d, got) {
			t.Fatalf("%s\n%s", written, cmp.Diff(d, got))
		}
	})
}
