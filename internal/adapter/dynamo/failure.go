package dynamo

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"
	"github.com/aws/smithy-go"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// faultOf says what the SDK's error means to a caller. A failed condition is ledger.ErrClash, joined to it.
func faultOf(err error) error {
	switch {
	case err == nil:
		return nil
	case conditionFailed(err):
		return errors.Join(ledger.ErrClash, err)
	case hasErrorCode(err, "ValidationException", "ValidationError", "SerializationException", "IdempotentParameterMismatchException"):
		return fmt.Errorf("the table can never take this call: %w", err)
	default:
		return unavailable(err)
	}
}

func unavailable(err error) error {
	return fault.Wrap(err, fault.Unavailable, "Storage did not answer, so the outcome is not known. A call with an Idempotency-Key is safe to send again.")
}

func conditionFailed(err error) bool {
	return hasErrorCode(err, "ConditionalCheckFailedException", "ConditionalCheckFailed")
}

func conflicted(err error) bool {
	return hasErrorCode(err, "TransactionConflictException", "TransactionConflict")
}

// notApplied is true of throttling, of a conflict with a transaction, and of a connection never made,
// unless a condition failed as well.
func notApplied(err error) bool {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return true
	}
	throttled := hasErrorCode(err, "ProvisionedThroughputExceededException", "ProvisionedThroughputExceeded",
		"ThrottlingException", "ThrottlingError", "RequestLimitExceeded")
	return (throttled || conflicted(err)) && !conditionFailed(err)
}

// passing is true of any failure that the same call may not meet again, such as a 5xx or a lost reply.
func passing(err error) bool {
	return notApplied(err) || errors.Is(err, context.DeadlineExceeded) || retry.IsErrorRetryables(retry.DefaultRetryables).IsErrorRetryable(err).Bool()
}

// hasErrorCode reports whether err, or a reason for which it canceled a transaction, has one of the codes.
func hasErrorCode(err error, codes ...string) bool {
	if canceled, ok := errors.AsType[*types.TransactionCanceledException](err); ok {
		return slices.ContainsFunc(canceled.CancellationReasons, func(r types.CancellationReason) bool {
			return slices.Contains(codes, aws.ToString(r.Code))
		})
	}
	api, ok := errors.AsType[smithy.APIError](err)
	return ok && slices.Contains(codes, api.ErrorCode())
}
