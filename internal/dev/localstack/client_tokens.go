package localstack

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"
)

// tokenLifetime is how long DynamoDB remembers a transaction's ClientRequestToken.
const tokenLifetime = 10 * time.Minute

// clientTokens applies each transaction once, as DynamoDB does and the embedded engine does not.
type clientTokens struct {
	next http.RoundTripper

	mu sync.Mutex
	// applied is false for a transaction that is in progress. One that failed is forgotten.
	applied map[string]bool
	oldest  []usedToken
}

type usedToken struct {
	token string
	at    time.Time
}

func (c *clientTokens) RoundTrip(r *http.Request) (*http.Response, error) {
	if TableCall(r) != "TransactWriteItems" {
		return c.next.RoundTrip(r)
	}
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, err
	}
	r = r.Clone(r.Context())
	r.Body = io.NopCloser(bytes.NewReader(body))
	var in struct{ ClientRequestToken string }
	if err := json.Unmarshal(body, &in); err != nil {
		return nil, err
	}
	if applied, known := c.begin(in.ClientRequestToken); applied {
		return TableReply(http.StatusOK, `{}`), nil
	} else if known {
		return TableReply(http.StatusBadRequest, `{"__type": "TransactionInProgressException"}`), nil
	}
	reply, err := c.next.RoundTrip(r)
	c.end(in.ClientRequestToken, err == nil && reply.StatusCode == http.StatusOK)
	return reply, err
}

func (c *clientTokens) begin(token string) (applied, known bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for ; len(c.oldest) > 0 && time.Since(c.oldest[0].at) > tokenLifetime; c.oldest = c.oldest[1:] {
		delete(c.applied, c.oldest[0].token)
	}
	applied, known = c.applied[token]
	c.applied[token] = applied
	return applied, known
}

func (c *clientTokens) end(token string, applied bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if applied {
		c.applied[token], c.oldest = true, append(c.oldest, usedToken{token, time.Now()})
	} else {
		delete(c.applied, token)
	}
}

// TableReply is an answer in DynamoDB's protocol, for whatever speaks in the table's place.
func TableReply(status int, body string) *http.Response {
	return &http.Response{
		StatusCode: status, Header: http.Header{"Content-Type": {"application/x-amz-json-1.0"}},
		Body: io.NopCloser(strings.NewReader(body)), ContentLength: int64(len(body)),
	}
}
