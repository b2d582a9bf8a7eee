// Package baseline holds what the guard is measured against. It links nothing of Tollgate's, so that
// the floor's binary is as small as a Lambda that calls DynamoDB can be.
package baseline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path"
	"strconv"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"
)

// Request and Reply are those of API Gateway's HTTP API.
type (
	Request = events.APIGatewayV2HTTPRequest
	Reply   = events.APIGatewayV2HTTPResponse
)

type item = map[string]types.AttributeValue

// Guards are Lambda handlers for POST …/{store}/consume. None checks a credential.
type Guards struct {
	client *dynamodb.Client
	table  *string
}

// New sets the SDK up as package dynamo does.
func New(config aws.Config, table string) Guards {
	return Guards{dynamodb.NewFromConfig(config, func(o *dynamodb.Options) { o.Retryer = aws.NopRetryer{} }), &table}
}

// Enroll stores what the handlers need to give a store that many orders.
func (g Guards) Enroll(ctx context.Context, store string, limit int64) error {
	var failure error
	for kind, it := range map[string]item{
		"ROOM":         {"room": num(limit)},
		"SUBSCRIPTION": {"plan": str(store), "ends": num(time.Now().AddDate(0, 1, 0).Unix())},
		"PLAN":         {"orders": num(limit)},
		"USAGE":        {"orders": num(0)},
	} {
		it["pk"], it["sk"] = str(kind+"#"+store), str(kind)
		_, err := g.client.PutItem(ctx, &dynamodb.PutItemInput{TableName: g.table, Item: it})
		failure = errors.Join(failure, err)
	}
	return failure
}

// Floor is the least that a durable limit can cost: one conditional update of an item with one number.
// It does not even read the body.
func (g Guards) Floor(ctx context.Context, event Request) (Reply, error) {
	out, err := g.client.UpdateItem(ctx, &dynamodb.UpdateItemInput{
		TableName: g.table, Key: key("ROOM", storeOf(event)), ReturnValues: types.ReturnValueUpdatedNew,
		UpdateExpression: new("ADD room :less"), ConditionExpression: new("room >= :amount"),
		ExpressionAttributeValues: item{":amount": num(1), ":less": num(-1)},
	})
	if _, full := errors.AsType[*types.ConditionalCheckFailedException](err); full {
		return Reply{StatusCode: http.StatusUnprocessableEntity}, nil
	} else if err != nil {
		return Reply{}, err
	}
	return granted(numOf(out.Attributes, "room")), nil
}

// Repeat returns a floor that makes a given update, and only counts the attributes that come back.
func (g Guards) Repeat(update *dynamodb.UpdateItemInput) func(context.Context, Request) (Reply, error) {
	return func(ctx context.Context, _ Request) (Reply, error) {
		out, err := g.client.UpdateItem(ctx, update)
		if err != nil {
			return Reply{}, err
		}
		return granted(int64(len(out.Attributes))), nil
	}
}

// HandWritten is the usual guard at its most careful: it reads the subscription, the plan and the usage,
// each consistently, and then adds atomically. Other calls can still pass between its read and its write.
func (g Guards) HandWritten(ctx context.Context, event Request) (Reply, error) {
	var ask struct{ Feature string }
	if err := json.Unmarshal([]byte(event.Body), &ask); err != nil {
		return Reply{}, err
	}
	store := storeOf(event)
	subscription, err := g.get(ctx, "SUBSCRIPTION", store)
	if err != nil || numOf(subscription, "ends") <= time.Now().Unix() {
		return Reply{StatusCode: http.StatusForbidden}, err
	}
	plan, err := g.get(ctx, "PLAN", strOf(subscription, "plan"))
	if err != nil {
		return Reply{}, err
	}
	usage, err := g.get(ctx, "USAGE", store)
	room := numOf(plan, ask.Feature) - numOf(usage, ask.Feature)
	if err != nil || room < 1 {
		return Reply{StatusCode: http.StatusUnprocessableEntity}, err
	}
	_, err = g.client.UpdateItem(ctx, &dynamodb.UpdateItemInput{
		TableName: g.table, Key: key("USAGE", store), UpdateExpression: new("ADD #feature :amount"),
		ExpressionAttributeNames: map[string]string{"#feature": ask.Feature}, ExpressionAttributeValues: item{":amount": num(1)},
	})
	return granted(room - 1), err
}

func (g Guards) get(ctx context.Context, kind, id string) (item, error) {
	out, err := g.client.GetItem(ctx, &dynamodb.GetItemInput{TableName: g.table, Key: key(kind, id), ConsistentRead: new(true)})
	if err != nil {
		return nil, err
	}
	return out.Item, nil
}

func storeOf(event Request) string { return path.Base(path.Dir(event.RawPath)) }

func granted(remaining int64) Reply {
	return Reply{
		StatusCode: http.StatusOK, Headers: map[string]string{"Content-Type": "application/json"},
		Body: fmt.Sprintf(`{"allowed":true,"remaining":%d}`, remaining),
	}
}

func key(kind, id string) item { return item{"pk": str(kind + "#" + id), "sk": str(kind)} }

func str(s string) types.AttributeValue { return &types.AttributeValueMemberS{Value: s} }

func num(n int64) types.AttributeValue {
	return &types.AttributeValueMemberN{Value: strconv.FormatInt(n, 10)}
}

func strOf(it item, name string) string {
	if s, ok := it[name].(*types.AttributeValueMemberS); ok {
		return s.Value
	}
	return ""
}

func numOf(it item, name string) (value int64) {
	if n, ok := it[name].(*types.AttributeValueMemberN); ok {
		value, _ = strconv.ParseInt(n.Value, 10, 64) // only num writes numbers
	}
	return value
}
