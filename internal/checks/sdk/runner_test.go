//go:build sdk

package sdk_test

import (
	"encoding/json"
	"testing"
)

// order is one call for a runner to make. A runner keeps one client for each Case.
type order struct {
	Case     string `json:"case"`
	Client   object `json:"client"`
	Store    any    `json:"store"`
	Language string `json:"language,omitempty"`
	Call     string `json:"call"`
	With     object `json:"with"`
	Work     string `json:"work,omitempty"`
	CancelMS int    `json:"cancel_ms,omitempty"`
}

// runner makes a call, and returns the fields of its result or its error, with:
//
//	error     the kind of error, if there was one
//	worked    whether the work of a do ran
//	warnings  how many lines the client logged
//	shown     all that a host could print of the error, the log and the client
type runner func(*testing.T, order) object

// installed starts the runners of the clients that are packed and installed.
var installed = map[string]func(*testing.T) runner{
	"typescript":   func(t *testing.T) runner { return startRunner(nodeProject(t), "node runner.js") },
	"python-sync":  func(t *testing.T) runner { return startRunner(pythonProject(t), "python runner.py sync") },
	"python-async": func(t *testing.T) runner { return startRunner(pythonProject(t), "python runner.py async") },
}

func startRunner(p project, line string) runner {
	pipes := p.start(line)
	return func(t *testing.T, o order) (outcome object) {
		t.Helper()
		check(t, json.NewEncoder(pipes).Encode(o))
		check(t, pipes.Flush())
		reply, err := pipes.ReadBytes('\n')
		check(t, err)
		check(t, json.Unmarshal(reply, &outcome))
		return outcome
	}
}

// recast gives a value another type, by way of JSON.
func recast[T any](value any) (result T) {
	if err := json.Unmarshal(must(json.Marshal(value)), &result); err != nil {
		panic(err)
	}
	return result
}
