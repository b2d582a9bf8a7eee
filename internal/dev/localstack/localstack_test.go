package localstack_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"

	"github.com/tollgate-billing/tollgate/internal/adapter/secrets"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
)

func keptIn(dir string) story.Option {
	return func(o *localstack.Options) { o.DataDir, o.DynamoDB = dir, "" }
}

func TestDataOutlivesAProcessThatIsKilled(t *testing.T) {
	t.Parallel()
	dir, copied := t.TempDir(), t.TempDir()
	w := story.Start(t, "fulfillment", "03-01", keptIn(dir))
	s := w.Register("s1", `{"name": "\"TableName\":\"tollgate\""}`)
	w.Jump("03-02")
	s.Buy("starter")
	w.Admin.Patch("/subscription-plans/starter/features", `{"features": {"orders": 20}}`).Is(200)
	story.Race(30, func(int) story.Reply { return s.Do("create_order") })
	before := string(s.Admin.Get("").Has(`{"subscriptions.0.usage.orders.current": 20}`).Body)

	// A copy made while the stack runs is what a kill would leave, here with half of one more line.
	if err := os.CopyFS(copied, os.DirFS(dir)); err != nil {
		t.Fatal(err)
	}
	journal := filepath.Join(copied, "table.jsonl")
	lines, err := os.ReadFile(journal)
	if err != nil || os.WriteFile(journal, append(lines, `{"operation":"Put`...), 0o600) != nil {
		t.Fatal(err)
	}
	for range 2 { // once from the writes, and once from their compaction
		again := story.Start(t, "fulfillment", "03-01", keptIn(copied))
		again.Admin.As(w.AdminKey).Get("/stores/s1").Has(before)
		again.Anyone.Get("/dev/clock").Has(`{"now": "03-02"}`)
		again.Store("s1").Do("create_order").Is(422)
		if err := again.Close(); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAStartThatCannotWorkSaysWhy(t *testing.T) {
	t.Parallel()
	inUse, damaged, other := t.TempDir(), t.TempDir(), t.TempDir()
	story.Start(t, "fulfillment", "03-01", keptIn(inUse))
	if err := story.Start(t, "freemium", "03-01", keptIn(other)).Close(); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(damaged, "table.jsonl"), []byte("oops\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	document, _ := catalogfile.Preset("fulfillment")
	for want, options := range map[string]localstack.Options{
		"not a loopback address": {Addr: "0.0.0.0:0"}, "HOST:PORT": {Addr: "8080"}, "not the URL of a local": {DynamoDB: "localhost:8000"},
		"another tollgate dev": {DataDir: inUse}, "line 1 of": {DataDir: damaged}, "cannot replace": {DataDir: other},
	} {
		options.Catalog = document
		if _, err := localstack.Start(t.Context(), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q in it", err, want)
		}
	}
}

func TestTheDevRoutesRefuseWhatTheyCannotDo(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	w.Anyone.Post("/dev/clock", `{"to": "2027-02-28T00:00:00Z"}`).Refused(400, "INVALID_REQUEST", "only goes forward")
	w.Anyone.Post("/dev/clock", `{"to": "soon"}`).Refused(400, "INVALID_REQUEST", "to")
	w.Anyone.Post("/dev/pay", `{"payment_url": "x", "outcome": "success"}`).Refused(404, "NOT_FOUND")
	w.Anyone.Post("/dev/cards", `{"outcome": "maybe"}`).Refused(400, "INVALID_REQUEST", "outcome")
	w.Anyone.With("Sec-Fetch-Site", "cross-site").Post("/dev/clock", `{"to": "2028-01-01T00:00:00Z"}`).Is(http.StatusForbidden)
	w.Anyone.Get("/dev/clock").Has(`{"now": "03-01"}`)
}

// It takes the race detector to see what goes wrong in the emulator when two of these overlap.
func TestReadsThatWriteInTheEmulatorCanBeSentAtOnce(t *testing.T) {
	t.Parallel()
	env := story.Start(t, "fulfillment", "03-01").App.Env
	for name, read := range map[string]func() error{
		"a secret": func() error {
			_, err := secrets.Reader(env.AWS, env.GatewaySecret)(t.Context())
			return err
		},
		"the table's description": func() error {
			_, err := dynamodb.NewFromConfig(env.AWS).DescribeTable(t.Context(), &dynamodb.DescribeTableInput{TableName: &env.Table})
			return err
		},
	} {
		var readers sync.WaitGroup
		for range 32 {
			readers.Go(func() {
				for range 40 {
					if err := read(); err != nil {
						t.Errorf("reading %s: %v", name, err)
						return
					}
				}
			})
		}
		readers.Wait()
	}
}
