package ses

import (
	"encoding/json"
	"errors"
	"mime"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"unicode"

	"github.com/aws/aws-sdk-go-v2/aws"

	"github.com/tollgate-billing/tollgate/internal/service/notify"
)

type request struct {
	FromEmailAddress string
	Destination      struct{ ToAddresses []string }
	Content          struct {
		Simple struct{ Subject struct{ Data string } }
	}
}

// answering returns an SES whose service fails with the error type, if one is given.
func answering(t *testing.T, status int, errorType string) (*Mailer, chan request) {
	requests := make(chan request, 10)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var got request
		if err := json.NewDecoder(r.Body).Decode(&got); err != nil {
			t.Error(err)
		}
		requests <- got
		w.Header().Set("X-Amzn-Errortype", errorType)
		w.WriteHeader(status)
		_, _ = w.Write([]byte("{}"))
	}))
	t.Cleanup(server.Close)
	return New(aws.Config{Region: "us-east-1", BaseEndpoint: &server.URL, Credentials: aws.AnonymousCredentials{}}, `"الفوترة" <billing@example.com>`), requests
}

func TestEveryHeaderIsASCII(t *testing.T) {
	const subject = "تنتهي فترتك التجريبية لخطة النمو في 15 مارس 2027"
	mailer, requests := answering(t, http.StatusOK, "")
	if err := mailer.Send(t.Context(), notify.Email{To: "owner@bücher.example", Subject: subject, Text: "a", HTML: "b"}); err != nil {
		t.Fatal(err)
	}
	got := <-requests
	sent := got.Content.Simple.Subject.Data
	if decoded, err := new(mime.WordDecoder).DecodeHeader(sent); decoded != subject || err != nil {
		t.Errorf("the subject reads %q, %v", decoded, err)
	}
	if strings.ContainsFunc(sent+got.FromEmailAddress, func(r rune) bool { return r > unicode.MaxASCII }) || got.Destination.ToAddresses[0] != "owner@xn--bcher-kva.example" {
		t.Errorf("got %+v", got)
	}
}

func TestNothingCanAddAHeaderOrARecipient(t *testing.T) {
	mailer, requests := answering(t, http.StatusOK, "")
	for _, email := range []notify.Email{
		{To: "a@example.com", Subject: "Hello\r\nBcc: b@example.com"},
		{To: "a@example.com\r\nBcc: b@example.com"},
		{To: "a@example.com, b@example.com"},
		{To: "b@example.com <a@example.com>"},
		{To: ""},
	} {
		if err := mailer.Send(t.Context(), email); !errors.Is(err, notify.ErrRejected) || len(requests) > 0 {
			t.Errorf("%q: got %v", email, err)
		}
	}
}

func TestOnlyABadRequestIsFinalAndNothingIsSentTwice(t *testing.T) {
	for errorType, status := range map[string]int{"BadRequestException": 400, "MessageRejected": 400, "TooManyRequestsException": 429, "InternalFailure": 500} {
		mailer, requests := answering(t, status, errorType)
		err := mailer.Send(t.Context(), notify.Email{To: "a@example.com", Subject: "Hello"})
		if err == nil || errors.Is(err, notify.ErrRejected) != (errorType == "BadRequestException") || len(requests) != 1 {
			t.Errorf("%s: got %v after %d calls", errorType, err, len(requests))
		}
	}
}
