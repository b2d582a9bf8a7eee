// Package fault gives every expected failure a stable code.
package fault

import (
	"errors"
	"fmt"
)

// Code is the stable part of an error; messages may be reworded.
type Code string

// The codes of the public contract.
const (
	InvalidRequest           Code = "INVALID_REQUEST"
	NoActiveSubscription     Code = "NO_ACTIVE_SUBSCRIPTION"
	SubscriptionNotCanceled  Code = "SUBSCRIPTION_NOT_CANCELED"
	PriceNotConfigured       Code = "PRICE_NOT_CONFIGURED"
	TrialNotOffered          Code = "TRIAL_NOT_OFFERED"
	AddonNotAvailable        Code = "ADDON_NOT_AVAILABLE"
	CouponInvalid            Code = "COUPON_INVALID"
	Unauthenticated          Code = "UNAUTHENTICATED"
	PermissionDenied         Code = "PERMISSION_DENIED"
	NoSubscription           Code = "NO_SUBSCRIPTION"
	SubscriptionInactive     Code = "SUBSCRIPTION_INACTIVE"
	FeatureNotInPlan         Code = "FEATURE_NOT_IN_PLAN"
	PlanNotFound             Code = "PLAN_NOT_FOUND"
	NotFound                 Code = "NOT_FOUND"
	MethodNotAllowed         Code = "METHOD_NOT_ALLOWED"
	TrialAlreadyUsed         Code = "TRIAL_ALREADY_USED"
	AlreadySubscribed        Code = "ALREADY_SUBSCRIBED"
	DowngradeMustBeScheduled Code = "DOWNGRADE_MUST_BE_SCHEDULED"
	IdempotencyKeyReused     Code = "IDEMPOTENCY_KEY_REUSED"
	ValueTaken               Code = "VALUE_TAKEN"
	Conflict                 Code = "CONFLICT"
	TooLarge                 Code = "TOO_LARGE"
	LimitReached             Code = "LIMIT_REACHED"
	Internal                 Code = "INTERNAL"
	GatewayError             Code = "GATEWAY_ERROR"
	PaymentsNotConfigured    Code = "PAYMENTS_NOT_CONFIGURED"
	Unavailable              Code = "UNAVAILABLE"
)

// Error is a failure that a caller may be told about. Detail is safe to show; Cause is only logged.
type Error struct {
	Code   Code
	Detail string
	Fields []Field
	Cause  error
}

// Field names one wrong part of a request or a file. Line is 0 where there is no file.
type Field struct {
	Location string `json:"location"`
	Message  string `json:"message"`
	Line     int    `json:"line,omitempty"`
}

func (f Field) String() string {
	text := f.Message
	if f.Location != "" {
		text = f.Location + ": " + text
	}
	if f.Line > 0 {
		text = fmt.Sprintf("line %d: %s", f.Line, text)
	}
	return text
}

func (e *Error) Error() string {
	if e.Cause != nil {
		return e.Detail + ": " + e.Cause.Error()
	}
	return e.Detail
}

func (e *Error) Unwrap() error { return e.Cause }

// New returns an error whose detail is the formatted text.
func New(code Code, format string, args ...any) error {
	return &Error{Code: code, Detail: fmt.Sprintf(format, args...)}
}

// Wrap is New with a cause that stays out of the reply.
func Wrap(cause error, code Code, format string, args ...any) error {
	return &Error{Code: code, Detail: fmt.Sprintf(format, args...), Cause: cause}
}

// Invalid refuses one field of a request.
func Invalid(location, format string, args ...any) error {
	return InvalidFields(Field{Location: location, Message: fmt.Sprintf(format, args...)})
}

// InvalidFields refuses several fields at once; the detail names the first ten.
func InvalidFields(fields ...Field) error {
	const named = 10
	detail := ""
	for i, f := range fields {
		if i == named {
			detail += fmt.Sprintf("; and %d more", len(fields)-named)
			break
		}
		if i > 0 {
			detail += "; "
		}
		detail += f.String()
	}
	return &Error{Code: InvalidRequest, Detail: detail, Fields: fields}
}

// CodeOf returns the code of err: Internal for an unexpected error, and "" for nil.
func CodeOf(err error) Code {
	if err == nil {
		return ""
	}
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Code
	}
	return Internal
}
