package api

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// ProblemOf words an error for the caller. An unexpected one is answered without its text.
func ProblemOf(err error, language catalog.Language) *view.Problem {
	p := &view.Problem{Code: fault.Internal, Detail: "Something went wrong on our side; the log has the cause under this reply's X-Request-Id."}
	if refusal, ok := errors.AsType[*entitlement.Refusal](err); ok {
		p.Code, p.Detail, p.Context = refusal.Code, refusal.Detail, view.RefusalOf(refusal, language)
	} else if known, ok := errors.AsType[*fault.Error](err); ok {
		p.Code, p.Detail, p.Errors = known.Code, known.Detail, known.Fields
	} else if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) {
		p.Code, p.Detail = fault.Unavailable, "The request ran out of time, so its outcome is not known."
	}
	words := strings.ReplaceAll(string(p.Code), "_", " ")
	p.Status, p.Title = StatusOf(p.Code), words[:1]+strings.ToLower(words[1:])
	return p
}

var statuses = map[fault.Code]int{
	fault.InvalidRequest:           http.StatusBadRequest,
	fault.NoActiveSubscription:     http.StatusBadRequest,
	fault.SubscriptionNotCanceled:  http.StatusBadRequest,
	fault.PriceNotConfigured:       http.StatusBadRequest,
	fault.TrialNotOffered:          http.StatusBadRequest,
	fault.AddonNotAvailable:        http.StatusBadRequest,
	fault.CouponInvalid:            http.StatusBadRequest,
	fault.Unauthenticated:          http.StatusUnauthorized,
	fault.PermissionDenied:         http.StatusForbidden,
	fault.NoSubscription:           http.StatusForbidden,
	fault.SubscriptionInactive:     http.StatusForbidden,
	fault.FeatureNotInPlan:         http.StatusForbidden,
	fault.PlanNotFound:             http.StatusNotFound,
	fault.NotFound:                 http.StatusNotFound,
	fault.MethodNotAllowed:         http.StatusMethodNotAllowed,
	fault.TrialAlreadyUsed:         http.StatusConflict,
	fault.AlreadySubscribed:        http.StatusConflict,
	fault.DowngradeMustBeScheduled: http.StatusConflict,
	fault.IdempotencyKeyReused:     http.StatusConflict,
	fault.ValueTaken:               http.StatusConflict,
	fault.Conflict:                 http.StatusConflict,
	fault.TooLarge:                 http.StatusRequestEntityTooLarge,
	fault.LimitReached:             http.StatusUnprocessableEntity,
	fault.Internal:                 http.StatusInternalServerError,
	fault.GatewayError:             http.StatusBadGateway,
	fault.PaymentsNotConfigured:    http.StatusServiceUnavailable,
	fault.Unavailable:              http.StatusServiceUnavailable,
}

// StatusOf is the HTTP status of a code.
func StatusOf(code fault.Code) int { return cmp.Or(statuses[code], http.StatusInternalServerError) }

func headersOf(p *view.Problem) http.Header {
	switch p.Status {
	case http.StatusUnauthorized:
		return http.Header{"Www-Authenticate": {"Bearer"}}
	case http.StatusServiceUnavailable:
		return http.Header{"Retry-After": {"1"}}
	default:
		return nil
	}
}

// huma is configured through package variables.
func init() {
	huma.NewError, huma.DefaultArrayNullable, huma.ValidateStrictCasing = malformed, false, true
}

// malformed words what huma refuses before a handler runs. All of it is a 400, since 422 means a limit.
func malformed(status int, message string, errs ...error) huma.StatusError {
	const most = 100
	var fields []fault.Field
	for _, err := range errs[:min(len(errs), most)] {
		if detail, ok := errors.AsType[*huma.ErrorDetail](err); ok {
			fields = append(fields, fieldOf(detail))
		} else if err != nil {
			fields = append(fields, fault.Field{Location: "body", Message: err.Error()})
		}
	}
	switch {
	case status == http.StatusRequestEntityTooLarge:
		return ProblemOf(fault.New(fault.TooLarge, "A body may have at most %d KB.", MaxBody>>10), "")
	case len(fields) == 0:
		return ProblemOf(fault.Invalid("body", "%s", message), "")
	default:
		return ProblemOf(fault.InvalidFields(fields...), "")
	}
}

func fieldOf(detail *huma.ErrorDetail) fault.Field {
	const longest = 200
	f := fault.Field{Location: detail.Location, Message: detail.Message}
	if _, name, inside := strings.Cut(f.Location, "."); inside {
		f.Location = name
	}
	if rest, ok := strings.CutPrefix(f.Message, "expected required property "); ok {
		f.Location = strings.TrimPrefix(f.Location+"."+strings.TrimSuffix(rest, " to be present"), "body.")
		f.Message = "is required"
	} else if name, ok := strings.CutSuffix(f.Message, " "+notPlainInteger); ok {
		f.Location, f.Message = name, notPlainInteger
	} else if f.Message == "unexpected property" {
		f.Message = "is not a field of this request"
	}
	f.Location = strings.ToValidUTF8(f.Location[:min(len(f.Location), longest)], "")
	return f
}
