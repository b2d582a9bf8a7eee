// Package ses sends email through SES.
package ses

import (
	"context"
	"errors"
	"fmt"
	"mime"
	"net/mail"
	"strings"
	"time"
	"unicode"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sesv2"
	"github.com/aws/aws-sdk-go-v2/service/sesv2/types"
	"golang.org/x/net/idna"

	"github.com/tollgate-billing/tollgate/internal/service/notify"
)

const timeout = 10 * time.Second

// Mailer is a notify.Mailer.
type Mailer struct {
	client *sesv2.Client
	from   string
}

// New takes the sender as an address, with or without a name. It turns the SDK's retries off: SES
// has no idempotency token, and the sweep retries after checking that the email is still true.
func New(config aws.Config, from string) *Mailer {
	if sender, err := mail.ParseAddress(from); err == nil && sender.Name != "" {
		from = sender.String() // SES takes a name outside ASCII only as an encoded word
	}
	return &Mailer{sesv2.NewFromConfig(config, func(o *sesv2.Options) { o.Retryer = aws.NopRetryer{} }), from}
}

// Send hands SES the parts of an email, and so writes no header itself.
func (s *Mailer) Send(ctx context.Context, email notify.Email) error {
	to, err := recipient(email.To)
	if err != nil || strings.ContainsFunc(email.Subject, unicode.IsControl) {
		return fmt.Errorf("%w: its address or subject does not fit in a header", notify.ErrRejected)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	utf8 := func(text string) *types.Content { return &types.Content{Data: &text, Charset: new("UTF-8")} }
	_, err = s.client.SendEmail(ctx, &sesv2.SendEmailInput{
		FromEmailAddress: &s.from,
		Destination:      &types.Destination{ToAddresses: []string{to}},
		Content: &types.EmailContent{Simple: &types.Message{
			Subject: utf8(mime.BEncoding.Encode("UTF-8", email.Subject)), // SES asks for ASCII
			Body:    &types.Body{Text: utf8(email.Text), Html: utf8(email.HTML)},
			Headers: []types.MessageHeader{{Name: new("Auto-Submitted"), Value: new("auto-generated")}},
		}},
	})
	// MessageRejected is left to be retried: it is also the answer for a sender that is not verified yet.
	if _, bad := errors.AsType[*types.BadRequestException](err); bad {
		return errors.Join(notify.ErrRejected, err)
	}
	return err
}

// recipient accepts one plain address, and writes its domain in ASCII as SES requires.
func recipient(address string) (string, error) {
	if parsed, err := mail.ParseAddress(address); err != nil || parsed.Address != address {
		return "", errors.New("not one plain address")
	}
	at := strings.LastIndexByte(address, '@')
	if !strings.ContainsFunc(address[at:], func(r rune) bool { return r > unicode.MaxASCII }) {
		return address, nil
	}
	domain, err := idna.Lookup.ToASCII(address[at+1:])
	return address[:at+1] + domain, err
}
