package kit

import (
	"errors"
	"net/http"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

var errStaleForm = errors.New("the form is not of this session")

// faultMessage is how a code is put to a reader. Plain means that the English detail suits a store too.
type faultMessage struct {
	status  int
	message string
	plain   bool
}

var faultMessages = map[fault.Code]faultMessage{
	fault.InvalidRequest:           {http.StatusBadRequest, "invalid", false},
	fault.TooLarge:                 {http.StatusRequestEntityTooLarge, "too_large", false},
	fault.PermissionDenied:         {http.StatusForbidden, "denied", false},
	fault.NotFound:                 {http.StatusNotFound, "not_found", false},
	fault.PlanNotFound:             {http.StatusNotFound, "no_plan", false},
	fault.PriceNotConfigured:       {http.StatusBadRequest, "no_price", false},
	fault.NoActiveSubscription:     {http.StatusBadRequest, "no_subscription", false},
	fault.TrialNotOffered:          {http.StatusBadRequest, "no_trial", false},
	fault.TrialAlreadyUsed:         {http.StatusConflict, "trial_used", false},
	fault.AddonNotAvailable:        {http.StatusBadRequest, "no_addon", true},
	fault.CouponInvalid:            {http.StatusBadRequest, "coupon", true},
	fault.ValueTaken:               {http.StatusConflict, "taken", false},
	fault.AlreadySubscribed:        {http.StatusConflict, "already", false},
	fault.SubscriptionNotCanceled:  {http.StatusBadRequest, "conflict", false},
	fault.DowngradeMustBeScheduled: {http.StatusConflict, "conflict", false},
	fault.IdempotencyKeyReused:     {http.StatusConflict, "conflict", false},
	fault.Conflict:                 {http.StatusConflict, "conflict", true},
	fault.GatewayError:             {http.StatusBadGateway, "gateway", false},
	fault.PaymentsNotConfigured:    {http.StatusServiceUnavailable, "no_payments", false},
	fault.Unavailable:              {http.StatusServiceUnavailable, "unavailable", false},
}

// knownFault returns the fault in err if a reader can be told of it, and logs what is the service's own failure.
func (r *Request) knownFault(err error) (*fault.Error, bool) {
	f, _ := errors.AsType[*fault.Error](err)
	w, known := faultMessages[fault.CodeOf(err)]
	if !known || w.status >= http.StatusInternalServerError {
		// The pattern is logged in place of the address, which can hold a sign-in link.
		r.area.site.Log.ErrorContext(r.Context(), "a page failed", "route", r.Pattern, "error", err)
	}
	return f, known
}

// explain words a fault: a sentence in the reader's language, and the detail where it would help.
func (r *Request) explain(f *fault.Error) Banner {
	w := faultMessages[f.Code]
	b := Banner{Tone: Bad, Title: r.T("web.fault." + w.message), Alert: true}
	if r.area.ShowsFaultDetails || w.plain && r.L.Lang() == catalog.English {
		b.Text = r.L.Isolate(f.Detail)
	}
	return b
}

// Refuse shows a page again after its form was refused, with the reason and all that was typed.
func (r *Request) Refuse(err error, page Handler) error {
	f, ok := r.knownFault(err)
	if !ok {
		r.showInternalError()
		return nil
	}
	r.refusal = f
	return page(r)
}

func (r *Request) fail(err error) {
	status, notice := http.StatusForbidden, Notice{Tone: Warning, Icon: "alert"}
	if errors.Is(err, errStaleForm) {
		notice.Title, notice.Text = r.T("web.stale.title"), r.T("web.stale.text")
	} else if f, ok := r.knownFault(err); ok {
		banner := r.explain(f)
		status, notice.Title, notice.Text = faultMessages[f.Code].status, banner.Title, banner.Text
	} else {
		r.showInternalError()
		return
	}
	r.showError(status, notice)
}

func (r *Request) showInternalError() {
	r.L = r.area.resources.messages().For(r.L.Lang()) // the old one may hold the failure
	r.showError(http.StatusInternalServerError, Notice{Tone: Bad, Icon: "alert", Title: r.T("web.broken.title"), Text: r.T("web.broken.text")})
}

func (r *Request) showError(status int, notice Notice) {
	if r.SignedIn() {
		notice.Actions = []Link{{Label: r.T("web.home"), URL: r.area.root}}
	}
	r.refusal = nil
	if err := r.Notice(status, notice); err != nil {
		r.area.site.Log.ErrorContext(r.Context(), "an error page failed", "error", err)
		http.Error(r.w, notice.Title, status)
	}
}
