package client_test

import (
	"context"
	"errors"
	"log"
	"os"
	"testing"

	"github.com/tollgate-billing/tollgate/client"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
)

// TestMain starts the stack that the examples call.
func TestMain(m *testing.M) {
	stack := must(localstack.Start(context.Background(), localstack.Options{Catalog: must(catalogfile.Preset("freemium"))}))
	if err := errors.Join(os.Setenv("TOLLGATE_URL", stack.URL), os.Setenv("SERVICE_KEY", stack.ServiceKey)); err != nil {
		log.Fatal(err)
	}
	m.Run()
	if err := stack.Close(); err != nil {
		log.Fatal(err)
	}
}

// connect returns a client of that stack, having registered a store.
func connect(store string) *client.Client {
	tollgate := must(client.New(client.Config{URL: os.Getenv("TOLLGATE_URL"), Key: os.Getenv("SERVICE_KEY"), Timeout: patient}))
	must(tollgate.Store(store).Register(context.Background(), client.Registration{}))
	return tollgate
}
