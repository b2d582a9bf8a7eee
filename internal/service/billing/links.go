package billing

import (
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// maxReturnURL leaves room for the request's id inside the shortest limit that a gateway has.
const maxReturnURL = 900

// Links are the addresses that gateways are given.
type Links struct {
	// PublicURL is where the API is reached, with no trailing slash.
	PublicURL string
	// Origins are those that a return URL may have, besides that of PublicURL.
	Origins []string
	// AnyLoopback also allows every loopback origin, for local use.
	AnyLoopback bool
}

// Webhook is where a gateway sends its notifications.
func (l Links) Webhook(provider catalog.Provider) string {
	return l.PublicURL + "/api/v1/payments/" + string(provider) + "/subscription-webhook"
}

// Allows reports whether an origin, such as "https://app.example.com", is on the deployment's list.
func (l Links) Allows(origin string) bool {
	u, err := url.Parse(origin)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" {
		return false
	}
	address, _ := netip.ParseAddr(u.Hostname())
	if l.AnyLoopback && (u.Hostname() == "localhost" || address.IsLoopback()) {
		return true
	}
	return slices.ContainsFunc(append([]string{l.PublicURL}, l.Origins...), func(allowed string) bool {
		a, err := url.Parse(allowed)
		return err == nil && a.Scheme == u.Scheme && strings.EqualFold(a.Host, u.Host)
	})
}

// returnURL returns where the payer is sent afterwards: the given URL, or else the billing page.
func (l Links) returnURL(returnURL string) (*url.URL, error) {
	if returnURL == "" {
		returnURL = l.PublicURL + "/billing/return"
	}
	u, err := url.Parse(returnURL)
	if err != nil || len(returnURL) > maxReturnURL || u.User != nil || !l.Allows(u.Scheme+"://"+u.Host) {
		return nil, fault.Invalid("return_url", "must be at most %d characters, and on one of the deployment's allowed origins", maxReturnURL)
	}
	return u, nil
}

// withRequest tells the page that the payer returns to which request to verify.
func withRequest(u url.URL, id ident.RequestID) string {
	if u.RawQuery != "" {
		u.RawQuery += "&"
	}
	u.RawQuery += "upgrade_request=" + string(id)
	return u.String()
}
