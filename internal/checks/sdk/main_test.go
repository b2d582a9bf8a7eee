//go:build sdk

package sdk_test

import (
	"log"
	"os"
	"path/filepath"
	"testing"
)

var (
	checkout = must(filepath.Abs("../../.."))
	// scratch is outside the checkout, and holds all that the tests build and install.
	scratch string
)

func TestMain(m *testing.M) {
	scratch = must(os.MkdirTemp("", "tollgate-sdk-"))
	// These wait mostly for downloads, so they start together. A test that needs one reports its error.
	installs := []func() (string, error){command, nodeHost, pythonHost}
	for _, install := range installs {
		go install() //nolint:errcheck // see above
	}
	m.Run()
	for _, install := range installs {
		_, _ = install() // none may still be writing
	}
	if err := os.RemoveAll(scratch); err != nil {
		log.Print(err)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// need returns what an installer made.
func need(t *testing.T, install func() (string, error)) string {
	t.Helper()
	path, err := install()
	check(t, err)
	return path
}
