package localstack

import (
	"net/http"
	"slices"
	"strconv"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// mailPolicy lets an email have its inline styles, as a mail client would, and run nothing.
const mailPolicy = "default-src 'none'; style-src 'unsafe-inline'; img-src https: data:; form-action 'none'; frame-ancestors 'none'"

// sentMail waits for what is on its way, and returns all that was sent, oldest first.
func (s *Stack) sentMail(r *kit.Request) ([]sentMail, error) {
	n := s.background
	err := n.drain(r.Context())
	return n.mail.list().Items, err
}

func (s *Stack) mailbox(r *kit.Request) error {
	const most = 100
	type numbered struct {
		sentMail
		Number int
	}
	all, err := s.sentMail(r)
	if err != nil {
		return err
	}
	var latest []numbered
	for i, mail := range slices.Backward(all) {
		if len(latest) < most {
			latest = append(latest, numbered{mail, i + 1})
		}
	}
	return r.Render("mail", r.T("nav.mail"), latest)
}

func (s *Stack) showMail(r *kit.Request) error {
	all, err := s.sentMail(r)
	if err != nil {
		return err
	}
	number, _ := strconv.Atoi(r.PathValue("number"))
	if number < 1 || number > len(all) {
		return fault.New(fault.NotFound, "The mailbox has no such email.")
	}
	return r.Send(http.Header{"Content-Type": {"text/html; charset=utf-8"}, "Content-Security-Policy": {mailPolicy}}, []byte(all[number-1].HTML))
}
