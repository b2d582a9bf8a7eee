// Package dynamo is the one storage implementation: a single DynamoDB table.
//
// Every item but the gate is a record: its keys, a format version, JSON in "data", and the attributes
// of the two sparse indexes. Expressions use only top-level attributes, which every engine treats alike.
package dynamo

import (
	"context"
	"errors"
	"net"
	"slices"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"
	"github.com/aws/smithy-go"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Table reads and writes Tollgate's items.
type Table struct {
	client *dynamodb.Client
	name   *string
}

// New turns the SDK's retries off, since they would send a write again whose outcome is unknown.
func New(config aws.Config, name string, options ...func(*dynamodb.Options)) *Table {
	options = append(slices.Clip(options), func(o *dynamodb.Options) { o.Retryer = aws.NopRetryer{} })
	return &Table{client: dynamodb.NewFromConfig(config, options...), name: &name}
}

const (
	attempts = 8
	// callTimeout keeps a hung connection from using up the whole request.
	callTimeout = 3 * time.Second
)

// read calls the table, and again after any passing failure.
func read[In, Out any](ctx context.Context, call func(context.Context, In, ...func(*dynamodb.Options)) (Out, error), in In) (Out, error) {
	return send(ctx, call, in, func(err error) bool {
		return notApplied(err) || errors.Is(err, context.DeadlineExceeded) || retry.IsErrorRetryables(retry.DefaultRetryables).IsErrorRetryable(err).Bool()
	})
}

// write calls the table, and again only if the write certainly did not happen.
// A failed condition is ledger.ErrClash, joined to the SDK's error.
func write[In, Out any](ctx context.Context, call func(context.Context, In, ...func(*dynamodb.Options)) (Out, error), in In) (Out, error) {
	return send(ctx, call, in, notApplied)
}

func send[In, Out any](ctx context.Context, call func(context.Context, In, ...func(*dynamodb.Options)) (Out, error), in In, again func(error) bool) (Out, error) {
	wait := 2 * time.Millisecond
	for attempt := 1; ; attempt++ {
		bounded, cancel := context.WithTimeout(ctx, callTimeout)
		out, err := call(bounded, in)
		cancel()
		switch {
		case err == nil:
			return out, nil
		case hasErrorCode(err, "ConditionalCheckFailedException", "ConditionalCheckFailed"):
			return out, errors.Join(ledger.ErrClash, err)
		case attempt < attempts && again(err) && ledger.Pause(ctx, wait) == nil:
			wait *= 2
		case hasErrorCode(err, "TransactionConflictException", "TransactionConflict") && isTransaction(in):
			return out, errors.Join(ledger.ErrClash, err) // the caller reads again, and keeps trying for longer
		default:
			return out, unavailable(err)
		}
	}
}

func isTransaction[In any](in In) bool {
	_, ok := any(in).(*dynamodb.TransactWriteItemsInput)
	return ok
}

func unavailable(err error) error {
	return fault.Wrap(err, fault.Unavailable, "Storage did not answer, so the outcome is not known. A call with an Idempotency-Key is safe to send again.")
}

// notApplied is true of throttling, of a conflict with a transaction, and of a connection never made.
func notApplied(err error) bool {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return true
	}
	return hasErrorCode(err, "TransactionConflictException", "TransactionConflict", "ProvisionedThroughputExceededException",
		"ProvisionedThroughputExceeded", "ThrottlingException", "ThrottlingError", "RequestLimitExceeded")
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

func (t *Table) transact(ctx context.Context, actions ...types.TransactWriteItem) error {
	_, err := write(ctx, t.client.TransactWriteItems, &dynamodb.TransactWriteItemsInput{TransactItems: actions})
	return err
}

// update applies one update by itself.
func (t *Table) update(ctx context.Context, u *types.Update, returns types.ReturnValue) (item, error) {
	out, err := write(ctx, t.client.UpdateItem, &dynamodb.UpdateItemInput{
		TableName: u.TableName, Key: u.Key, UpdateExpression: u.UpdateExpression, ConditionExpression: u.ConditionExpression,
		ExpressionAttributeNames: u.ExpressionAttributeNames, ExpressionAttributeValues: u.ExpressionAttributeValues,
		ReturnValues: returns, ReturnValuesOnConditionCheckFailure: u.ReturnValuesOnConditionCheckFailure,
	})
	if err != nil {
		return nil, err
	}
	return out.Attributes, nil
}

// ignoreClash is for a conditional write that has nothing to do if its condition fails.
func ignoreClash(err error) error {
	if errors.Is(err, ledger.ErrClash) {
		return nil
	}
	return err
}
