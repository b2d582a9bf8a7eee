package localstack

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
)

// sentLogSize is how many of the latest events, and emails, are listed.
const sentLogSize = 10_000

// sentLog keeps what one stack has sent. The emulator's own lists hold every stack's, and in an order that races decide.
type sentLog[T any] struct {
	mu    sync.Mutex
	items []sentItem[T]
	ids   map[string]bool
}

type sentItem[T any] struct {
	id    string
	order sendOrder
	value T
}

// sendOrder orders by the request or sweep that was the cause, and within it by subscription and sequence.
type sendOrder struct {
	cause        int64
	subscription string
	sequence     int64
}

type sendOrderKey struct{}

func sendOrderOf(cause int64, e view.Event) sendOrder {
	return sendOrder{cause, string(api.OrZero(e.MerchantID)) + "/" + string(api.OrZero(e.StoreID)) + "/" + string(e.Module), e.Sequence}
}

// put keeps one value for each id.
func (s *sentLog[T]) put(id string, at sendOrder, value T) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ids[id] {
		return
	}
	if s.ids == nil {
		s.ids = map[string]bool{}
	}
	if s.ids[id], s.items = true, append(s.items, sentItem[T]{id, at, value}); len(s.items) > sentLogSize {
		delete(s.ids, s.items[0].id)
		s.items = s.items[1:]
	}
}

func (s *sentLog[T]) list() view.List[T] {
	s.mu.Lock()
	defer s.mu.Unlock()
	slices.SortStableFunc(s.items, func(a, b sentItem[T]) int {
		p, q := a.order, b.order
		return cmp.Or(cmp.Compare(p.cause, q.cause), cmp.Compare(p.subscription, q.subscription), cmp.Compare(p.sequence, q.sequence))
	})
	return view.List[T]{Items: view.Each(s.items, func(item sentItem[T]) T { return item.value })}
}

type sentMail struct {
	To      string `json:"to"`
	From    string `json:"from"`
	Subject string `json:"subject"`
	Text    string `json:"text"`
	HTML    string `json:"html"`
}

// watchedMail logs each email that SES accepts, as it was on the wire.
type watchedMail struct {
	aws.HTTPClient
	sent *sentLog[sentMail]
}

func (m watchedMail) Do(r *http.Request) (*http.Response, error) {
	if r.URL.Path != "/v2/email/outbound-emails" {
		return m.HTTPClient.Do(r)
	}
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, err
	}
	mail, err := mailOf(body)
	if err != nil {
		return nil, err
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	reply, err := m.HTTPClient.Do(r)
	if err == nil && reply.StatusCode == http.StatusOK {
		at, _ := r.Context().Value(sendOrderKey{}).(sendOrder)
		if retry, ok := r.Context().Value(causeKey{}).(*cause); ok {
			at = sendOrder{cause: retry.number, subscription: mail.To + mail.Subject}
		}
		m.sent.put(rand.Text(), at, mail)
	}
	return reply, err
}

func mailOf(sendEmail []byte) (sentMail, error) {
	type part struct{ Data string }
	var in struct {
		FromEmailAddress string
		Destination      struct{ ToAddresses []string }
		Content          struct {
			Simple struct {
				Subject part
				Body    struct{ Text, HTML part }
			}
		}
	}
	if err := json.Unmarshal(sendEmail, &in); err != nil {
		return sentMail{}, err
	}
	message := in.Content.Simple
	subject, err := new(mime.WordDecoder).DecodeHeader(message.Subject.Data)
	return sentMail{strings.Join(in.Destination.ToAddresses, ", "), in.FromEmailAddress, subject, message.Body.Text.Data, message.Body.HTML.Data}, err
}
