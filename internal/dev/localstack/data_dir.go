package localstack

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

const (
	stateFile   = "state.json"
	journalFile = "table.jsonl"
	dataFormat  = 1
)

// dataDir is what a stack keeps between runs. With no path it keeps nothing.
type dataDir struct {
	state
	path    string
	journal journal
}

// state is the stored format of all but the table.
type state struct {
	Format     int    `json:"format"`
	Seed       string `json:"signing_seed"`
	AdminKey   string `json:"admin_key"`
	ServiceKey string `json:"service_key"`
	// ClockAt and ClockAhead keep the billing clock from going back between runs.
	ClockAt    time.Time     `json:"clock_at"`
	ClockAhead time.Duration `json:"clock_ahead"`
}

func (s *Stack) openData(context.Context) error {
	d := &dataDir{state: state{Format: dataFormat, Seed: rand.Text() + rand.Text()}, path: s.options.DataDir}
	if s.data = d; d.path == "" {
		return nil
	}
	if err := os.MkdirAll(d.path, 0o700); err != nil {
		return err
	}
	lock := flock.New(filepath.Join(d.path, "lock"))
	if locked, err := lock.TryLock(); err != nil || !locked {
		return errors.Join(fmt.Errorf("another tollgate dev is using %s", d.path), err)
	}
	s.onClose(lock.Unlock)
	s.onClose(d.journal.close)
	path := filepath.Join(d.path, stateFile)
	stored, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if err := json.Unmarshal(stored, &d.state); err != nil || d.Format != dataFormat {
		return errors.Join(fmt.Errorf("%s is damaged, or was written by a later release", path), err)
	}
	if s.Clock.still.IsZero() {
		s.Clock.offset = max(0, d.ClockAhead, time.Until(d.ClockAt))
	} else {
		s.Clock.still = period.Latest(s.Clock.still, d.ClockAt)
	}
	return nil
}

// keepClock stores the state, with the clock as it is now.
func (d *dataDir) keepClock(clock *Clock) error {
	if d.path == "" {
		return nil
	}
	d.ClockAt, d.ClockAhead = period.Instant(clock.Now()), clock.offset
	encoded, err := json.MarshalIndent(d.state, "", "  ")
	if err != nil {
		return err
	}
	return WriteWhole(filepath.Join(d.path, stateFile), encoded)
}

// WriteWhole replaces a private file in one step, so that no reader sees half of it.
func WriteWhole(path string, data []byte) error {
	if err := os.WriteFile(path+".new", data, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
