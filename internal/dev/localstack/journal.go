package localstack

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
)

// journal keeps the embedded engine's table on disk, as the writes that made it, in order. A write is
// in the file before its caller hears of it, so killing the process loses nothing that was acknowledged.
type journal struct {
	mu    sync.Mutex
	file  *os.File
	table string
}

// entry is one line of the journal: a DynamoDB request, with storedName as its table.
type entry struct {
	Operation string          `json:"operation"`
	Request   json.RawMessage `json:"request"`
}

const storedName = "tollgate"

var writes = []string{"PutItem", "UpdateItem", "DeleteItem", "TransactWriteItems"}

func renamed(request []byte, from, to string) []byte {
	return bytes.ReplaceAll(request, fmt.Appendf(nil, `"TableName":%q`, from), fmt.Appendf(nil, `"TableName":%q`, to))
}

func (j *journal) close() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.file == nil {
		return nil
	}
	return j.file.Close()
}

// journaled records each write that succeeds. Writes go one at a time, so that their order is known.
func (d *dataDir) journaled(next http.RoundTripper) http.RoundTripper {
	if d.path == "" {
		return next
	}
	return RoundTripper(func(r *http.Request) (*http.Response, error) {
		operation := TableCall(r)
		if !slices.Contains(writes, operation) {
			return next.RoundTrip(r)
		}
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return nil, err
		}
		r = r.Clone(r.Context())
		r.Body = io.NopCloser(bytes.NewReader(body))
		d.journal.mu.Lock()
		defer d.journal.mu.Unlock()
		reply, err := next.RoundTrip(r)
		if err == nil && reply.StatusCode == http.StatusOK {
			if err := json.NewEncoder(d.journal.file).Encode(entry{operation, renamed(body, d.journal.table, storedName)}); err != nil {
				return nil, errors.Join(err, reply.Body.Close())
			}
		}
		return reply, err
	})
}

// restoreTable replays the journal into a new table, and then rewrites it as one put for each item.
func (d *dataDir) restoreTable(ctx context.Context, engine, table string) error {
	if d.path == "" {
		return nil
	}
	path := filepath.Join(d.path, journalFile)
	stored, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	number := 0
	for line := range bytes.Lines(stored) {
		if number++; !bytes.HasSuffix(line, []byte("\n")) {
			break // the process died while writing it, so nobody heard of it
		}
		var e entry
		if err = json.Unmarshal(line, &e); err == nil {
			_, err = callEngine(ctx, engine, e.Operation, renamed(e.Request, storedName, table))
		}
		if err != nil {
			return fmt.Errorf("line %d of %s cannot be restored; the file is left as it is: %w", number, path, err)
		}
	}
	compact, err := asPuts(ctx, engine, table)
	if err == nil {
		err = WriteWhole(path, compact)
	}
	if err == nil {
		d.journal.table = table
		d.journal.file, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	}
	return err
}

// asPuts reads the whole table into a journal. The embedded engine answers a scan in one page.
func asPuts(ctx context.Context, engine, table string) ([]byte, error) {
	reply, err := callEngine(ctx, engine, "Scan", fmt.Appendf(nil, `{"TableName":%q}`, table))
	if err != nil {
		return nil, err
	}
	var (
		scan struct{ Items, LastEvaluatedKey json.RawMessage }
		all  []json.RawMessage
		out  bytes.Buffer
	)
	if err := json.Unmarshal(reply, &scan); err != nil || len(scan.LastEvaluatedKey) > len("null") {
		return nil, errors.Join(errors.New("the table could not be read whole"), err)
	}
	if len(scan.Items) > 0 {
		err = json.Unmarshal(scan.Items, &all)
	}
	for _, item := range all {
		err = errors.Join(err, json.NewEncoder(&out).Encode(entry{"PutItem", fmt.Appendf(nil, `{"TableName":%q,"Item":%s}`, storedName, item)}))
	}
	return out.Bytes(), err
}

func callEngine(ctx context.Context, engine, operation string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, engine, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = http.Header{"X-Amz-Target": {tableTarget + operation}, "Content-Type": {"application/x-amz-json-1.0"}}
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	answer, err := io.ReadAll(reply.Body)
	if err == nil && reply.StatusCode != http.StatusOK {
		err = fmt.Errorf("the engine answered %.200s", answer)
	}
	return answer, err
}
