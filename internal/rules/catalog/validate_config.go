package catalog

import (
	"errors"
	"net/mail"
	"strings"

	"golang.org/x/net/idna"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

const maxConfigLength = 500

// CheckConfig returns a buyer's answers in the one spelling under which they are stored and
// claimed, or their faults. Every field is required.
func (a Addon) CheckConfig(config Config) (Config, []fault.Field) {
	var r report
	clean := Config{}
	for _, f := range a.Config {
		clean[f.Code] = r.answer(Child("config", f.Code), f.Type, strings.TrimSpace(config[f.Code]))
	}
	for _, code := range sortedKeys(config) {
		if _, ok := clean[code]; !ok {
			unknown(&r, Child("config", code), "config field", code, clean)
		}
	}
	if len(r.faults) > 0 || len(clean) == 0 {
		return nil, r.faults
	}
	return clean, nil
}

func (r *report) answer(at string, t ConfigType, value string) string {
	if value == "" {
		r.add(at, "this is required")
		return ""
	}
	before := len(r.faults)
	if r.line(at, value, maxConfigLength); len(r.faults) > before {
		return ""
	}
	var err error
	switch t {
	case Hostname:
		value, err = normalHostname(value)
	case Email:
		value, err = normalEmail(value)
	case PlainText:
	}
	if err != nil {
		r.add(at, "%v", err)
	}
	return value
}

func normalHostname(typed string) (string, error) {
	if strings.ContainsAny(typed, "/:@") {
		return "", errors.New("write the domain alone, such as shop.example.com, with no https://, port or path")
	}
	host, err := idna.Lookup.ToASCII(typed)
	host = strings.TrimSuffix(host, ".")
	labels := strings.Split(host, ".")
	valid := err == nil && len(labels) >= 2 && len(host) <= 253
	for _, label := range labels {
		valid = valid && label != "" && len(label) <= 63 && only(label, lowerCase+digits+"-")
	}
	// No top-level domain starts with a digit, and every spelling of an IPv4 address ends in a number.
	if !valid || only(labels[len(labels)-1][:1], digits) {
		return "", errors.New("write a domain name, such as shop.example.com")
	}
	return host, nil
}

func normalEmail(typed string) (string, error) {
	address, err := mail.ParseAddress(typed)
	if err == nil && address.Address == typed {
		mailbox, domain, _ := strings.Cut(typed, "@")
		if host, err := normalHostname(domain); err == nil && len(mailbox) <= 64 {
			return strings.ToLower(mailbox) + "@" + host, nil
		}
	}
	return "", errors.New("write one email address, such as name@example.com")
}
